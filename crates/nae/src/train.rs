//! The loop over epochs.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use unbraid_numeric::{Observer, Step, Trace};

use crate::batch::runs;
use crate::diagnostics::record_cauchy_errors;
use crate::examples::Data;
use crate::layer::Role;
use crate::objective::{Objective, Part};
use crate::optimiser::{Optimiser, side_of};
use crate::pass::{Pass, Request, Totals};
use crate::{Error, Model, Update};

// These constants are set by hand, not tuned.

/// Training has diverged when the objective has grown by this factor at any epoch...
const MAX_GROWTH: f64 = 1e6;
/// ...or by this one at the last, since an adaptive rule's first steps may well overshoot.
const MAX_FINAL_GROWTH: f64 = 10.0;
/// A loss per entry, at unit level, that counts as zero.
const NEGLIGIBLE_LOSS: f64 = 1e-2;

impl Model {
    /// Runs the epochs that remain.
    pub(crate) fn run(&mut self, data: Data, observer: Observer) -> Result<Trace, Error> {
        self.level = data.level;
        let requests = self.requests();
        let epochs = self.settings.total_epochs();
        let mut trace = Trace::default();
        // The pass that measures one full-batch epoch also gives the gradient for the next.
        let mut ahead = None;
        while self.epoch < epochs {
            let objective = Objective::at(&self.settings, self.epoch);
            if self.epoch == 0 || objective != Objective::at(&self.settings, self.epoch - 1) {
                let totals = self.pass(data, objective).totals(&Request::LOSS_ONLY)?;
                self.first_objective = totals.loss + totals.penalty;
                self.check_divergence(&totals, data, objective)?;
            }
            let before = self.settings.diagnostics.then(|| self.network.clone());
            let totals = if self.settings.batch_frames > 0 {
                self.mini_batch_epoch(data, objective, &requests[0])?
            } else {
                for request in &requests {
                    let totals = ahead
                        .take()
                        .map_or_else(|| self.pass(data, objective).totals(request), Ok)?;
                    self.step(request, totals, objective);
                }
                let next = self.epoch + 1;
                let goes_on = next < epochs && objective == Objective::at(&self.settings, next);
                let request = if goes_on { &requests[0] } else { &Request::LOSS_ONLY };
                let mut totals = self.pass(data, objective).totals(request)?;
                let gradients = std::mem::take(&mut totals.gradients);
                ahead = goes_on.then(|| Totals { gradients, ..totals.clone() });
                totals
            };
            self.epoch += 1;
            self.check_divergence(&totals, data, objective)?;

            let scale = objective.loss_scale(data.level);
            trace.push(Trace::LOSS, totals.loss * scale);
            if Objective::at(&self.settings, epochs).has_penalty() {
                trace.push("penalty", totals.penalty * scale);
            }
            if let Some(before) = before {
                record_cauchy_errors(&before, self.pass(data, objective), &mut trace)?;
            }
            if observer(&Step::new(self.epoch, epochs, totals.loss * scale)).is_break() {
                break;
            }
        }
        if self.is_finished() {
            self.optimiser = Optimiser::default();
        }
        Ok(trace)
    }

    /// The updates of one epoch. Additive rules share one gradient; with a multiplicative one the
    /// decoder goes first and the encoder sees the result (Zunner, table 3.1).
    fn requests(&self) -> Vec<Request> {
        let mut requests: Vec<Request> = Vec::new();
        let decoder = self.network.side(Role::Decoder);
        for (role, layers) in [(Role::Decoder, decoder.clone()), (Role::Encoder, 0..decoder.start)]
        {
            match (side_of(role, &self.settings).update, requests.last_mut()) {
                (Update::Fixed, _) => {}
                (Update::Multiplicative, _) => {
                    requests.push(Request { layers, parts: &[Part::Negative, Part::Positive] });
                }
                (_, Some(shared)) if shared.parts == [Part::Whole] => shared.layers.start = 0,
                _ => requests.push(Request { layers, parts: &[Part::Whole] }),
            }
        }
        if requests.is_empty() { vec![Request::LOSS_ONLY] } else { requests }
    }

    /// Returns the sum of the batches' objectives. The order depends on the seed and the epoch
    /// alone, so a resumed training repeats an unbroken one.
    fn mini_batch_epoch(
        &mut self,
        data: Data,
        objective: Objective,
        request: &Request,
    ) -> Result<Totals, Error> {
        let mut rng = ChaCha8Rng::seed_from_u64(self.settings.seed);
        rng.set_stream(self.epoch as u64 + 1);
        let mut order: Vec<usize> = (0..data.count()).collect();
        order.shuffle(&mut rng);
        let run_frames = self.settings.run_frames.min(self.settings.batch_frames);
        let mut epoch = Totals::default();
        for index in order {
            let example = data.fetch(index)?;
            let mut runs = runs(example.v.ncols(), run_frames);
            runs.shuffle(&mut rng);
            for batch in runs.chunks(self.settings.batch_frames.div_ceil(run_frames)) {
                let totals = self.pass(data, objective).totals_of(&example, batch, request);
                epoch.add(Totals { gradients: Vec::new(), ..totals });
                self.step(request, totals, objective);
            }
        }
        Ok(epoch)
    }

    pub(crate) fn pass<'a>(&'a self, data: Data<'a>, objective: Objective) -> Pass<'a> {
        Pass { network: &self.network, data, objective }
    }

    fn step(&mut self, request: &Request, totals: Totals, objective: Objective) {
        self.optimiser.step(
            &mut self.network,
            request.layers.clone(),
            totals,
            (&self.settings.annealed(self.epoch), &objective),
        );
    }

    fn check_divergence(
        &self,
        totals: &Totals,
        data: Data,
        objective: Objective,
    ) -> Result<(), Error> {
        self.check_nonzero(totals, data)?;
        let negligible = NEGLIGIBLE_LOSS * (totals.frames * self.network.shape.bins) as f64;
        let limit = self.first_objective.max(negligible)
            * if self.is_finished() { MAX_FINAL_GROWTH } else { MAX_GROWTH };
        let reached = totals.loss + totals.penalty;
        if reached.is_finite() && reached <= limit {
            return Ok(());
        }
        let scale = objective.loss_scale(data.level);
        Err(Error::Diverged {
            epoch: self.epoch,
            loss: reached * scale,
            start: self.first_objective * scale,
        })
    }

    pub(crate) fn check_nonzero(&self, totals: &Totals, data: Data) -> Result<(), Error> {
        match [("code", totals.has_code), ("output", totals.has_output)]
            .iter()
            .find(|(_, alive)| !alive)
        {
            Some(&(part, _)) if data.is_audible => Err(Error::Dead { epoch: self.epoch, part }),
            _ => Ok(()),
        }
    }
}
