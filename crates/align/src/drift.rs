//! The tuning of an ensemble over time.

use unbraid_audio::Recording;
use unbraid_dsp::{BlockTuning, PitchBands, TuningTracker};
use unbraid_score::{Note, Score};

use crate::Error;

/// 186 ms, which resolves the partials of a chord in close position.
const WINDOW: usize = 2048;
const FRAME_SECONDS: f64 = (WINDOW / 2) as f64 / PitchBands::RATE as f64;
const BLOCK_SECONDS: f64 = TuningTracker::BLOCK_FRAMES as f64 * FRAME_SECONDS;
/// Semitones from a note to its first four partials.
const PARTIALS: [f64; 4] = [0.0, 12.0, 19.02, 24.0];

/// How far an ensemble lies above its notes' pitches at A = 440 Hz, over the time of a recording.
///
/// It includes the tuning, and is smooth over a few seconds: vibrato and the intonation of single
/// notes are not in it. The default is 0 cents throughout.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct PitchDrift {
    /// At the middle of each block.
    cents: Vec<f64>,
}

impl PitchDrift {
    /// Measures the drift, up to 600 cents either way, of a `score` whose times are already those
    /// of the `recording`.
    ///
    /// # Errors
    /// If the recording cannot be read.
    pub fn measure(recording: &Recording, score: &Score) -> Result<Self, Error> {
        Ok(SpectralPeaks::new(&recording.downmix(PitchBands::RATE)?)?.drift_from(score.notes()))
    }

    /// The cents at `seconds` in the recording. Before and after it they stay as at its ends.
    pub fn cents_at(&self, seconds: f64) -> f64 {
        let Some(last) = self.cents.len().checked_sub(1) else { return 0.0 };
        let position = (seconds / BLOCK_SECONDS - 0.5).max(0.0).min(last as f64);
        let before = self.cents[position as usize];
        before + position.fract() * (self.cents[position.ceil() as usize] - before)
    }

    fn of_blocks(blocks: Vec<BlockTuning>) -> Self {
        Self { cents: blocks.iter().map(|block| block.cents).collect() }
    }

    pub(crate) fn constant(cents: f64) -> Self {
        Self { cents: vec![cents] }
    }

    /// The curve `cents(time)` over a recording of `seconds`.
    pub(crate) fn following(seconds: f64, cents: impl Fn(f64) -> f64) -> Self {
        Self { cents: vec![0.0; (seconds / BLOCK_SECONDS) as usize + 1] }.shifted(cents)
    }

    /// The most cents between this and another curve of the same recording.
    pub(crate) fn distance(&self, other: &Self) -> f64 {
        self.cents.iter().zip(&other.cents).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
    }

    /// The same with `cents(seconds)` added.
    pub(crate) fn shifted(mut self, cents: impl Fn(f64) -> f64) -> Self {
        for (block, value) in self.cents.iter_mut().enumerate() {
            *value += cents((block as f64 + 0.5) * BLOCK_SECONDS);
        }
        self
    }
}

/// What the drift of a recording is measured from.
pub(crate) struct SpectralPeaks(TuningTracker);

impl SpectralPeaks {
    /// `signal` is mono, at [`PitchBands::RATE`].
    pub(crate) fn new(signal: &[f32]) -> Result<Self, unbraid_dsp::Error> {
        TuningTracker::new(signal, PitchBands::RATE, WINDOW).map(Self)
    }

    /// The drift from equal temperament, which is known only up to semitones: it starts within 50
    /// cents of 0, and may slip by a semitone where it moves fast.
    pub(crate) fn drift_from_scale(&self) -> PitchDrift {
        let drift = PitchDrift::of_blocks(self.0.follow_scale());
        let semitones = (drift.cents_at(0.0) / 100.0).round();
        drift.shifted(|_| -100.0 * semitones)
    }

    /// The drift from `notes`, which are at the recording's times.
    pub(crate) fn drift_from(&self, notes: &[Note]) -> PitchDrift {
        let mut sounding = vec![0u128; self.0.frame_count()];
        for note in notes.iter().filter(|note| !note.is_percussive) {
            let [first, end] = [note.start, note.end].map(|t| (t / FRAME_SECONDS).ceil() as usize);
            for pitches in sounding.iter_mut().take(end).skip(first) {
                *pitches |= 1 << note.pitch;
            }
        }
        PitchDrift::of_blocks(self.0.follow(|frame| {
            let pitches = (0..128u8).filter(|pitch| sounding[frame] >> pitch & 1 == 1);
            pitches.flat_map(|pitch| PARTIALS.map(|above| f64::from(pitch) + above)).collect()
        }))
    }
}
