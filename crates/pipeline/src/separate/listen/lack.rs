//! Where a score lacks notes.
//!
//! The decision is cautious: it rests on clearly heard notes that no written one can explain. The
//! constants were chosen on the pianos, ensembles and choirs of `docs/evaluation.md`, with whole
//! scores and with parts left out.

use unbraid_score::Note;
use unbraid_transcribe::{FRAME_SECONDS, HeardNote};

use super::Comparison;
use super::keys::{fundamentals, itself, with_neighbours};

/// A part is missing if this share of the heard notes is unexplained, plus the second constant over
/// the root of their seconds. Whole scores leave up to 0.05, and one voice of four gives 0.17.
const MISSING_PART: f64 = 0.085;
const FEW_NOTES: f64 = 0.25;
/// A stretch of this many seconds is missing if this share of its notes, and this many seconds of
/// them, are unexplained.
const STRETCH_SECONDS: usize = 8;
const MISSING_STRETCH: f64 = 0.6;
const LEAST_UNEXPLAINED_SECONDS: f64 = 3.0;
/// The most seconds for which one note counts.
const LONGEST_SECONDS: f64 = 1.0;
/// How far a heard note may lie from the written one that explains it, in seconds.
const TOLERANCE: f64 = 0.2;

/// Seconds of heard notes, weighted by their confidence.
#[derive(Clone, Copy, Default)]
struct Tally {
    unexplained: f64,
    all: f64,
}

impl Tally {
    fn sum<'a>(tallies: impl IntoIterator<Item = &'a Self>) -> Self {
        tallies.into_iter().fold(Self::default(), |sum, other| Self {
            unexplained: sum.unexplained + other.unexplained,
            all: sum.all + other.all,
        })
    }
}

/// For each second, whether the score lacks some of the `heard` notes there. `ornaments` are
/// unwritten notes that its parts may have played.
pub(super) fn by_second(
    comparison: &Comparison,
    heard: &[HeardNote],
    ornaments: &[Note],
) -> Vec<bool> {
    let seconds = tallies(comparison, heard, ornaments);
    let mut is_lacking = vec![false; seconds.len()];
    for (first, stretch) in seconds.windows(STRETCH_SECONDS).map(Tally::sum).enumerate() {
        if stretch.unexplained > LEAST_UNEXPLAINED_SECONDS.max(MISSING_STRETCH * stretch.all) {
            is_lacking[first..][..STRETCH_SECONDS].fill(true);
        }
    }
    // An introduction that the score lacks says nothing about the remainder.
    let others = seconds.iter().zip(&is_lacking).filter(|pair| !pair.1).map(|pair| pair.0);
    let (Tally { unexplained, all }, whole) = (Tally::sum(others), Tally::sum(&seconds));
    let lacks_part =
        unexplained > (MISSING_PART * all + FEW_NOTES * all.sqrt()).max(LONGEST_SECONDS);
    if lacks_part || all < 0.25 * whole.all {
        is_lacking.fill(true);
    }
    is_lacking
}

/// Whether the notes `heard` in a few excerpts leave room for a missing part or stretch.
pub(super) fn is_possible(comparison: &Comparison, heard: &[HeardNote]) -> bool {
    let seconds = tallies(comparison, heard, &[]);
    let Tally { unexplained, all } = Tally::sum(&seconds);
    let is_missing =
        |pair: Tally| pair.unexplained > (MISSING_STRETCH * pair.all).max(LONGEST_SECONDS);
    unexplained > MISSING_PART * all || seconds.windows(2).map(Tally::sum).any(is_missing)
}

/// For each second, the notes that begin in it.
fn tallies(comparison: &Comparison, heard: &[HeardNote], ornaments: &[Note]) -> Vec<Tally> {
    let written = || comparison.notes.iter().chain(ornaments);
    let sounding = comparison.sounding_keys(written(), TOLERANCE);
    let beginning = comparison.beginning_keys(written(), TOLERANCE);
    let is_explained = |note: &HeardNote| {
        let frames = comparison.frames(note.start..note.end.min(note.start + LONGEST_SECONDS));
        // A voice may be a semitone out, and its overtones may swell at any time.
        let (own, sources) = match note.kind.is_sustained() {
            true => (with_neighbours(note.pitch), &sounding),
            false => (itself(note.pitch), &beginning),
        };
        beginning.has(frames.start, own)
            || sources.has(frames.start, fundamentals(note.pitch))
            || sounding.share(frames, own) >= 0.5
    };
    let last = (comparison.hearing.frames().len() as f64 * FRAME_SECONDS) as usize;
    let mut seconds = vec![Tally::default(); last + 1];
    for note in heard {
        let weight = f64::from(note.confidence) * (note.end - note.start).min(LONGEST_SECONDS);
        let second = &mut seconds[(note.start as usize).min(last)];
        second.all += weight;
        if !is_explained(note) {
            second.unexplained += weight;
        }
    }
    seconds
}
