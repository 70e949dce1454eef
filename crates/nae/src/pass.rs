//! Running a network over data, a few batches at a time, and adding up what comes out.

use std::ops::Range;

use rayon::prelude::*;

use crate::batch::{Batch, column_of, runs};
use crate::examples::Data;
use crate::layer::Weights;
use crate::network::Network;
use crate::objective::{Objective, Part};
use crate::propagate::{Forward, Propagator};
use crate::{Error, Example};

/// Frames in one task: few enough to stay in the cache, enough to repay loading the weights.
const TASK_FRAMES: usize = 320;
/// At unit level, a code or an output that stays below this is as good as zero.
const SILENT: f32 = 1e-9;

/// What to differentiate.
#[derive(Clone, Debug)]
pub(crate) struct Request {
    pub(crate) layers: Range<usize>,
    pub(crate) parts: &'static [Part],
}

impl Request {
    pub(crate) const LOSS_ONLY: Self = Self { layers: 0..0, parts: &[] };
}

/// Sums over frames, at unit level.
#[derive(Clone, Debug, Default)]
pub(crate) struct Totals {
    pub(crate) frames: usize,
    pub(crate) loss: f64,
    pub(crate) penalty: f64,
    pub(crate) has_code: bool,
    pub(crate) has_output: bool,
    /// By requested part, then by requested layer.
    pub(crate) gradients: Vec<Vec<Weights>>,
}

impl Totals {
    pub(crate) fn add(&mut self, other: Self) {
        self.frames += other.frames;
        self.loss += other.loss;
        self.penalty += other.penalty;
        self.has_code |= other.has_code;
        self.has_output |= other.has_output;
        if self.gradients.is_empty() {
            self.gradients = other.gradients;
        } else {
            let sums = self.gradients.iter_mut().flatten();
            sums.zip(other.gradients.iter().flatten()).for_each(|(sum, term)| sum.add(term));
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Pass<'a> {
    pub(crate) network: &'a Network,
    pub(crate) data: Data<'a>,
    pub(crate) objective: Objective,
}

impl Pass<'_> {
    /// The objective and the requested gradients over all the data.
    pub(crate) fn totals(&self, request: &Request) -> Result<Totals, Error> {
        let (network, objective) = (Propagator::new(self.network), self.objective);
        let mut totals = Totals::default();
        self.scan(
            |batch| network.measure((batch, &network.forward(batch)), &objective, request),
            |part| totals.add(part),
        )?;
        Ok(totals)
    }

    /// The same over some runs of one example.
    pub(crate) fn totals_of(
        &self,
        example: &Example,
        runs: &[Range<usize>],
        request: &Request,
    ) -> Totals {
        let (network, objective) = (Propagator::new(self.network), self.objective);
        let columns: usize = runs.iter().map(|run| run.len() + self.network.shape.halo()).sum();
        let per_task = runs.len().div_ceil(even_tasks(columns, TASK_FRAMES)).max(1);
        let mut totals = Totals::default();
        self.run_tasks(
            example,
            &runs.chunks(per_task).collect::<Vec<_>>(),
            &|batch| network.measure((batch, &network.forward(batch)), &objective, request),
            &mut |part| totals.add(part),
        );
        totals
    }

    /// Maps all the data, batch by batch and in parallel, and hands over the results in order.
    pub(crate) fn scan<T: Send>(
        &self,
        map: impl Fn(&Batch) -> T + Sync,
        mut take: impl FnMut(T),
    ) -> Result<(), Error> {
        let longest = TASK_FRAMES.max(8 * self.network.shape.halo());
        for index in 0..self.data.count() {
            let example = self.data.fetch(index)?;
            let frames = example.v.ncols();
            let runs = runs(frames, frames.div_ceil(even_tasks(frames, longest)).max(1));
            self.run_tasks(&example, &runs.chunks(1).collect::<Vec<_>>(), &map, &mut take);
        }
        Ok(())
    }

    fn run_tasks<T: Send>(
        &self,
        example: &Example,
        tasks: &[&[Range<usize>]],
        map: &(impl Fn(&Batch) -> T + Sync),
        take: &mut impl FnMut(T),
    ) {
        let (level, shape, objective) = (self.data.level, self.network.shape, self.objective);
        // The thread count bounds only the results held at once, never the order of a sum.
        for group in tasks.chunks(rayon::current_num_threads()) {
            let batches =
                group.par_iter().map(|runs| Batch::gather(example, runs, level, shape, &objective));
            batches.map(|batch| map(&batch)).collect::<Vec<_>>().into_iter().for_each(&mut *take);
        }
    }

    /// The factor that would give the output the same sum as the data, or 1 if there is none.
    pub(crate) fn missing_gain(&self) -> Result<f32, Error> {
        let network = Propagator::new(self.network);
        let output_sum = |batch: &Batch| {
            let forward = network.forward(batch);
            let own = batch.own_columns().flat_map(|column| column_of(forward.output(), column));
            own.map(|&y| f64::from(y)).sum::<f64>()
        };
        let mut sum = 0.0;
        self.scan(output_sum, |part| sum += part)?;
        let gain = (self.data.mass / sum) as f32;
        Ok(if gain.is_normal() && gain > 0.0 { gain } else { 1.0 })
    }
}

/// An even number of tasks of at most `longest` frames, so that no second core idles.
fn even_tasks(frames: usize, longest: usize) -> usize {
    frames.div_ceil(longest).max(1).next_multiple_of(2)
}

impl Propagator<'_> {
    /// The objective of a batch that has been through the network, and the requested gradients.
    pub(crate) fn measure(
        &self,
        (batch, forward): (&Batch, &Forward),
        objective: &Objective,
        request: &Request,
    ) -> Totals {
        let activation = self.network.layers[self.network.layers.len() - 1].activation;
        let at_output = |part| objective.at_output(batch, forward.output(), activation, part);
        let is_alive = |matrix| {
            batch
                .own_columns()
                .flat_map(|column| column_of(matrix, column))
                .any(|x| x.is_nan() || x.abs() > SILENT)
        };
        let mut totals = Totals {
            frames: batch.own_columns().count(),
            loss: if request.parts.is_empty() { at_output(Part::Growing).0 } else { 0.0 },
            penalty: objective.penalty(batch, forward),
            has_code: is_alive(&forward.gated),
            has_output: is_alive(forward.output()),
            gradients: Vec::new(),
        };
        for &part in request.parts {
            let (loss, delta) = at_output(part);
            totals.loss += loss;
            totals.gradients.push(self.backward(
                (batch, forward),
                delta,
                (objective, part),
                request.layers.clone(),
            ));
        }
        totals
    }
}
