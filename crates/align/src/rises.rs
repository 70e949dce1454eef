//! How much each pitch rises at a moment of a recording.
//!
//! A rise compares the window that ends at the moment with the one that begins there. It lies from
//! −1 to 1, and has a mean of 0 at moments that have nothing to do with the pitch, whatever the key
//! and the instruments.

use unbraid_audio::Recording;
use unbraid_dsp::{PitchBands, Stft, spectral_peaks};
use unbraid_numeric::{dot, parallel_map};

use crate::Error;

/// Above the highest of the [`spectral_peaks`].
const TOP_HZ: f64 = 1600.0;
/// The pitches below this one have a partial among those peaks.
pub(crate) const PITCHES: usize = 90;
/// A window's length in frames. At 139 ms it resolves the partials of a chord, and most notes last
/// as long.
const WINDOW_FRAMES: usize = 6;
/// Seconds from one frame to the next.
pub(crate) const FRAME: f64 = 256.0 / PitchBands::RATE as f64;
/// Semitones from a note to its first four partials, with their weights. Set by hand.
const PARTIALS: [(f64, f32); 4] = [(0.0, 1.0), (12.0, 0.7), (19.02, 0.5), (24.0, 0.4)];
/// Frames that are transformed at a time, so that the full STFT is never held.
const BLOCK_FRAMES: usize = 256;

/// A value for each pitch.
pub(crate) type ByPitch = [f32; PITCHES];

/// Measures rises at single moments, without reading the rest of the recording.
pub(crate) struct Probe<'a> {
    recording: &'a Recording,
    stft: Stft,
}

impl<'a> Probe<'a> {
    pub(crate) fn new(recording: &'a Recording) -> Result<Self, Error> {
        Ok(Self { recording, stft: plan(recording.rate())? })
    }

    /// The rises a window before `seconds`, at it, and a window after it.
    pub(crate) fn around(&self, seconds: f64) -> Result<[ByPitch; 3], Error> {
        let Self { recording, ref stft } = *self;
        let centre = (seconds * f64::from(recording.rate())) as usize;
        let reach = 2 * WINDOW_FRAMES * stft.hop();
        let mut signal = vec![0.0; reach.saturating_sub(centre)];
        signal.extend(recording.read(centre.saturating_sub(reach)..centre + reach)?.to_mono());
        let saliences = [0, 1, 2, 3].map(|window| {
            let frame = window * WINDOW_FRAMES + WINDOW_FRAMES / 2;
            saliences(stft, recording.rate(), &signal, frame..frame + 1)[0]
        });
        Ok([0, 1, 2].map(|window| rise(&saliences[window], &saliences[window + 1])))
    }
}

/// For each pitch, its rise in every frame of `recording`.
pub(crate) fn in_every_frame(recording: &Recording) -> Result<Vec<Vec<f32>>, Error> {
    let signal = recording.downmix(PitchBands::RATE)?;
    let stft = plan(PitchBands::RATE)?;
    let frames = stft.frame_count(signal.len());
    let block = |first: usize| {
        saliences(&stft, PitchBands::RATE, &signal, first..frames.min(first + BLOCK_FRAMES))
    };
    let saliences = parallel_map((0..frames).step_by(BLOCK_FRAMES), block).concat();
    let mut rises = vec![Vec::new(); PITCHES];
    for (frame, after) in saliences.iter().skip(WINDOW_FRAMES / 2).enumerate() {
        let before = frame.checked_sub(WINDOW_FRAMES / 2).map_or([0.0; PITCHES], |n| saliences[n]);
        rises.iter_mut().zip(rise(&before, after)).for_each(|(rises, rise)| rises.push(rise));
    }
    Ok(rises)
}

fn plan(rate: u32) -> Result<Stft, unbraid_dsp::Error> {
    Stft::from_seconds(rate, WINDOW_FRAMES as f64 * FRAME, FRAME)
}

/// How strongly each pitch's partials stand out in each of `frames`.
fn saliences(
    stft: &Stft,
    rate: u32,
    signal: &[f32],
    frames: std::ops::Range<usize>,
) -> Vec<ByPitch> {
    let bin_hz = stft.bin_hz(rate);
    let spectra = stft.magnitude(&[signal], frames, (TOP_HZ / bin_hz) as usize);
    let of_spectrum = |spectrum| {
        let mut salience = [0.0; PITCHES];
        for (pitch, height) in spectral_peaks(spectrum, bin_hz) {
            for (above, weight) in PARTIALS {
                // A peak between two pitches counts for both, so the tuning need not be known.
                let (lower, share) = ((pitch - above) as usize, (pitch - above).fract() as f32);
                for (value, share) in salience.iter_mut().skip(lower).zip([1.0 - share, share]) {
                    *value += weight * share * height.sqrt();
                }
            }
        }
        salience
    };
    spectra.as_slice().chunks(spectra.nrows()).map(of_spectrum).collect()
}

fn rise(before: &ByPitch, after: &ByPitch) -> ByPitch {
    let size = (dot(before, before) + dot(after, after)).sqrt().max(f32::MIN_POSITIVE);
    std::array::from_fn(|pitch| (after[pitch] - before[pitch]) / size)
}
