#![doc = include_str!("../README.md")]

mod contents;
mod error;
mod grid;
mod hear;
mod hearing;
mod loudness;
mod network;
mod notes;
mod spectrum;
mod tuning;

pub use contents::Contents;
pub use error::Error;
pub use grid::{FRAME_SECONDS, KEYS, LOWEST_KEY};
pub use hear::hear;
pub use hearing::{Frame, Hearing, Key, Kind};
pub use notes::{Eagerness, HeardNote};
