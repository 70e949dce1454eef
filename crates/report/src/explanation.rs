//! What a page shows of an analysis, whatever the stems sound like.

use serde::{Deserialize, Serialize};
use unbraid_pipeline::{Analysis, FileSink, Result};
use unbraid_score::{Note, Score};

use super::curves::{Curve, model_curves};
use super::matrices;
use super::picture::Picture;
use super::pitches::{PitchLine, rounded};

/// Its fields are those of a [`Take`](crate::Take).
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Explanation {
    pub(super) warnings: Vec<String>,
    pub(super) parts: Vec<String>,
    pub(super) percussive: bool,
    pub(super) notes: Vec<(f64, f64, u8, usize, u8)>,
    pub(super) confidence: Vec<(f64, f64, f64)>,
    pub(super) pitches: Vec<PitchLine>,
    pub(super) pictures: Vec<Picture>,
    pub(super) curves: Vec<Curve>,
}

impl Explanation {
    /// Writes the model's pictures into the assets folder of `output`.
    pub(super) fn write(output: &dyn FileSink, analysis: &Analysis) -> Result<Self> {
        let notes = analysis.notes().map_or(&[][..], Score::notes);
        let parts = analysis.notes().map_or(&[][..], Score::parts);
        let row = |note: &Note| {
            (rounded(note.start), rounded(note.end), note.pitch, note.part, note.velocity)
        };
        let passages = analysis.confidence().iter();
        let model = analysis.model();
        Ok(Self {
            warnings: analysis.warnings().to_vec(),
            parts: parts.iter().map(|part| part.name.clone()).collect(),
            percussive: !notes.is_empty() && notes.iter().all(|note| note.is_percussive),
            notes: notes.iter().map(row).collect(),
            confidence: passages
                .map(|(span, value)| (rounded(span.start), rounded(span.end), *value))
                .collect(),
            pitches: analysis.pitches().iter().filter_map(PitchLine::new).collect(),
            pictures: model
                .map_or(Ok(Vec::new()), |model| matrices::write_pictures(output, model))?,
            curves: model.map(model_curves).unwrap_or_default(),
        })
    }
}
