//! Scoring stems and drum hits against the true ones.

mod activations;
mod metric;
mod onsets;
mod stems;

pub use unbraid_eval::Pairing;

pub use self::activations::Activations;
pub use self::metric::{Figures, Metric, Scores, defined, mean, to_json};
pub use self::onsets::{ONSET_METRICS, classes, evaluate_activations, evaluate_hits};
pub use self::stems::{STEM_METRICS, evaluate_stems};
