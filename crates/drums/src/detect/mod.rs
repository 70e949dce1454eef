//! Onset detection: which drum is struck when and how, and whether other instruments play.

mod articulation;
pub(super) mod bands;
mod candidates;
mod detector;
mod features;
mod network;
mod repetition;
mod review;
mod selection;
mod share;
pub(super) mod weights;

use std::ops::{ControlFlow, Range};

use unbraid_audio::Recording;
use unbraid_score::Note;

use self::candidates::HIT_RADIUS;
use self::detector::{Detection, OnsetDetector};
use self::features::MEAN_RADIUS;
use self::selection::select;
pub use self::share::DrumShare;
use crate::drum_set::Drum;
use crate::{Error, Result, kit_changes};

/// Frames that are read at a time, beside their margins, unless that is over `MAX_BLOCK_SAMPLES`.
const BLOCK: usize = 6000;
const MAX_BLOCK_SAMPLES: usize = 16 << 20;
// The constants below were set by hand.
/// Frames before its first hit at which a new kit's piece begins.
const LEAD: usize = 5;
/// Frames to each side of a change of kit whose hits the other kit's level can hide.
const MASKED: usize = MEAN_RADIUS + 40;
/// The share of the power from which the next kit counts as much softer.
const SOFTER: f32 = 0.25;
/// The most frames that such a kit's piece begins early, and those that are left to the hit before.
const LONGEST_GAP: usize = 100;
const ATTACK: usize = 12;

/// What [`find_hits`] found.
pub struct Detected {
    /// In order of time.
    pub hits: Vec<Note>,
    /// The drums' share of the sound.
    pub share: DrumShare,
    /// These very hits were searched for a change of kit, and there is none.
    pub is_one_kit: bool,
}

/// The hits whose probability exceeds `threshold`. `drums` is the list that
/// [`with_kit`](crate::drum_set::with_kit) gives, and a hit's part is its drum's place there. If the
/// kit `may_change`, the piece that each kit plays is analysed by itself. `progress` is given the
/// share done.
///
/// # Errors
/// If the recording cannot be read, or `progress` breaks.
pub fn find_hits(
    recording: &Recording,
    drums: &[Drum],
    threshold: f32,
    may_change: bool,
    progress: &dyn Fn(f64) -> ControlFlow<()>,
) -> Result<Detected> {
    let checkpoint = |fraction| progress(fraction).continue_value().ok_or(Error::Interrupted);
    let detector = OnsetDetector::new(recording, drums, threshold)?;
    let frames = detector.frame_count();
    let most = MAX_BLOCK_SAMPLES / (detector.hop() * recording.channel_count());
    let block = frames.div_ceil(frames.div_ceil(BLOCK.min(most).max(MEAN_RADIUS)));
    let mut found = Vec::new();
    let mut share = DrumShare::new(detector.frame_seconds());
    for start in (0..frames).step_by(block) {
        checkpoint(start as f64 / frames as f64)?;
        let block = start..frames.min(start + block);
        found.extend(detector.detect(block, 0..frames, Some(&mut share))?);
    }
    let mut edges = vec![0, frames];
    if may_change {
        let changes = kit_changes::find(recording, &select(found.clone(), &edges, threshold))?;
        let edge = |time: f64| edge_before((time / detector.frame_seconds()) as usize, &found);
        edges.splice(1..1, changes.into_iter().map(edge));
    }
    for &[before, edge, after] in edges.array_windows() {
        checkpoint(1.0)?;
        found.retain(|found| !(edge - MASKED..edge + MASKED).contains(&found.frame));
        found.extend(detector.detect(edge - MASKED..edge, before..edge, None)?);
        // What rings on over the edge seems to begin there.
        found.extend(detector.detect(edge + HIT_RADIUS..edge + MASKED, edge..after, None)?);
    }
    let is_one_kit = may_change && edges.len() == 2;
    Ok(Detected { hits: select(found, &edges, threshold), share, is_one_kit })
}

/// The frame at which a kit's piece begins whose first hit was `found` in `frame`. A much softer kit
/// gets the gap before as well, since its true first hit may have been missed there.
fn edge_before(frame: usize, found: &[Detection]) -> usize {
    let latest = frame - LEAD;
    let within =
        |frames: Range<usize>| found.iter().filter(move |found| frames.contains(&found.frame));
    let loudest = |frames| within(frames).map(|found| found.power).fold(0.0, f32::max);
    let is_softer = loudest(latest..latest + MASKED) < SOFTER * loudest(latest - MASKED..latest);
    let last = within(latest - LONGEST_GAP..latest).map(|found| found.frame + ATTACK).max();
    if is_softer { last.unwrap_or(latest - LONGEST_GAP).min(latest) } else { latest }
}
