use nalgebra::DMatrix;
use unbraid_numeric::parallel_map;

use super::span::Span;
use super::template::frequency;
use super::{ComponentKind, NoteModel};

/// The factor by which another semitone must explain the recording better to be chosen.
const SEMITONE_EVIDENCE: f64 = 1.3;
/// Few enough that their frames stay in the cache from one tuning to the next.
const SPANS_PER_TASK: usize = 64;

impl NoteModel {
    /// The recording's tuning in cents above A = 440 Hz, from −150 to 150, given its `magnitude`
    /// on this model's grid. The spectral peaks give it up to a semitone, as `cents`, and the notes
    /// say which semitone, so A = 415 Hz comes out as −101.
    pub fn resolve_tuning(&self, magnitude: &DMatrix<f32>, cents: f64) -> f64 {
        let tunings = [0.0, -100.0, 100.0].map(|shift| cents + shift);
        let of_spans = |spans: &[Span]| tunings.map(|it| self.evidence(magnitude, spans, it));
        let parts = parallel_map(self.spans.chunks(SPANS_PER_TASK), of_spans);
        let [same, flat, sharp] = [0, 1, 2].map(|at| parts.iter().map(|it| it[at]).sum::<f64>());
        match flat.max(sharp) > SEMITONE_EVIDENCE * same {
            true if flat > sharp => cents - 100.0,
            true => cents + 100.0,
            false => cents,
        }
    }

    /// The magnitude found at the first partials of some notes, under `tuning`.
    fn evidence(&self, magnitude: &DMatrix<f32>, spans: &[Span], tuning: f64) -> f64 {
        let mut sum = 0.0;
        for span in spans {
            let component = self.components[span.row];
            if component.kind != ComponentKind::Harmonic {
                continue;
            }
            let fundamental = frequency(component.pitch, tuning) / self.grid.bin_hz;
            for bin in [1.0, 2.0, 3.0].map(|partial| (partial * fundamental).round() as usize) {
                let found = |(frame, level)| {
                    magnitude.get((bin, frame)).map_or(0.0, |v| f64::from(v * level))
                };
                sum += span.within(0..self.grid.frames).map(found).sum::<f64>();
            }
        }
        sum
    }
}
