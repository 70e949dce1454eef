//! Repairs a part that an octave clef and a transposition both put an octave down.
//!
//! A MusicXML pitch already holds its clef's octave. Some programs add a transposition for the same
//! octave, while others write the pitches higher to make up for it. Only the register tells which.

use super::attributes::OctaveClef;
use super::note::WrittenNote;
use crate::instruments::compass;
use crate::read::warnings::Warnings;

/// The lowest usual notes under each clef: a tenor's C3 and a double bass's E1.
const LOWEST_UNDER_TREBLE: u8 = 48;
const LOWEST_UNDER_BASS: u8 = 28;
/// The share of a part's notes that must be too low. A smaller one would raise a deep part that is
/// right, and a larger one would miss a high tenor. Set by hand from the usual ranges.
const TOO_LOW_SHARE: f64 = 0.15;

/// `program` is the part's instrument, if it is known and no voice.
pub(super) fn undo_second_lowering(
    notes: &mut [WrittenNote],
    program: Option<u8>,
    warnings: &mut Warnings,
) {
    let lowest = program.and_then(compass).map(|compass| *compass.start());
    let is_too_low = |note: &WrittenNote| {
        let usual = match note.lowered_twice? {
            OctaveClef::Treble => LOWEST_UNDER_TREBLE,
            OctaveClef::Bass => LOWEST_UNDER_BASS,
        };
        Some(note.pitch < lowest.unwrap_or(usual))
    };
    let count = notes.iter().filter_map(is_too_low).count();
    let too_low = notes.iter().filter(|note| is_too_low(note) == Some(true)).count();
    if (too_low as f64) < TOO_LOW_SHARE * count as f64 {
        return;
    }
    for note in notes.iter_mut().filter(|note| note.lowered_twice.is_some()) {
        note.pitch += 12;
        let text = "an octave clef and a transposition both lower a part, which would put it out \
            of its range, so it was lowered only once";
        warnings.add(note.place.bar as u64, text);
    }
}
