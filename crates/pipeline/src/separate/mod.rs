//! A recording and its score in, one stem per part out.

mod harmonic;
mod kept_fit;
mod listen;
mod plan;
pub(crate) mod problem;
mod score_fit;
mod segment_model;
mod selection;
mod settings;
mod sources;
mod templates;
mod timing;

pub use self::kept_fit::KeptScoreFit;
pub use self::listen::ListenSettings;
pub use self::score_fit::{ScoreFit, separate};
pub use self::settings::{SeparateRecipe, SeparateSettings, Start, TrainedSettings};
pub(crate) use self::timing::Timing;
