//! From a rough warp to the time of every note: time the chords, learn the instrument, and repeat.

use std::ops::Range;

use super::chords::{Chord, chords};
use super::heard::{FRAME, Heard};
use super::onsets;
use super::timbre::{Timbre, with_noise};
use super::timing::Timing;
use super::warp::Warp;
use crate::Note;

/// How far a chord may move in each pass, in seconds.
const REACHES: [f64; 2] = [1.5, 0.8];
/// The most chords from which the instrument is learned.
const EXAMPLES: usize = 3000;

/// How the notes of a score were played.
pub(super) struct Performance {
    /// The chords that were played, each with its frame.
    pub(super) chords: Vec<(Chord, usize)>,
    /// Through those chords.
    pub(super) warp: Warp,
    /// From the first note played to the end of the last, in the score's time.
    pub(super) span: Range<f64>,
    /// For each note, its start in the recording, unless it lies outside.
    pub(super) starts: Vec<Option<f64>>,
    /// How each pitch begins on this instrument.
    pub(super) onset_timbre: Timbre,
}

impl Performance {
    /// `notes` are pitched, sorted and not empty. `is_whole` is as in [`Timing`].
    pub(super) fn find(
        heard: &Heard,
        harmonic: &Timbre,
        notes: &[Note],
        mut warp: Warp,
        is_whole: (bool, bool),
    ) -> Self {
        let mut onset_timbre = harmonic.clone();
        let mut played = Vec::new();
        for reach in REACHES {
            let all = chords(notes, &warp);
            let (chords, onset, warp_before) = (&all[..], &onset_timbre, &warp);
            let timing = Timing {
                heard,
                notes,
                chords,
                onset_timbre: onset,
                sound_timbre: harmonic,
                warp: warp_before,
                reach,
                is_whole,
            };
            let found = timing.run();
            played = all.into_iter().skip(found.first).zip(found.frames).collect::<Vec<_>>();
            let anchors = played.iter().map(|(chord, frame)| (chord.start, *frame as f64 * FRAME));
            warp = Warp::new(anchors.collect(), warp.pace());
            let example = |(chord, frame): &(Chord, usize)| {
                (heard.onsets(*frame), with_noise(chord.pitches(notes)))
            };
            let sample = played.iter().step_by(played.len().div_ceil(EXAMPLES));
            onset_timbre = harmonic.adapted(&sample.map(example).collect::<Vec<_>>());
        }
        let inside = played[0].0.notes.start..played[played.len() - 1].0.notes.end;
        let times = |(chord, frame): &(Chord, usize)| {
            std::iter::repeat_n(*frame as f64 * FRAME, chord.notes.len())
        };
        let expected: Vec<f64> = played.iter().flat_map(times).collect();
        let onsets = onsets::refine(heard, &onset_timbre, &notes[inside.clone()], &expected);
        let mut starts = vec![None; notes.len()];
        for (start, onset) in starts[inside.clone()].iter_mut().zip(onsets) {
            *start = Some(onset);
        }
        let end = notes[inside.clone()].iter().map(|note| note.end).fold(0.0, f64::max);
        Self { chords: played, warp, span: notes[inside.start].start..end, starts, onset_timbre }
    }
}
