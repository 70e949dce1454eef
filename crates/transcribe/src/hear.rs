//! From a recording to a [`Hearing`].

use std::ops::ControlFlow;

use unbraid_audio::Recording;
use unbraid_numeric::parallel_map;

use crate::Error;
use crate::grid::{FRAME_SECONDS, HOP, RATE};
use crate::hearing::{Frame, Hearing};
use crate::loudness::Loudness;
use crate::network::{self, FRAMES_PER_STEP};
use crate::spectrum::{Spectrum, Transforms};
use crate::tuning::Tuning;

/// The most steps that a thread takes at a time. A step needs 17 kB, and a chunk's margins cost as
/// much as 25 steps, which is also the fewest that are worth a thread.
const LONGEST_CHUNK: usize = 600;
const SHORTEST_CHUNK: usize = 25;

/// Listens to `recording`. `progress` is given the share done.
///
/// # Errors
/// If the recording cannot be read, or `progress` breaks.
pub fn hear(
    recording: &Recording,
    progress: &dyn Fn(f64) -> ControlFlow<()>,
) -> Result<Hearing, Error> {
    let checkpoint = |fraction| progress(fraction).continue_value().ok_or(Error::Interrupted);
    checkpoint(0.0)?;
    let signal = recording.downmix(RATE)?;
    let total = signal.len().div_ceil(HOP * FRAMES_PER_STEP);
    let tuning = Tuning::measure(&signal)?;
    let loudness = Loudness::new(&signal, total * FRAMES_PER_STEP);
    let transforms = Transforms::new();

    let threads = rayon::current_num_threads();
    let rounds = total.div_ceil(threads * LONGEST_CHUNK).max(1);
    let length = total.div_ceil(threads * rounds).max(SHORTEST_CHUNK);
    let hear_chunk = |first: usize| {
        let mut spectrum = Spectrum::new(&transforms, &signal);
        let mut frames = Vec::with_capacity(length * FRAMES_PER_STEP);
        network::run(
            first..total.min(first + length),
            total,
            |frame, views| {
                let cents = tuning.cents_at(frame as f64 * FRAME_SECONDS);
                spectrum.write_views(frame, loudness.gain(frame), cents, views);
            },
            |outputs| {
                let frame = first * FRAMES_PER_STEP + frames.len();
                let (own, around) = (loudness.own_decibels(frame), loudness.decibels_around(frame));
                frames.push(Frame::new(outputs, own, around));
            },
        );
        frames
    };
    let mut frames = Vec::with_capacity(total * FRAMES_PER_STEP);
    for first in (0..total).step_by(threads * length) {
        let end = total.min(first + threads * length);
        frames.extend(parallel_map((first..end).step_by(length), hear_chunk).into_iter().flatten());
        checkpoint(end as f64 / total as f64)?;
    }
    frames.truncate(signal.len().div_ceil(HOP));
    Ok(Hearing { frames, tuning })
}
