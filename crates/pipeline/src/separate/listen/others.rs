//! The notes of the players that a score lacks.
//!
//! Even faint notes are kept, since a missed one is given to the written parts. But a written note
//! that is also heard out of tune, or as its own overtone, would lose its sound to that copy. The
//! constants were chosen on single lines of the ensembles, choirs and songs of `docs/evaluation.md`.

use std::ops::Range;

use unbraid_score::{Note, Sound};
use unbraid_transcribe::{Eagerness, FRAME_SECONDS, HeardNote, Kind};

use super::Comparison;
use super::keys::{Roll, fundamentals, itself, with_neighbours};

/// The seconds around a written note, or its onset, in which its key is taken to be its own.
const MARGIN: f64 = 0.1;
/// What is left of a heard note beside a written one is kept from this length on, in seconds.
const SHORTEST_SECONDS: f64 = 0.08;
/// The probability from which a sustained note is believed to double a written one that decays.
const DOUBLING: f32 = 0.7;
/// A note is at an overtone if a written one lies below it for this share of its time. It then needs
/// the first confidence where no other sustained notes are heard, and the second among many.
const AT_OVERTONE: f64 = 0.7;
const OVERTONE_CONFIDENCE: (f64, f64) = (1.0, 0.35);
/// Many are this many further notes at a time, written or heard.
const MANY: f64 = 2.0;

/// Every note that may sound, without what a written note accounts for.
pub(super) fn notes(comparison: &Comparison) -> Vec<Note> {
    let written = Written::new(comparison);
    let (sustained, decaying): (Vec<_>, Vec<_>) = comparison
        .hearing
        .notes(Eagerness::Eager)
        .into_iter()
        .partition(|note| note.kind.is_sustained());
    let decaying = decaying.iter().filter(|note| !written.begins_with(note));
    let mut notes: Vec<_> =
        decaying.map(|note| written.note(note, note.start..note.end, Sound::Decaying)).collect();

    let (overtones, plain): (Vec<_>, Vec<_>) =
        sustained.iter().partition(|note| written.has_overtone_at(note));
    let plain: Vec<_> = plain.into_iter().flat_map(|note| written.remainders(note)).collect();
    let held = plain.iter().chain(&comparison.notes).filter(|note| note.is_sustained);
    let voices =
        held.map(|note| note.end - note.start).sum::<f64>() / written.held.seconds().max(1.0);
    let crowding = ((voices - 1.0) / MANY).clamp(0.0, 1.0);
    let (alone, crowded) = OVERTONE_CONFIDENCE;
    let is_sure =
        |note: &&HeardNote| f64::from(note.confidence) > alone + crowding * (crowded - alone);
    notes.extend(overtones.into_iter().filter(is_sure).flat_map(|note| written.remainders(note)));
    notes.extend(plain);
    notes
}

/// Where the written notes sound, by their kind, and where they begin.
struct Written<'a> {
    comparison: &'a Comparison<'a>,
    held: Roll,
    /// A singer slides and strays, so the keys beside hers are hers too.
    sung: Roll,
    ringing: Roll,
    beginning: Roll,
}

impl<'a> Written<'a> {
    fn new(comparison: &'a Comparison) -> Self {
        let of_kind =
            |sustains| comparison.notes.iter().filter(move |note| note.is_sustained == sustains);
        Self {
            comparison,
            held: comparison.sounding_keys(of_kind(true), MARGIN),
            sung: comparison.sounding_keys(of_kind(true).filter(|note| note.is_sung()), MARGIN),
            ringing: comparison.sounding_keys(of_kind(false), 0.0),
            beginning: comparison.beginning_keys(comparison.notes.iter(), MARGIN),
        }
    }

    fn frames(&self, heard: &HeardNote) -> Range<usize> {
        self.comparison.frames(heard.start..heard.end)
    }

    /// Whether a decaying note begins with a written one of its pitch. Even if that sustains, the
    /// two are more often one note than a doubling.
    fn begins_with(&self, heard: &HeardNote) -> bool {
        self.beginning.has(self.frames(heard).start, itself(heard.pitch))
    }

    fn has_overtone_at(&self, heard: &HeardNote) -> bool {
        self.held.share(self.frames(heard), fundamentals(heard.pitch)) > AT_OVERTONE
    }

    /// The stretches of a sustained note that are no written note's.
    fn remainders(&self, heard: &HeardNote) -> Vec<Note> {
        let (hearing, pitch) = (self.comparison.hearing, heard.pitch);
        let is_taken = |frame: usize| {
            let is_doubling = hearing.key(frame, pitch).sustained() > DOUBLING;
            self.held.has(frame, itself(pitch))
                || self.sung.has(frame, with_neighbours(pitch))
                || (self.ringing.has(frame, itself(pitch)) && !is_doubling)
        };
        let frames: Vec<_> = self.frames(heard).map(|frame| (frame, is_taken(frame))).collect();
        let sound = if heard.kind == Kind::Sung { Sound::Sung } else { Sound::Played };
        let remainder = |run: &[(usize, bool)]| {
            let [start, end] = [run[0].0, run[0].0 + run.len()].map(|n| n as f64 * FRAME_SECONDS);
            let is_kept = !run[0].1 && end - start >= SHORTEST_SECONDS;
            is_kept.then(|| self.note(heard, start..end, sound))
        };
        frames.chunk_by(|a, b| a.1 == b.1).filter_map(remainder).collect()
    }

    /// At a pitch that counts as the written ones do.
    fn note(&self, heard: &HeardNote, seconds: Range<f64>, sound: Sound) -> Note {
        let pitch = i32::from(heard.pitch) - self.comparison.slip_at(heard.start);
        let mut note = Note::new(seconds.start, seconds.end, pitch as u8, heard.velocity, 0);
        note.is_heard = true;
        note.sounding(sound)
    }
}
