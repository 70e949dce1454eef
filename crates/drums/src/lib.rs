#![doc = include_str!("../README.md")]

pub mod accompaniment;
pub mod beats;
mod blend;
pub mod detect;
pub mod drum_set;
mod error;
pub mod kit;
pub mod kit_changes;
pub mod pooling;
pub mod templates;
pub mod tempo;
pub mod waveforms;

use error::Result;
pub use error::{Error, KitFault};
#[doc(inline)]
pub use kit::Kit;
