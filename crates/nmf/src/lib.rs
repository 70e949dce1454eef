#![doc = include_str!("../README.md")]

mod check;
mod components;
pub mod elastic_net;
mod error;
mod fit;
mod gram;
mod model;
mod operands;
mod prior;
mod recorder;
mod scale;
mod schedule;
mod settings;
mod side;
mod solver;
pub mod start;

pub use components::Components;
pub use error::Error;
pub use fit::{factorize, fit, transform};
pub use nalgebra;
pub use prior::{Prior, Priors};
pub use settings::{Order, SemiAdaptive, Settings, Solver};
pub use unbraid_numeric::{
    Diagnostics, Factors, Fit, Loss, Observer, ParseLossError, ShapeError, Step, Trace,
    instruction_set,
};
