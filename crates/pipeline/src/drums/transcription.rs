//! What was played, and its file formats.

use unbraid_score::csv_cell;
use unbraid_score::{Note, Score, drum_articulation};

use super::curves::Curves;
use crate::{Analysis, FileSink, Result, npy};

/// What [`drums`](crate::drums()) found out about a recording.
#[derive(Clone, Debug)]
pub struct Transcription {
    pub(super) hits: Score,
    pub(super) curves: Curves,
    pub(super) analysis: Analysis,
}

impl Transcription {
    /// The hits as percussive notes with General MIDI keys, one part for each drum.
    pub fn hits(&self) -> &Score {
        &self.hits
    }

    /// The fitted model and the warnings.
    pub fn analysis(&self) -> &Analysis {
        &self.analysis
    }

    /// Times in seconds, and each drum's activation at those times in the order of the parts of
    /// [`hits`](Self::hits). A drum's templates are summed, in units of its starting template.
    pub fn activations(&self) -> (&[f64], &[Vec<f32>]) {
        (&self.curves.times, &self.curves.rows)
    }

    /// An estimate of the tempo in beats per minute; 120 if there are hardly any hits.
    pub fn tempo(&self) -> f64 {
        unbraid_drums::tempo::estimate(self.hits.notes())
    }

    /// The hits as CSV with the columns `time,part,velocity,key,articulation`: seconds, the stem's
    /// name, 1 to 127, the General MIDI key, and that key's [`drum_articulation`] if it has one.
    /// Without hits, the header has only the first three columns.
    pub fn onsets_csv(&self) -> String {
        let playing = if self.hits.notes().is_empty() { "" } else { ",key,articulation" };
        let rows = self.named_hits().map(|(hit, name)| {
            let Note { start, velocity, pitch, .. } = hit;
            let articulation = drum_articulation(*pitch).unwrap_or("");
            format!("{start:.4},{},{velocity},{pitch},{articulation}\n", csv_cell(name))
        });
        rows.fold(format!("time,part,velocity{playing}\n"), |text, row| text + &row)
    }

    /// The hits as a label track for Audacity.
    pub fn audacity_labels(&self) -> String {
        let row = |(hit, name): (&Note, &str)| {
            let time = hit.start;
            format!("{time:.6}\t{time:.6}\t{}\n", name.replace(char::is_control, " "))
        };
        self.named_hits().map(row).collect()
    }

    /// Writes the model into `folder` of `output`: the [activations](Self::activations) as
    /// `activations.csv`, and the first segment's factors as `W.npy` (bins × components × frames of
    /// a template) and `H.npy`, with `components.csv` to name the components.
    pub fn export(&self, output: &impl FileSink, folder: &str) -> Result<()> {
        output.add_file(&format!("{folder}/activations.csv"), self.activations_csv().as_bytes())?;
        let Some(model) = &self.analysis.model else { return Ok(()) };
        let rows = model
            .labels
            .iter()
            .enumerate()
            .map(|(index, label)| format!("{index},{}\n", csv_cell(label)));
        let components = rows.fold("component,label\n".to_owned(), |text, row| text + &row);
        output.add_file(&format!("{folder}/components.csv"), components.as_bytes())?;
        let templates = model.fitted.templates();
        let activations = model.fitted.activations();
        output.add_file(&format!("{folder}/W.npy"), &npy::to_bytes(templates, true))?;
        output.add_file(
            &format!("{folder}/H.npy"),
            &npy::to_bytes(std::slice::from_ref(activations), false),
        )
    }

    fn activations_csv(&self) -> String {
        let mut text = "time".to_owned();
        text.extend(self.hits.parts().iter().map(|part| format!(",{}", csv_cell(&part.name))));
        for (frame, time) in self.curves.times.iter().enumerate() {
            text += &format!("\n{time:.4}");
            text.extend(self.curves.rows.iter().map(|row| format!(",{:.4e}", row[frame])));
        }
        text + "\n"
    }

    fn named_hits(&self) -> impl Iterator<Item = (&Note, &str)> {
        self.hits.notes().iter().map(|hit| (hit, self.hits.parts()[hit.part].name.as_str()))
    }
}
