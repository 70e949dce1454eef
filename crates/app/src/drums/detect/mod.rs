//! Listening to a recording for hits, and for other instruments.

pub(super) mod bands;
mod cross_talk;
mod network;
mod review;
mod share;
pub(super) mod weights;

use nalgebra::DMatrix;
use unbraid_dsp::{Recording, pick_peaks};
use unbraid_score::Note;

use self::bands::{BANDS, Filterbank, MEAN_RADIUS};
use self::network::OUTPUTS;
use self::review::Review;
pub(super) use self::share::DrumShare;
use super::lineup::{CLASSES, CYMBALS, Drum};
use crate::{Progress, Result};

/// Frames that are read at a time, beside their margins, unless that is over `MAX_BLOCK_SAMPLES`.
const BLOCK: usize = 6000;
const MAX_BLOCK_SAMPLES: usize = 16 << 20;
/// Frames of silence in front of a block, so that a hit at the very start is heard to begin.
const SILENT: usize = 8;
/// Frames to each side within which a drum is struck only once; a flam is one hit.
const HIT_RADIUS: usize = 3;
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
/// drums' share of the sound. The first of `drums` are the network's classes.
pub(super) fn listen(
    recording: &Recording,
    drums: &[Drum],
    threshold: f32,
    progress: &dyn Progress,
) -> Result<(Vec<Note>, DrumShare)> {
    let filterbank = Filterbank::new(recording.rate())?;
    let review = Review::of_kit(drums, &filterbank, recording.rate())?;
    let (hop, frames) = (filterbank.stft.hop(), filterbank.stft.frame_count(recording.frames()));
    let seconds = hop as f64 / f64::from(recording.rate());
    let longest = BLOCK.min(MAX_BLOCK_SAMPLES / (hop * recording.channel_count())).max(MEAN_RADIUS);
    let block = frames.div_ceil(frames.div_ceil(longest));

    let (mut hits, mut share) = (Vec::new(), DrumShare::new(seconds));
    for start in (0..frames).step_by(block) {
        progress.checkpoint("listening", start as f64 / frames as f64)?;
        let first = start.saturating_sub(MEAN_RADIUS);
        let own = SILENT + start - first..SILENT + frames.min(start + block) - first;
        let audio = recording.read(first * hop..(start + block + MEAN_RADIUS) * hop)?;
        let power = filterbank.power(audio, SILENT);
        let outputs = network::run(&bands::views(&power));
        for frame in own.clone() {
            let shares = &outputs.as_slice()[frame * OUTPUTS..][CLASSES..OUTPUTS];
            share.push(&power.as_slice()[frame * BANDS..][..BANDS], shares);
        }
        let mut candidates = peaks(&outputs);
        if let Some(review) = &review {
            candidates = review.judge(&candidates, &power, &outputs)?;
        }
        for Candidate { drum, position, probability } in candidates {
            let position = position.max(SILENT as f64);
            let frame = position.round() as usize;
            if probability > threshold && own.contains(&frame) {
                let time =
                    ((first as f64 + position - SILENT as f64) * seconds).min(recording.duration());
                hits.push(((drums[drum].hit(drum, time), probability), power.column(frame).sum()));
            }
        }
    }
    let loudest = hits.iter().map(|(_, power)| *power).fold(0.0, f32::max);
    hits.retain(|(_, power)| *power > MIN_POWER.max(MIN_RELATIVE_POWER * loudest));
    let mut hits: Vec<_> = hits.into_iter().map(|(hit, _)| hit).collect();
    hits.sort_by(|(a, _), (b, _)| a.start.total_cmp(&b.start));
    let mut hits = cross_talk::suppress(hits, drums.len());
    mark_rides(&mut hits);
    Ok((hits, share))
}

/// Every peak of every class's probability, however low.
fn peaks(outputs: &DMatrix<f32>) -> Vec<Candidate> {
    let of_class = |drum: usize| {
        let curve: Vec<f32> = outputs.row(drum).iter().copied().collect();
        let peaks = pick_peaks(&curve, HIT_RADIUS).into_iter();
        peaks.map(move |peak| Candidate { drum, position: peak.position, probability: peak.height })
    };
    (0..CLASSES).flat_map(of_class).collect()
}

/// Gives the ride's key to cymbal hits that come three or more in a row.
fn mark_rides(hits: &mut [Note]) {
    let mut cymbals: Vec<_> = hits.iter_mut().filter(|hit| hit.part == CYMBALS).collect();
    for run in cymbals.chunk_by_mut(|a, b| b.start - a.start < RIDE_GAP).filter(|run| run.len() > 2)
    {
        run.iter_mut().for_each(|hit| hit.pitch = RIDE_KEY);
    }
}
