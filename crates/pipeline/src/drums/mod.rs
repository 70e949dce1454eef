//! A recording with drums in, a stem per drum and a list of hits out.

mod beats;
mod curves;
mod drum_fit;
mod edits;
mod fit;
mod job;
mod kept_fit;
mod notation;
mod plan;
mod problem;
mod recent;
mod settings;
mod stems;
mod transcription;
mod transfer;

pub use self::beats::{BeatSettings, Beats, find_beats};
pub use self::drum_fit::{DrumFit, drums};
pub use self::edits::HitEdits;
pub use self::kept_fit::KeptDrumFit;
pub use self::notation::DrumNotation;
pub use self::settings::{
    Adaptation, Band, DrumModelSettings, DrumRecipe, DrumSettings, Envelope, HitSettings,
};
pub use self::transcription::Transcription;
