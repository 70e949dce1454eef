//! The measured pitch of sung, bowed and blown notes.

use std::fmt::Write;

use unbraid_harmonic::PitchTrack;
use unbraid_score::csv_cell;
use unbraid_score::{Note, Part, pitch_name};

const HEADER: &str =
    "start,end,pitch,part,bar,name,cents,ensemble_cents,cents_from_ensemble,spread_cents";

/// One note and its pitch as it was played.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct MeasuredPitch {
    /// The note as it is in [`Analysis::notes`](crate::Analysis::notes).
    pub note: Note,
    /// Its pitch over time, in cents above the note's at A = 440 Hz.
    pub track: PitchTrack,
    /// The cents by which the whole ensemble lies above the notes' pitches around that time.
    pub tuning: f64,
    /// The semitones that the alignment added to the written pitch to give the note's.
    pub transposition: i32,
}

/// See [`Analysis::pitches_csv`](crate::Analysis::pitches_csv). The notes are in `parts`.
pub(crate) fn pitches_csv(pitches: &[MeasuredPitch], parts: &[Part]) -> String {
    let mut csv = format!("{HEADER}\n");
    for MeasuredPitch { note, track, tuning, transposition } in pitches {
        let written = (i32::from(note.pitch) - transposition).clamp(0, 127) as u8;
        let key = 100.0 * f64::from(*transposition);
        let mean = track.mean.map(f64::from);
        let cents = [
            mean.map(|mean| key + mean),
            Some(key + tuning),
            mean.map(|mean| mean - tuning),
            track.spread.map(f64::from),
        ];
        let cents = cents.map(|cents| cents.map(|cents| format!("{cents:.1}")).unwrap_or_default());
        // Writing to a string cannot fail.
        let _ = writeln!(
            csv,
            "{:.3},{:.3},{written},{},{},{},{}",
            track.start.max(0.0),
            track.end.max(0.0),
            csv_cell(&parts[note.part].name),
            note.bar.map(|bar| bar.to_string()).unwrap_or_default(),
            pitch_name(written),
            cents.join(",")
        );
    }
    csv
}
