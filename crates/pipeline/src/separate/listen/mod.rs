//! Holds a score against what is heard in its recording: how each part really sounds, and what the
//! recording has beyond the score.

mod comparison;
mod corrections;
mod keys;
mod lack;
mod others;
mod rest;
mod settings;
mod spot_check;

pub(crate) use self::comparison::Comparison;
pub(crate) use self::corrections::{Corrections, overruled};
pub(crate) use self::rest::Rest;
pub use self::settings::ListenSettings;
pub(crate) use self::spot_check::raises_doubt;
