//! Checking notes whose times are said to be the recording's.
//!
//! Where the times are right, each chord's pitches [rise](crate::rises) as it begins. That holds
//! for one line of an ensemble too, which an alignment cannot follow. The check stops at the first
//! of three steps that settles the matter: a sample of the chords, every constant offset, and a
//! full alignment.
//!
//! The constants were chosen on the pianos, ensembles, choirs and singers of `docs/evaluation.md`,
//! each with its own notes, with single parts of them, and with the notes of all the others.

use unbraid_audio::Recording;
use unbraid_numeric::parallel_map;
use unbraid_score::{Note, Score};

use crate::Error;
use crate::align::{AlignSettings, align};
use crate::alignment::Alignment;
use crate::evidence::{Chord, Evidence, best_offsets};
use crate::rises::{self, FRAME, Probe};
use crate::unrolled::transposed;

/// With fewer chords or seconds than these, right and wrong notes cannot be told apart.
const FEWEST_CHORDS: usize = 12;
const FEWEST_SECONDS: f64 = 5.0;
/// The chords of the first step, which costs four FFTs for each. With fewer, rough times such as a
/// choir's often need the second.
const SAMPLED_CHORDS: usize = 48;
/// In that step, the rises just before and after the chords must stay below this share of their own.
const BESIDE_SHARE: f32 = 0.7;
/// Levels of [significance](Evidence::significance), by which a refusal of right notes is traded
/// against passing wrong ones. Chance reaches the first in a few cases of a hundred, and the second
/// in one of a thousand. It seldom reaches the third even at the best of all offsets.
const PLAUSIBLE: f32 = 2.2;
const SIGNIFICANT: f32 = 3.3;
const CERTAIN: f32 = 4.3;
/// Two chorales share so many progressions that some offset matches a part of their chords.
const CERTAIN_IN_ONE_STYLE: f32 = 6.0;
/// Right notes have a [consistency](Evidence::consistency) of 0.43, for a viola in a trio, to 0.9.
const CONSISTENT: f32 = 0.35;
const VERY_CONSISTENT: f32 = 0.7;
/// The [steadiness](Evidence::steadiness) that any times need, and that which an offset needs
/// without an alignment to confirm it.
const STEADY: f32 = 0.4;
const STEADY_OFFSET: f32 = 0.6;
/// The seconds by which the steepest rise follows a note's start.
const ATTACK_SECONDS: f64 = 0.015;
/// Other times replace the given ones only if these have less than this share of their rise.
const KEPT_SHARE: f32 = 0.75;
/// An alignment confirms the given times if it has this share of the notes within these seconds.
const CONFIRMED_SHARE: f64 = 0.9;
const CONFIRMED_SECONDS: f64 = 0.2;

/// What [`check_times`] finds.
#[derive(Clone, Debug)]
pub enum Verdict {
    /// The times are the recording's, or there is too little evidence to say otherwise.
    Right,
    /// The times fit only some of the recording, and no better ones were found.
    Doubtful,
    /// The notes are all early or all late by the same time.
    Shifted {
        /// The notes at the recording's times.
        score: Score,
        /// The seconds that were added to the given times.
        seconds: f64,
    },
    /// The times are right, but the recording is in another key.
    Transposed {
        /// The notes at the recording's pitches.
        score: Score,
        /// The semitones that were added to the given pitches.
        semitones: i32,
    },
    /// The notes are of this piece, but their times are not the recording's.
    Aligned(Box<Alignment>),
}

/// Checks that the notes of `score`, [as played](Score::as_played), begin in `recording` when they
/// say, and corrects them if they do not. They may be only some of the parts.
///
/// Right notes usually cost about 200 FFTs, however long the recording is. Only notes that are in
/// doubt are aligned. Nothing is checked if the `settings` force the score, if the recording is
/// silent or shorter than 5 s, or if fewer than 12 pitched notes or chords begin in it.
///
/// # Errors
/// [`Error::Mismatch`] if the recording is not of this score; otherwise as [`align`].
pub fn check_times(
    recording: &Recording,
    score: &Score,
    settings: &AlignSettings,
) -> Result<Verdict, Error> {
    let played = score.as_played()?;
    let chords = Chord::all(played.notes());
    let inside = &chords[..chords.partition_point(|chord| chord.start < recording.duration())];
    let is_too_little = inside.len() < FEWEST_CHORDS || recording.duration() < FEWEST_SECONDS;
    if settings.force || is_too_little || sample_is_right(recording, inside)? {
        return Ok(Verdict::Right);
    }

    let rises = rises::in_every_frame(recording)?;
    if rises.iter().flatten().all(|&rise| rise == 0.0) {
        return Ok(Verdict::Right);
    }
    let search = OffsetSearch::new(&rises, &chords);
    if search.finds_times_right() {
        return Ok(Verdict::Right);
    }
    if search.is_offset_certain() && !search.prefers_another_key(played.notes()) {
        let (score, seconds) = search.shift(&played);
        return Ok(Verdict::Shifted { score, seconds });
    }

    match align(recording, score, settings) {
        Ok(alignment) => Ok(search.compare(alignment, &played, recording.duration())),
        Err(Error::Mismatch { .. }) if search.supports_times() => Ok(Verdict::Doubtful),
        Err(error) => Err(error),
    }
}

/// How the chords rise at their given times, and at the best of all constant offsets.
struct OffsetSearch<'a> {
    rises: &'a [Vec<f32>],
    given: Evidence,
    shifted: Evidence,
    /// In frames.
    offset: isize,
    /// Whether the given times stand out from chance, by their significance or by being the best.
    is_clear: bool,
}

impl<'a> OffsetSearch<'a> {
    fn new(rises: &'a [Vec<f32>], chords: &[Chord]) -> Self {
        let [near, offset] = best_offsets(rises, chords);
        let [given, shifted] = [near, offset].map(|offset| Evidence::at(rises, chords, offset));
        let is_clear = near == offset || given.significance() >= SIGNIFICANT;
        Self { rises, given, shifted, offset, is_clear }
    }

    fn finds_times_right(&self) -> bool {
        self.is_clear && rivals(&self.given, &self.shifted) && holds_throughout(&self.given)
    }

    /// Whether the given notes are heard at their times, at least in places.
    fn supports_times(&self) -> bool {
        let significance = self.given.significance();
        let is_plausible = self.is_clear || significance >= PLAUSIBLE;
        significance >= CERTAIN || (is_plausible && self.given.consistency() >= CONSISTENT)
    }

    fn finds_offset(&self) -> bool {
        !rivals(&self.given, &self.shifted) && holds_throughout(&self.shifted)
    }

    fn is_offset_certain(&self) -> bool {
        let shifted = &self.shifted;
        let needed =
            if shifted.consistency() >= VERY_CONSISTENT { CERTAIN } else { CERTAIN_IN_ONE_STYLE };
        self.finds_offset()
            && shifted.significance() >= needed
            && shifted.steadiness() >= STEADY_OFFSET
    }

    /// In scales and sequences, `notes` in a wrong key look like notes at an offset.
    fn prefers_another_key(&self, notes: &[Note]) -> bool {
        (-11..=11).filter(|&semitones| semitones != 0).any(|semitones| {
            let notes: Vec<_> = notes.iter().map(|note| transposed(*note, semitones)).collect();
            OffsetSearch::new(self.rises, &Chord::all(&notes)).shifted.sum() > self.shifted.sum()
        })
    }

    /// `score` at the best offset, and that offset in seconds.
    fn shift(&self, score: &Score) -> (Score, f64) {
        let seconds = self.offset as f64 * FRAME - ATTACK_SECONDS;
        let notes = score.notes().iter().map(|note| note.retimed(|time| time + seconds));
        (score.with_notes(notes.filter(|note| note.sounding_end > 0.0).collect()), seconds)
    }

    /// Chooses between `alignment` and the `given` notes, changing those as little as it allows.
    fn compare(&self, alignment: Alignment, given: &Score, duration: f64) -> Verdict {
        let aligned = Evidence::at(self.rises, &Chord::all(alignment.score.notes()), 0);
        let semitones = alignment.transposition;
        if self.finds_offset() && rivals(&self.shifted, &aligned) && semitones == 0 {
            let (score, seconds) = self.shift(given);
            if confirms(&alignment, score.notes(), duration) {
                return Verdict::Shifted { score, seconds };
            }
        }
        let is_kept = self.supports_times() && rivals(&self.given, &aligned);
        match confirms(&alignment, given.notes(), duration) {
            true if is_kept || semitones == 0 => Verdict::Right,
            true => {
                let notes = given.notes().iter().map(|note| transposed(*note, semitones));
                Verdict::Transposed { score: given.with_notes(notes.collect()), semitones }
            }
            false if is_kept => Verdict::Doubtful,
            false => Verdict::Aligned(Box::new(alignment)),
        }
    }
}

/// Whether some times rise nearly as much as `others`.
fn rivals(times: &Evidence, others: &Evidence) -> bool {
    times.sum() >= KEPT_SHARE * others.sum()
}

fn holds_throughout(times: &Evidence) -> bool {
    times.consistency() >= CONSISTENT && times.steadiness() >= STEADY
}

/// Whether an even sample of the `chords` leaves no doubt that their times are right.
fn sample_is_right(recording: &Recording, chords: &[Chord]) -> Result<bool, Error> {
    let probe = Probe::new(recording)?;
    let count = chords.len().min(SAMPLED_CHORDS);
    let around = |index: usize| {
        let chord = &chords[index * chords.len() / count];
        Ok(probe.around(chord.start)?.map(|rises| chord.rise(&rises)))
    };
    let rises: Vec<[f32; 3]> =
        parallel_map(0..count, around).into_iter().collect::<Result<_, Error>>()?;
    let [before, at, after] =
        [0, 1, 2].map(|k| Evidence(rises.iter().map(|rises| rises[k]).collect()));
    let is_peak = before.sum().max(after.sum()) < BESIDE_SHARE * at.sum();
    Ok(is_peak && at.significance() >= SIGNIFICANT && at.steadiness() >= STEADY)
}

/// Whether `alignment` found nearly all of the `given` notes of the first `seconds` at their times.
fn confirms(alignment: &Alignment, given: &[Note], seconds: f64) -> bool {
    let found = alignment.score.notes();
    let is_found = |note: &&Note| {
        let pitch = transposed(**note, alignment.transposition).pitch;
        let from = found.partition_point(|other| other.start < note.start - CONFIRMED_SECONDS);
        let near =
            found[from..].iter().take_while(|other| other.start <= note.start + CONFIRMED_SECONDS);
        near.map(|other| other.pitch).any(|other| other == pitch)
    };
    let given = &given[..given.partition_point(|note| note.start < seconds)];
    given.iter().filter(is_found).count() as f64 >= CONFIRMED_SHARE * given.len() as f64
}
