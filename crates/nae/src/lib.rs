#![doc = include_str!("../README.md")]

mod archive;
mod batch;
mod checks;
mod costs;
mod deepen;
mod diagnostics;
mod error;
mod examples;
mod gain;
#[cfg(test)]
mod gradient_tests;
mod layer;
mod levels;
mod model;
mod network;
mod objective;
mod optimiser;
mod pass;
mod propagate;
mod settings;
mod start;
mod store;
mod train;

pub use archive::Archive;
pub use error::Error;
pub use examples::{Example, Examples};
pub use model::{Model, Trained, fit};
pub use settings::{Activation, Dropout, Settings, Side, Start, Update};
pub use unbraid_numeric::{Factors, Fit, Loss, Observer, ShapeError, Step, Trace};
