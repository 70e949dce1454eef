//! The score as a sequence of chords, each with an onset template and a sound template.
//!
//! The constants were chosen on the eight piano performances of `docs/evaluation.md`.

use std::ops::Range;

use unbraid_score::Note;

use crate::templates::PitchTemplates;
use crate::vector::{centre, normalise};
use crate::warp::Warp;

/// Notes that would be played closer together than this are one chord.
pub(crate) const TOGETHER_SECONDS: f64 = 0.035;
/// The window, in the recording, of the local tempo that tells how long a chord should last.
const TEMPO_SECONDS: f64 = 3.0;
/// A held note that decays falls to this weight, with this time constant.
const HELD: f32 = 0.4;
const DECAY_SECONDS: f64 = 0.5;
/// The time constant of a released note, which the pedal or the room may keep.
const RELEASE_SECONDS: f64 = 0.3;
/// How much of its mean is taken off an onset's template, so that noise does not match it.
const ONSET_CENTRING: f32 = 0.5;

/// Notes that begin together.
#[derive(Clone, Debug)]
pub(crate) struct Chord {
    /// Indices into the notes.
    pub(crate) notes: Range<usize>,
    /// The time in the score.
    pub(crate) start: f64,
    /// How long it should take, in the recording, until the next chord or the end.
    pub(crate) seconds: f64,
    /// Earlier notes that still sound, and these notes, as pitches with weights.
    sounding: Vec<(u8, f32)>,
}

/// Groups `notes`, which are sorted by their start.
pub(crate) fn chords(notes: &[Note], warp: &Warp) -> Vec<Chord> {
    let mut chords = Vec::new();
    let mut latest: [Option<&Note>; 128] = [None; 128];
    let mut first = 0;
    while let Some(start) = notes.get(first).map(|note| note.start) {
        let time_scale = warp.time_scale_at(start, TEMPO_SECONDS);
        let is_together = |note: &Note| (note.start - start) * time_scale < TOGETHER_SECONDS;
        let members = first..first + notes[first..].partition_point(is_together);
        for note in &notes[members.clone()] {
            latest[usize::from(note.pitch)] = Some(note);
        }
        let last_end = || notes[members.clone()].iter().map(|n| n.end).fold(start, f64::max);
        let until = notes.get(members.end).map_or_else(last_end, |next| next.start);
        // What rings on into a rest is the chord before it, so a rest does not count here.
        let silent_from = latest.iter().flatten().map(|n| n.sounding_end).fold(start, f64::max);
        let middle = (start + until.min(silent_from)) / 2.0;
        let weigh = |note: &&Note| {
            let fresh = (-(start - note.start).max(0.0) * time_scale / DECAY_SECONDS).exp() as f32;
            let held = if note.is_sustained { 1.0 } else { HELD + (1.0 - HELD) * fresh };
            let released = (middle - note.sounding_end).max(0.0) * time_scale;
            (note.pitch, held * (-released / RELEASE_SECONDS).exp() as f32)
        };
        let sounding = latest.iter().flatten().map(weigh).filter(|note| note.1 > 0.1).collect();
        first = members.end;
        chords.push(Chord {
            notes: members,
            start,
            seconds: (until - start) * time_scale,
            sounding,
        });
    }
    chords
}

impl Chord {
    /// Its pitches, each once.
    pub(crate) fn pitches(&self, notes: &[Note]) -> Vec<u8> {
        let mut pitches: Vec<u8> = notes[self.notes.clone()].iter().map(|n| n.pitch).collect();
        pitches.sort_unstable();
        pitches.dedup();
        pitches
    }

    /// What should begin with it, of unit length.
    pub(crate) fn onset_template(&self, notes: &[Note], templates: &PitchTemplates) -> Vec<f32> {
        let mut template =
            templates.chord(self.pitches(notes).into_iter().map(|pitch| (pitch, 1.0)));
        centre(&mut template, ONSET_CENTRING);
        normalise(&mut template, 0.0);
        template
    }

    /// What should sound until the next chord, of unit length.
    pub(crate) fn sound_template(&self, templates: &PitchTemplates) -> Vec<f32> {
        templates.chord(self.sounding.iter().copied())
    }
}
