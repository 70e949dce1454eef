#![doc = include_str!("../README.md")]

mod channels;
mod layer;
mod product;
mod weights;

pub use channels::{add, maximum, softmax};
pub use layer::{Activation, Layer, Windows};
pub use weights::{Error, Weights};
