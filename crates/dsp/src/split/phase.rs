//! Splitting overlapping partials by their phase.
//!
//! A steady partial's phase advances by the same angle from each frame to the next. That angle is
//! [measured](super::advances) for every template and bin, or follows from a known pitch. A
//! [Kalman smoother](super::kalman) then follows each part through the frames in which another
//! shares the bin, which a real mask cannot do.
//!
//! The constants were chosen on three pairs of MAPS excerpts and on three sampled pianos.

use std::ops::Range;

use nalgebra::DMatrix;
use unbraid_numeric::LANES;

use super::advances::TemplateAdvances;
use super::mixture::{Magnitudes, Mixture};
use super::slots::Slots;
use super::smoothed::Smoothed;
use crate::Error;

/// Higher partials hold too little energy to repay the work.
pub(super) const STEADY_TOP_HZ: f64 = 3000.0;
/// Above this, the phase of a moving pitch is too unsure to repay the work. Chosen on Bach10.
pub(super) const MOVING_TOP_HZ: f64 = 1800.0;
/// Seconds in which a steady partial's correlation with its past falls to 1/e.
const COHERENCE_TIME: f64 = 0.85;
/// Window lengths that are smoothed on each side of a task's own frames. Set by hand.
pub(super) const CONTEXT_WINDOWS: usize = 2;

/// The phase advances of all parts.
pub(super) struct PhaseFilter<'a> {
    /// The bins that are filtered: whole blocks.
    pub(super) bins: usize,
    pub(super) measured: Option<TemplateAdvances<'a>>,
    pub(super) known: Option<Box<KnownAdvances<'a>>>,
}

/// Gives the advances of a part, in so many bins, in some frames.
type KnownAdvances<'a> = dyn Fn(usize, usize, Range<usize>) -> DMatrix<f32> + Sync + 'a;

/// The frames that are smoothed for the sake of `run`.
pub(super) fn context(mixture: &Mixture, run: Range<usize>) -> Range<usize> {
    let margin = CONTEXT_WINDOWS * mixture.stft.window() / mixture.stft.hop();
    run.start.saturating_sub(margin)..mixture.frames().min(run.end + margin)
}

impl PhaseFilter<'_> {
    /// One without advances, up to `top_hz` and within the `modelled` bins. `None` if there is
    /// nothing to split: a single part, or less than a block of bins.
    pub(super) fn new(mixture: &Mixture, top_hz: f64, modelled: usize) -> Option<Self> {
        let top = (top_hz / mixture.stft.bin_hz(mixture.audio.rate)) as usize;
        let bins = top.min(modelled) / LANES * LANES;
        (mixture.parts > 1 && bins > 0).then_some(Self { bins, measured: None, known: None })
    }

    /// Smooths `frames`, in which the parts have these `magnitudes`.
    pub(super) fn smooth(
        &self,
        mixture: &Mixture,
        frames: Range<usize>,
        magnitudes: &Magnitudes,
    ) -> Result<Smoothed, Error> {
        let Mixture { audio, stft, .. } = *mixture;
        let slots = Slots::assign(magnitudes);
        let advances = self.advances(mixture.parts, &slots.parts(), frames.clone())?;
        let channels = audio.channels.len();
        let mut workspace = stft.workspace();
        let analyse = |frame| {
            let mut spectra = mixture.empty_spectra(channels);
            mixture.analyse(0..channels, frame, &mut workspace, &mut spectra);
            spectra
        };
        let blocks = self.bins.min(magnitudes.bins()) / LANES;
        let decay = (-(stft.hop() as f64) / f64::from(audio.rate) / COHERENCE_TIME).exp() as f32;
        Ok(Smoothed::new(
            frames.map(analyse).collect(),
            slots,
            blocks,
            magnitudes,
            &advances,
            decay,
        ))
    }

    /// The advances of each of `parts` in `frames`, measured and known together. They are empty but
    /// for the `wanted` parts.
    fn advances(
        &self,
        parts: usize,
        wanted: &[usize],
        frames: Range<usize>,
    ) -> Result<Vec<DMatrix<f32>>, Error> {
        let shape = (2 * self.bins, frames.len());
        let measured = self.measured.as_ref();
        let measured =
            measured.map(|templates| templates.within(parts, frames.clone())).transpose()?;
        let mut advances = vec![DMatrix::zeros(0, 0); parts];
        for &part in wanted {
            advances[part] = match &measured {
                Some(of_part) => of_part(part),
                None => DMatrix::zeros(shape.0, shape.1),
            };
            let Some(known) = &self.known else { continue };
            let more = known(part, self.bins, frames.clone());
            if more.shape() != shape {
                return Err(Error::Invalid(format!("the advances must be matrices of {shape:?}")));
            }
            advances[part] += more;
        }
        Ok(advances)
    }
}
