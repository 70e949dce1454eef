//! What the pitched instruments add to the hits: their onset strength and their harmony.

use std::ops::{ControlFlow, Range};

use unbraid_audio::Recording;
use unbraid_dsp::{PitchBands, PitchFeatures};

use crate::{Error, Result};

pub(super) const FRAME: f64 = PitchBands::FRAME_SECONDS;
/// Frames that are analysed at a time, about a minute, and the margin that is read to each side.
const BLOCK: usize = 3000;
const MARGIN: usize = 100;
/// The highest MIDI pitch of the bass, and the pitches from which chords are read.
const BASS: f64 = 52.0;
const CHORDS: Range<f64> = 48.0..96.0;
/// Frames after an onset at which a note still sounds, and a drum hardly does.
const SUSTAIN: usize = 4;
/// Sound this far (50 dB) under the loudest is taken for a pause.
const SILENCE: f32 = 0.003;

/// The squared size below which a chroma is faint: of the chords, and of the bass.
const FAINT: [f32; 2] = [2.0, 0.5];

/// Twelve pitch classes of the chords, then twelve of the bass.
pub(super) type Chroma = [f32; 24];

/// One value for each frame of [`FRAME`] seconds.
#[derive(Default)]
pub(super) struct Band {
    /// The spectral flux of notes that begin in the bass, and above it.
    pub(super) bass_flux: Vec<f32>,
    pub(super) treble_flux: Vec<f32>,
    pub(super) chroma: Vec<Chroma>,
}

impl Band {
    pub(super) fn of(
        recording: &Recording,
        progress: &dyn Fn(f64) -> ControlFlow<()>,
    ) -> Result<Self> {
        let bands = PitchBands::new(0.0);
        let sample = |frame: usize| (frame as f64 * FRAME * f64::from(recording.rate())) as usize;
        let frames = (recording.duration() / FRAME) as usize;
        let mut band = Self::default();
        let mut levels = Vec::with_capacity(frames);
        for start in (0..frames).step_by(BLOCK) {
            progress(start as f64 / frames as f64).continue_value().ok_or(Error::Interrupted)?;
            let first = start.saturating_sub(MARGIN);
            let audio = recording.read(sample(first)..sample(start + BLOCK + MARGIN))?;
            let signal = Recording::from(audio).downmix(PitchBands::RATE)?;
            let magnitudes = bands.magnitudes(&signal);
            let own = start - first..(frames.min(start + BLOCK) - first).min(magnitudes.ncols());
            levels.extend(own.clone().map(|frame| magnitudes.column(frame).max()));
            let features = PitchFeatures::new(magnitudes);
            own.for_each(|frame| band.push(&features, frame, bands.pitches()));
        }
        let floor = SILENCE * levels.iter().copied().fold(0.0, f32::max);
        for frame in (0..levels.len()).filter(|&frame| levels[frame] <= floor) {
            band.bass_flux[frame] = 0.0;
            band.treble_flux[frame] = 0.0;
            band.chroma[frame] = Chroma::default();
        }
        Ok(band)
    }

    fn push(&mut self, features: &PitchFeatures, frame: usize, pitches: &[f64]) {
        let later = (frame + SUSTAIN).min(features.peaks.ncols() - 1);
        let mut flux = [0.0; 2];
        let mut chroma = Chroma::default();
        for (band, &pitch) in pitches.iter().enumerate() {
            let sustained = features.peaks[(band, later)];
            flux[usize::from(pitch > BASS)] += features.onsets[(band, frame)] * sustained;
            let peak = features.peaks[(band, frame)];
            let upper = pitch.fract() as f32;
            for (class, share) in [(pitch as usize, 1.0 - upper), (pitch as usize + 1, upper)] {
                if CHORDS.contains(&pitch) {
                    chroma[class % 12] += share * peak;
                }
                if pitch <= BASS {
                    chroma[12 + class % 12] += share * peak;
                }
            }
        }
        self.bass_flux.push(flux[0]);
        self.treble_flux.push(flux[1]);
        self.chroma.push(chroma);
    }

    /// The mean chroma between two times.
    pub(super) fn harmony(&self, seconds: Range<f64>) -> Chroma {
        let frame = |time: f64| ((time / FRAME).round() as usize).min(self.chroma.len());
        let frames = self.chroma.get(frame(seconds.start)..frame(seconds.end)).unwrap_or(&[]);
        mean(frames)
    }
}

pub(super) fn mean(chromas: &[Chroma]) -> Chroma {
    let mut mean = Chroma::default();
    for chroma in chromas {
        mean.iter_mut().zip(chroma).for_each(|(sum, value)| *sum += value / chromas.len() as f32);
    }
    mean
}

/// The harmonic change in the chords and in the bass: the distance between two chromas, relative
/// to their size. Faint ones, as of drums alone, differ little.
pub(super) fn change(before: &Chroma, after: &Chroma) -> [f32; 2] {
    [(0..12, FAINT[0]), (12..24, FAINT[1])].map(|(classes, faint)| {
        let pairs = || before[classes.clone()].iter().zip(&after[classes.clone()]);
        let distance: f32 = pairs().map(|(a, b)| (a - b) * (a - b)).sum();
        let size: f32 = pairs().map(|(a, b)| a * a + b * b).sum();
        (distance / (size + faint)).sqrt()
    })
}
