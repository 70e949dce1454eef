//! Features in the recording's own tuning, whether that is steady or drifts.
//!
//! Spectral peaks give the tuning only up to whole semitones, so a curve that follows them can slip
//! by one. The score then says in which key each stretch is, and the curve is corrected.

use unbraid_dsp::{PitchBands, Stft, estimate_tuning};

use super::chroma::Chromagram;
use super::drift::{PitchDrift, SpectralPeaks};
use super::features::Features;
use super::structure::{CoarseSearch, KeyAndTempo};
use crate::{Error, Form, Note};

/// The tuning is steady if all but one of this many stretches lie within this many cents of the
/// whole. Set by hand; every piano in `docs/alignment.md` passes.
const STRETCHES: usize = 8;
const STEADY_CENTS: f64 = 15.0;
/// A given transposition holds at the start of the recording to within this many cents.
const GIVEN_KEY_CENTS: f64 = 75.0;

/// A recording's features, with its drift taken out.
pub(super) struct Tuned {
    pub(super) features: Features,
    pub(super) chromagram: Chromagram,
    /// The key is that at the start of the recording.
    pub(super) estimate: KeyAndTempo,
    /// In cents above A = 440 Hz at the start of the recording, from −50 to 50.
    pub(super) cents: f64,
    /// `None` where an instrument of fixed pitch holds the tuning.
    pub(super) peaks: Option<SpectralPeaks>,
}

impl Tuned {
    /// `signal` is mono, at [`PitchBands::RATE`]. `notes` are pitched, sorted and not empty.
    pub(super) fn new(
        signal: Vec<f32>,
        notes: &[Note],
        form: Option<&Form>,
        transposition: Option<i32>,
    ) -> Result<Self, Error> {
        let keep_magnitudes = notes.iter().any(|note| note.is_sustained);
        let search = |features: Features, cents: f64, key: Option<i32>| {
            let chromagram = Chromagram::new(&features);
            let estimate = CoarseSearch::new(&chromagram, notes, form).key_and_tempo(key);
            Self { features, chromagram, estimate, cents, peaks: None }
        };
        // The sound is asked as well as the score, since a choir's MIDI file often names a piano.
        let has_fixed_pitch = notes.iter().any(|note| !note.is_sustained);
        if has_fixed_pitch && let Some(cents) = steady_tuning(&signal)? {
            let bands = PitchBands::new(cents);
            let magnitudes = bands.magnitudes(&signal);
            drop(signal);
            let features = Features::new(bands, magnitudes, keep_magnitudes);
            return Ok(search(features, cents, transposition));
        }
        let following = |drift: &PitchDrift, key: Option<i32>| {
            let cents = drift.cents_at(0.0).clamp(-50.0, 50.0);
            let bands = PitchBands::new(cents);
            let magnitudes = bands.magnitudes_following(&signal, |t| drift.cents_at(t) - cents);
            search(Features::new(bands, magnitudes, keep_magnitudes), cents, key)
        };
        let peaks = SpectralPeaks::new(&signal)?;
        let drift = peaks.drift_from_scale();
        let mut tuned = following(&drift, transposition);
        let keys = CoarseSearch::new(&tuned.chromagram, notes, form).keys(tuned.estimate);
        let searched = tuned.estimate.semitones;
        if keys.semitones.iter().any(|&key| key != searched) {
            let at_start = drift.cents_at(0.0) + 100.0 * f64::from(keys.at(0.0) - searched);
            let is_near = transposition.is_some() && at_start.abs() < GIVEN_KEY_CENTS;
            let reference = if is_near { searched } else { keys.at(0.0) };
            let drift = drift.shifted(|time| 100.0 * f64::from(keys.at(time) - reference));
            drop(tuned);
            tuned = following(&drift, transposition.or(Some(reference)));
        }
        Ok(Self { peaks: Some(peaks), ..tuned })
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
