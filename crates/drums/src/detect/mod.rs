//! Listening to a recording for hits, and for other instruments.

pub(super) mod bands;
mod cross_talk;
mod listener;
mod network;
mod review;
mod share;
pub(super) mod weights;

use std::ops::{ControlFlow, Range};

use unbraid_dsp::Recording;
use unbraid_score::Note;

use self::bands::MEAN_RADIUS;
use self::listener::{Heard, Listener};
pub use self::share::DrumShare;
use crate::lineup::{CYMBALS, Drum};
use crate::{Error, Result, kit_changes};

/// Frames that are read at a time, beside their margins, unless that is over `MAX_BLOCK_SAMPLES`.
const BLOCK: usize = 6000;
const MAX_BLOCK_SAMPLES: usize = 16 << 20;
/// Frames to each side within which a drum is struck only once; a flam is one hit.
const HIT_RADIUS: usize = 3;
/// Frames before its first hit at which a new kit's piece begins.
const LEAD: usize = 5;
/// Frames to each side of a change of kit whose hits the other kit's level can hide.
const SWAYED: usize = MEAN_RADIUS + 40;
/// The share of the power from which the next kit counts as much softer.
const SOFTER: f32 = 0.25;
/// The most frames that such a kit's piece begins early, and those that are left to the hit before.
const LONGEST_GAP: usize = 100;
const ATTACK: usize = 12;
/// The network follows any level, so it would find hits in dither: -80 dB of full scale.
const MIN_POWER: f32 = 1e-8;
/// Nor does a hit lie this far (55 dB) under the loudest.
const MIN_RELATIVE_POWER: f32 = 3e-6;
/// Cymbal hits that follow each other more closely than this, in seconds, keep time on the ride.
const RIDE_GAP: f64 = 0.7;
const RIDE_KEY: u8 = 51;

/// A moment at which a drum may have been struck.
#[derive(Clone, Copy, Debug)]
struct Candidate {
    /// Index into the drums.
    drum: usize,
    /// In frames of its block.
    position: f64,
    probability: f32,
}

/// The hits on `drums` of which the network is surer than `threshold`, in order of time, and the
/// drums' share of the sound. The first of `drums` are the network's classes. If the kit
/// `may_change`, the stretch of each kit is judged by itself.
pub fn listen(
    recording: &Recording,
    drums: &[Drum],
    threshold: f32,
    may_change: bool,
    progress: &dyn Fn(f64) -> ControlFlow<()>,
) -> Result<(Vec<Note>, DrumShare)> {
    let checkpoint = |fraction| progress(fraction).continue_value().ok_or(Error::Interrupted);
    let listener = Listener::new(recording, drums, threshold)?;
    let frames = listener.frame_count();
    let most = MAX_BLOCK_SAMPLES / (listener.hop() * recording.channel_count());
    let block = frames.div_ceil(frames.div_ceil(BLOCK.min(most).max(MEAN_RADIUS)));
    let (mut heard, mut share) = (Vec::new(), DrumShare::new(listener.frame_seconds()));
    for start in (0..frames).step_by(block) {
        checkpoint(start as f64 / frames as f64)?;
        heard.extend(listener.hear(
            start..frames.min(start + block),
            0..frames,
            Some(&mut share),
        )?);
    }
    let mut edges = vec![0, frames];
    if may_change {
        let changes = kit_changes::find(recording, &settle(heard.clone(), &edges, drums.len()))?;
        let edge = |time: f64| edge_before((time / listener.frame_seconds()) as usize, &heard);
        edges.splice(1..1, changes.into_iter().map(edge));
    }
    for &[before, edge, after] in edges.array_windows() {
        checkpoint(1.0)?;
        heard.retain(|heard| !(edge - SWAYED..edge + SWAYED).contains(&heard.frame));
        heard.extend(listener.hear(edge - SWAYED..edge, before..edge, None)?);
        // What rings on over the edge seems to begin there.
        heard.extend(listener.hear(edge + HIT_RADIUS..edge + SWAYED, edge..after, None)?);
    }
    Ok((settle(heard, &edges, drums.len()), share))
}

/// The frame at which a kit's piece begins whose first hit was `heard` in `frame`. A much softer kit
/// gets the gap before as well, since its true first hit may lie unheard there.
fn edge_before(frame: usize, heard: &[Heard]) -> usize {
    let latest = frame - LEAD;
    let within =
        |frames: Range<usize>| heard.iter().filter(move |heard| frames.contains(&heard.frame));
    let loudest = |frames| within(frames).map(|heard| heard.power).fold(0.0, f32::max);
    let is_softer = loudest(latest..latest + SWAYED) < SOFTER * loudest(latest - SWAYED..latest);
    let last = within(latest - LONGEST_GAP..latest).map(|heard| heard.frame + ATTACK).max();
    if is_softer { last.unwrap_or(latest - LONGEST_GAP).min(latest) } else { latest }
}

/// The hits that are neither too faint nor cross-talk within their piece, in order of time. The
/// pieces lie between the frames `edges`.
fn settle(mut heard: Vec<Heard>, edges: &[usize], drums: usize) -> Vec<Note> {
    let loudest = heard.iter().map(|heard| heard.power).fold(0.0, f32::max);
    heard.retain(|heard| heard.power > MIN_POWER.max(MIN_RELATIVE_POWER * loudest));
    heard.sort_by(|a, b| a.hit.start.total_cmp(&b.hit.start));
    let piece = |heard: &Heard| edges.partition_point(|&edge| edge <= heard.frame);
    let without_cross_talk = |piece: &[Heard]| {
        let hits = piece.iter().map(|heard| (heard.hit, heard.probability));
        cross_talk::suppress(hits.collect(), drums)
    };
    let pieces = heard.chunk_by(|a, b| piece(a) == piece(b));
    let mut hits: Vec<_> = pieces.flat_map(without_cross_talk).collect();
    mark_rides(&mut hits);
    hits
}

/// Gives the ride's key to cymbal hits that come three or more in a row.
fn mark_rides(hits: &mut [Note]) {
    let mut cymbals: Vec<_> = hits.iter_mut().filter(|hit| hit.part == CYMBALS).collect();
    for run in cymbals.chunk_by_mut(|a, b| b.start - a.start < RIDE_GAP).filter(|run| run.len() > 2)
    {
        run.iter_mut().for_each(|hit| hit.pitch = RIDE_KEY);
    }
}
