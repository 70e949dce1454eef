//! One alignment, from features in a given tuning to the time of every note.

use unbraid_score::{Note, Score};

use crate::Error;
use crate::alignment::Alignment;
use crate::chroma::Chromagram;
use crate::confidence::{self, Assessment};
use crate::drift::{PitchDrift, SpectralPeaks};
use crate::drum_onsets::DrumOnsets;
use crate::features::Features;
use crate::performance::Performance;
use crate::structure::{CoarseSearch, KeyAndTempo};
use crate::templates::PitchTemplates;
use crate::unrolled::{self, Unrolled};
use crate::{banded, bars, boundaries, drum_hits, unwritten, warnings};

/// How long the last chord may ring on. Set by hand.
const RING_SECONDS: f64 = 3.0;

/// What an alignment needs that does not depend on the tuning.
pub(crate) struct Aligner<'a> {
    pub(crate) score: &'a Score,
    /// The score's notes without its drums; not empty.
    pub(crate) pitched: Vec<Note>,
    /// The transposition, if the user has given it.
    pub(crate) transposition: Option<i32>,
    /// The recording's length.
    pub(crate) seconds: f64,
    /// `None` for a score without drums.
    pub(crate) drums: Option<DrumOnsets>,
}

/// A recording's features, with its tuning and any drift taken out.
pub(crate) struct Tuned {
    pub(crate) features: Features,
    pub(crate) chromagram: Chromagram,
    /// The key is that at the start of the recording.
    pub(crate) estimate: KeyAndTempo,
    /// In cents above A = 440 Hz at the start of the recording, from −50 to 50.
    pub(crate) cents: f64,
}

impl Aligner<'_> {
    pub(crate) fn coarse<'a>(&'a self, chromagram: &'a Chromagram) -> CoarseSearch<'a, Chromagram> {
        CoarseSearch::new(chromagram, &self.pitched, self.score.form())
    }

    /// The drift is measured from the `peaks`; without them the tuning is taken to be steady.
    pub(crate) fn run(
        &self,
        tuned: Tuned,
        peaks: Option<&SpectralPeaks>,
    ) -> Result<Alignment, Error> {
        let &Self { score, seconds, .. } = self;
        let Tuned { features, chromagram, estimate, cents } = tuned;
        let structure = self.coarse(&chromagram).structure(estimate);
        let templates = PitchTemplates::harmonic(&features.bands);
        let mut unrolled = Unrolled::new(score, &structure.spans)?;
        let transposition = self.transposition.unwrap_or_else(|| {
            unrolled.best_octave(estimate.semitones, &features, &templates, &structure)
        });
        unrolled.transpose(transposition);
        let notes = unrolled.pitched();
        let warp = banded::follow(&chromagram, &notes, &structure);
        let performance = Performance::find(&features, &templates, &notes, warp, unrolled.is_whole);
        let sounding = performance.warp.at(performance.span.start)
            ..performance.warp.at(performance.span.end) + RING_SECONDS;
        let outside = chromagram.pitched_seconds_outside(sounding);
        let is_excerpt = 2 * performance.starts.iter().flatten().count() < self.pitched.len();
        let Assessment { passages, confidence } =
            confidence::assess(&features, &templates, &notes, &performance, outside, is_excerpt);
        let mut played = unrolled.place(&performance.starts, &performance.warp);
        boundaries::refine(&features, &mut played, performance.warp.time_scale());
        if score.is_single_line() {
            boundaries::end_before_the_next(&mut played);
        }
        if let Some(drums) = &self.drums {
            drum_hits::refine(drums, &mut played, &performance.warp);
        }
        played.retain(|p| !p.note.is_percussive || (-0.1..seconds).contains(&p.note.start));
        let (notes, score_starts) = unrolled::as_played(&played, seconds);
        let mut alignment = Alignment {
            unwritten: unwritten::find(&features, &performance.onset_templates, &notes),
            drift: peaks.map_or(PitchDrift::constant(cents), |peaks| peaks.drift_from(&notes)),
            score: score.with_notes(notes),
            score_starts,
            passages,
            confidence,
            transposition,
            tuning: cents,
            route: unrolled.played_spans(&played),
            remarks: Vec::new(),
            anchors: bars::anchors(&played),
        };
        alignment.remarks = warnings::collect(&alignment, score, outside);
        Ok(alignment)
    }
}
