//! Running a network over data, a few batches at a time, and adding up what comes out.

use std::ops::Range;

use crate::batch::{Batch, column_of, runs};
use crate::examples::Data;
use crate::layer::{Layer, Weights};
use crate::network::Network;
use crate::objective::{Objective, Part};
use crate::propagate::{Forward, Propagator};
use crate::{Error, Example};

/// Frames in one task, set by hand: few enough to stay in the cache, and enough to amortise loading
/// the weights.
const TASK_FRAMES: usize = 320;
/// The same for a wide network, whose dense products are threaded themselves and pack their weights
/// for each task.
const WIDE_TASK_FRAMES: usize = 1280;
/// Inputs and outputs of a layer that makes a network wide. Set by hand.
const WIDE: usize = 1024;
/// At unit level, a code or an output that stays below this counts as zero.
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
        let network = Propagator::new(self.network);
        let objective = self.objective;
        self.reduce(
            |batch| network.measure(batch, network.forward(batch), &objective, request),
            Totals::add,
        )
    }

    /// The same over some runs of one example.
    pub(crate) fn totals_of(
        &self,
        example: &Example,
        runs: &[Range<usize>],
        request: &Request,
    ) -> Totals {
        let network = Propagator::new(self.network);
        let objective = self.objective;
        let columns: usize =
            runs.iter().map(|run| run.len() + self.network.shape.context_columns()).sum();
        let per_task = runs.len().div_ceil(self.tasks(columns, TASK_FRAMES)).max(1);
        self.reduce_tasks(
            example,
            &runs.chunks(per_task).collect::<Vec<_>>(),
            &|batch| network.measure(batch, network.forward(batch), &objective, request),
            &Totals::add,
        )
    }

    /// Maps all the data, batch by batch and in parallel, and merges each result into the one
    /// before it.
    pub(crate) fn reduce<T: Default + Send>(
        &self,
        map: impl Fn(&Batch) -> T + Sync,
        merge: impl Fn(&mut T, T) + Sync,
    ) -> Result<T, Error> {
        let mut result = T::default();
        let longest = TASK_FRAMES.max(8 * self.network.shape.context_columns());
        for index in 0..self.data.count() {
            let example = self.data.fetch(index)?;
            let frames = example.v.ncols();
            let runs = runs(frames, frames.div_ceil(self.tasks(frames, longest)).max(1));
            merge(
                &mut result,
                self.reduce_tasks(&example, &runs.chunks(1).collect::<Vec<_>>(), &map, &merge),
            );
        }
        Ok(result)
    }

    /// How many tasks `frames` are cut into. For a narrow network they have `longest` frames at
    /// most, and their number is even so that no second core idles.
    fn tasks(&self, frames: usize, longest: usize) -> usize {
        let is_wide = |layer: &Layer| match &layer.weights.taps[..] {
            [tap] => tap.nrows().min(tap.ncols()) >= WIDE,
            _ => false,
        };
        if self.network.layers.iter().any(is_wide) {
            frames.div_ceil(longest.max(WIDE_TASK_FRAMES)).max(1)
        } else {
            frames.div_ceil(longest).max(1).next_multiple_of(2)
        }
    }

    fn reduce_tasks<T: Default + Send>(
        &self,
        example: &Example,
        tasks: &[&[Range<usize>]],
        map: &(impl Fn(&Batch) -> T + Sync),
        merge: &(impl Fn(&mut T, T) + Sync),
    ) -> T {
        let level = self.data.level;
        let shape = self.network.shape;
        let objective = self.objective;
        tree_reduce(
            tasks,
            &|runs| map(&Batch::gather(example, runs, level, shape, &objective)),
            merge,
        )
    }

    /// The factor that would give the output the same sum as the data, or 1 if there is none.
    pub(crate) fn missing_gain(&self) -> Result<f32, Error> {
        let network = Propagator::new(self.network);
        let output_sum = |batch: &Batch| {
            let forward = network.forward(batch);
            let own = batch.own_columns().flat_map(|column| column_of(&forward.output, column));
            own.map(|&y| f64::from(y)).sum::<f64>()
        };
        let gain = (self.data.mass / self.reduce(output_sum, |sum, part| *sum += part)?) as f32;
        Ok(if gain.is_normal() && gain > 0.0 { gain } else { 1.0 })
    }
}

/// A parallel reduction whose order depends on the tasks alone, which rayon's own does not.
fn tree_reduce<I: Sync, T: Default + Send>(
    tasks: &[I],
    map: &(impl Fn(&I) -> T + Sync),
    merge: &(impl Fn(&mut T, T) + Sync),
) -> T {
    if tasks.len() < 2 {
        return tasks.first().map(map).unwrap_or_default();
    }
    let (early, late) = tasks.split_at(tasks.len() / 2);
    let (mut early, late) =
        rayon::join(|| tree_reduce(early, map, merge), || tree_reduce(late, map, merge));
    merge(&mut early, late);
    early
}

impl Propagator<'_> {
    /// The objective of a batch that has been through the network, and the requested gradients.
    pub(crate) fn measure(
        &self,
        batch: &Batch,
        mut forward: Forward,
        objective: &Objective,
        request: &Request,
    ) -> Totals {
        let activation = self.network.layers[self.network.layers.len() - 1].activation;
        let is_alive = |matrix| {
            let mut own = batch.own_columns().flat_map(|column| column_of(matrix, column));
            own.any(|x| x.is_nan() || x.abs() > SILENT)
        };
        let mut totals = Totals {
            frames: batch.own_columns().count(),
            penalty: objective.penalty(batch, forward.code(), &forward.gated),
            has_code: is_alive(&forward.gated),
            has_output: is_alive(&forward.output),
            ..Totals::default()
        };
        if request.parts.is_empty() {
            totals.loss =
                objective.at_output(batch, &mut forward.output, activation, Part::Negative);
        }
        // Each part turns a copy of the output into its gradient, and the last one the output itself.
        let outputs = std::iter::repeat_n(std::mem::take(&mut forward.output), request.parts.len());
        for (&part, mut delta) in request.parts.iter().zip(outputs) {
            totals.loss += objective.at_output(batch, &mut delta, activation, part);
            totals.gradients.push(self.backward(
                (batch, &forward),
                delta,
                (objective, part),
                request.layers.clone(),
            ));
        }
        totals
    }
}
