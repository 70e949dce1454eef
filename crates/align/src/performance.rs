//! From a rough warp to the time of every note: time the chords, adapt the onset templates to the
//! recording, and repeat.
//!
//! The constants were chosen on the eight piano performances of `docs/evaluation.md`.

use std::ops::Range;

use unbraid_score::Note;

use crate::chord_times::ChordSearch;
use crate::chords::{Chord, chords};
use crate::features::{FRAME, Features};
use crate::onsets;
use crate::templates::PitchTemplates;
use crate::warp::Warp;

/// How far a chord may move in each pass, in seconds.
const RADII: [f64; 2] = [1.5, 0.8];
/// The most chords from which the onset templates are adapted.
const EXAMPLES: usize = 3000;

/// How the notes of a score were played.
pub(crate) struct Performance {
    /// The chords that were played, each with its frame.
    pub(crate) chords: Vec<(Chord, usize)>,
    /// Through those chords.
    pub(crate) warp: Warp,
    /// From the first note played to the end of the last, in the score's time.
    pub(crate) span: Range<f64>,
    /// For each note, its start in the recording, unless it lies outside.
    pub(crate) starts: Vec<Option<f64>>,
    /// How each pitch begins on this instrument.
    pub(crate) onset_templates: PitchTemplates,
}

impl Performance {
    /// `notes` are pitched, sorted and not empty. `is_whole` is as in [`ChordSearch`].
    pub(crate) fn find(
        features: &Features,
        harmonic: &PitchTemplates,
        notes: &[Note],
        mut warp: Warp,
        is_whole: (bool, bool),
    ) -> Self {
        let mut onset_templates = harmonic.clone();
        let mut played = Vec::new();
        for radius in RADII {
            let all = chords(notes, &warp);
            let chords = &all[..];
            let onset = &onset_templates;
            let warp_before = &warp;
            let search = ChordSearch {
                features,
                notes,
                chords,
                onset_templates: onset,
                sound_templates: harmonic,
                warp: warp_before,
                radius,
                is_whole,
            };
            let found = search.run();
            played = all.into_iter().skip(found.first).zip(found.frames).collect::<Vec<_>>();
            let anchors = played.iter().map(|(chord, frame)| (chord.start, *frame as f64 * FRAME));
            warp = Warp::new(anchors.collect(), warp.time_scale());
            let example =
                |(chord, frame): &(Chord, usize)| (features.onsets(*frame), chord.pitches(notes));
            let sample = played.iter().step_by(played.len().div_ceil(EXAMPLES));
            onset_templates = harmonic.adapted(&sample.map(example).collect::<Vec<_>>());
        }
        let inside = played[0].0.notes.start..played[played.len() - 1].0.notes.end;
        let times = |(chord, frame): &(Chord, usize)| {
            std::iter::repeat_n(*frame as f64 * FRAME, chord.notes.len())
        };
        let expected: Vec<f64> = played.iter().flat_map(times).collect();
        let onsets = onsets::refine(features, &onset_templates, &notes[inside.clone()], &expected);
        let mut starts = vec![None; notes.len()];
        for (start, onset) in starts[inside.clone()].iter_mut().zip(onsets) {
            *start = Some(onset);
        }
        let end = notes[inside.clone()].iter().map(|note| note.end).fold(0.0, f64::max);
        Self { chords: played, warp, span: notes[inside.start].start..end, starts, onset_templates }
    }
}
