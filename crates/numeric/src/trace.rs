//! What a fit reports while it runs and when it ends.

use std::ops::ControlFlow;

use crate::Factors;

/// The state of a fit after one iteration.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// Iterations done so far, from 1.
    pub iteration: usize,
    /// The most iterations that the fit will run.
    pub iterations: usize,
    /// The loss after this iteration.
    pub loss: f64,
}

impl Step {
    /// Iteration `iteration` (from 1) of `iterations` has ended with `loss`.
    pub fn new(iteration: usize, iterations: usize, loss: f64) -> Self {
        Self { iteration, iterations, loss }
    }
}

/// Called after every iteration. `Break` ends the fit early, with the factors reached so far.
pub type Observer<'a> = &'a mut dyn FnMut(&Step) -> ControlFlow<()>;

/// Named series of numbers recorded during a fit, in the order they were first recorded.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Trace {
    series: Vec<(String, Vec<f64>)>,
}

impl Trace {
    /// The name of the series that [`Trace::loss`] returns.
    pub const LOSS: &'static str = "loss";

    /// Appends `value` to the series `name`, which is created if it is new.
    pub fn push(&mut self, name: &str, value: f64) {
        match self.series.iter_mut().find(|(known, _)| known == name) {
            Some((_, values)) => values.push(value),
            None => self.series.push((name.to_owned(), vec![value])),
        }
    }

    /// The loss after each iteration: entry 0 is that of iteration 1.
    pub fn loss(&self) -> &[f64] {
        self.get(Self::LOSS).unwrap_or_default()
    }

    /// The series `name`, if it was recorded.
    pub fn get(&self, name: &str) -> Option<&[f64]> {
        self.series().find(|(known, _)| *known == name).map(|(_, values)| values)
    }

    /// Every series with its name.
    pub fn series(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.series.iter().map(|(name, values)| (name.as_str(), values.as_slice()))
    }
}

/// The result of fitting any model.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// The fitted templates and activations.
    pub factors: Factors,
    /// The loss, and whatever else was asked for, by iteration.
    pub trace: Trace,
}

impl Fit {
    /// Joins fitted factors and their trace.
    pub fn new(factors: Factors, trace: Trace) -> Self {
        Self { factors, trace }
    }
}
