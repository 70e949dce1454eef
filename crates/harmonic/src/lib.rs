#![doc = include_str!("../README.md")]

mod comb;
mod envelope;
mod error;
mod fit;
mod input;
mod model;
mod noise;
mod phase;
mod pitch;
mod pitch_track;
mod settings;
mod smooth;
mod spectrum;
mod summary;
mod sweep;
mod templates;
mod timbre;
mod track;

pub use error::Error;
pub use fit::{fit, longest_fit};
pub use input::{Axes, Note, Templates};
pub use model::Model;
pub use pitch_track::PitchTrack;
pub use settings::Settings;
pub use summary::Summary;
