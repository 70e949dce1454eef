//! Aligns in the recording's own tuning, whether that is steady or drifts.
//!
//! Spectral peaks alone give the tuning only up to whole semitones, and only roughly where singers
//! disagree. So a drifting recording is aligned along up to four curves, and the alignment that explains
//! most is kept: the peaks' own curve, the same with the semitones that the score finds, and twice
//! the curve measured from the best notes so far.

use unbraid_dsp::{PitchBands, Stft, estimate_tuning};

use crate::Error;
use crate::aligner::{Aligner, Tuned};
use crate::alignment::Alignment;
use crate::chroma::Chromagram;
use crate::confidence::{ACCEPTED, Passage};
use crate::drift::{PitchDrift, SpectralPeaks};
use crate::features::Features;

/// The tuning is steady if all but one of this many stretches lie within this many cents of the
/// whole. Set by hand; every piano in `docs/evaluation.md` passes.
const STRETCHES: usize = 8;
const STEADY_CENTS: f64 = 15.0;
/// A given transposition holds at the start of the recording to within this many cents.
const GIVEN_KEY_CENTS: f64 = 75.0;
/// A measured curve is tried if it lies this far, half a band, from the one that was followed.
const MISTUNED_CENTS: f64 = 25.0;
const MEASURED_CURVES: usize = 2;

/// `signal` is mono, at [`PitchBands::RATE`].
pub(crate) fn align_in_tune(aligner: &Aligner, signal: Vec<f32>) -> Result<Alignment, Error> {
    // The sound is asked as well as the score, since a choir's MIDI file often names a piano.
    let has_fixed_pitch = aligner.pitched.iter().any(|note| !note.is_sustained);
    if has_fixed_pitch && let Some(cents) = steady_tuning(&signal)? {
        let bands = PitchBands::new(cents);
        let magnitudes = bands.magnitudes(&signal);
        drop(signal);
        let features = Features::new(bands, magnitudes, &aligner.pitched);
        return aligner.run(in_key(aligner, features, cents, aligner.transposition), None);
    }
    let peaks = SpectralPeaks::new(&signal)?;
    let search = DriftSearch { aligner, signal: &signal, peaks: &peaks };
    let drift = peaks.drift_from_scale();
    let tuned = search.following(&drift, aligner.transposition);
    let key = tuned.estimate.semitones;
    let keys = aligner.coarse(&tuned.chromagram).keys(tuned.estimate);
    let mut best = aligner.run(tuned, Some(&peaks))?;
    let mut followed = drift.clone();
    if keys.semitones.iter().any(|&other| other != key) {
        let corrected = drift.shifted(|time| 100.0 * f64::from(keys.at(time) - key));
        if let Some(better) = search.improve(&best, corrected, key)? {
            (best, followed) = better;
        }
    }
    for _ in 0..MEASURED_CURVES {
        // Notes that match nothing tell nothing about the tuning.
        if best.confidence == 0.0 || best.drift.distance(&followed) < MISTUNED_CENTS {
            break;
        }
        let Some(better) = search.improve(&best, best.drift.clone(), best.transposition)? else {
            break;
        };
        (best, followed) = better;
    }
    Ok(best)
}

/// Whether `alignment` is accepted, and its confidence summed over its seconds. The mean would favour
/// one that leaves out what it cannot follow.
fn merit(alignment: &Alignment) -> (bool, f64) {
    let sum = |passage: &Passage| f64::from(passage.confidence) * (passage.end - passage.start);
    (alignment.confidence >= ACCEPTED, alignment.passages.iter().map(sum).sum())
}

/// Finds the tempo, and the key unless it is known.
fn in_key(aligner: &Aligner, features: Features, cents: f64, key: Option<i32>) -> Tuned {
    let chromagram = Chromagram::new(&features);
    let keys = key.map_or((-5..=6).collect(), |key| vec![key]);
    let estimate = aligner.coarse(&chromagram).key_and_tempo(&keys);
    Tuned { features, chromagram, estimate, cents }
}

struct DriftSearch<'a> {
    aligner: &'a Aligner<'a>,
    signal: &'a [f32],
    peaks: &'a SpectralPeaks,
}

impl DriftSearch<'_> {
    fn following(&self, drift: &PitchDrift, key: Option<i32>) -> Tuned {
        let cents = drift.cents_at(0.0).clamp(-50.0, 50.0);
        let bands = PitchBands::new(cents);
        let magnitudes = bands.magnitudes_following(self.signal, |t| drift.cents_at(t) - cents);
        in_key(self.aligner, Features::new(bands, magnitudes, &self.aligner.pitched), cents, key)
    }

    /// Aligns along `drift`, which counts from the score transposed by `key`. If that beats `best`,
    /// returns the alignment and the same drift counted from its own transposition.
    fn improve(
        &self,
        best: &Alignment,
        drift: PitchDrift,
        key: i32,
    ) -> Result<Option<(Alignment, PitchDrift)>, Error> {
        let at_start = drift.cents_at(0.0);
        let is_given = self.aligner.transposition.is_some();
        if is_given && at_start.abs() > GIVEN_KEY_CENTS {
            return Ok(None);
        }
        let semitones = if is_given { 0.0 } else { (at_start / 100.0).round() };
        let drift = drift.shifted(|_| -100.0 * semitones);
        let tuned = self.following(&drift, Some(key + semitones as i32));
        let alignment = self.aligner.run(tuned, Some(self.peaks))?;
        Ok((merit(&alignment) > merit(best)).then_some((alignment, drift)))
    }
}

/// The tuning in cents, unless it changes. Judged on a few hundred windows, spread evenly.
fn steady_tuning(signal: &[f32]) -> Result<Option<f64>, unbraid_dsp::Error> {
    const WINDOW: usize = 2048;
    let stride = (signal.len() / 300).max(WINDOW);
    let sample: Vec<f32> =
        signal.chunks(stride).flat_map(|c| &c[..c.len().min(WINDOW)]).copied().collect();
    let stft = Stft::new(WINDOW, WINDOW / 2)?;
    let magnitude = stft.magnitude(&[&sample], 0..stft.frame_count(sample.len()), stft.bins() / 3);
    let tuning = |frames: &[usize]| {
        estimate_tuning(&magnitude.select_columns(frames), stft.bin_hz(PitchBands::RATE))
    };
    // Only the odd frames lie within one piece of the signal.
    let frames: Vec<usize> = (1..magnitude.ncols()).step_by(2).collect();
    let whole = tuning(&frames);
    let differs =
        |frames: &&[usize]| ((tuning(frames) - whole + 150.0) % 100.0 - 50.0).abs() > STEADY_CENTS;
    let stretches = frames.chunks(frames.len().div_ceil(STRETCHES).max(1));
    Ok((stretches.filter(differs).count() <= 1).then_some(whole))
}
