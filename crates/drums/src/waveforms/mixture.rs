//! The sound from which one drum's waveforms are estimated.

use nalgebra::DMatrix;
use unbraid_dsp::Audio;

/// The residual audio with one drum's waveforms added back, and what is expected of it.
pub(super) struct Mixture<'a> {
    pub(super) audio: &'a Audio,
    /// Samples between the frames of the powers.
    pub(super) hop: usize,
    /// The drum's own power, bands × frames.
    pub(super) own: &'a DMatrix<f32>,
    /// What is left of the other drums, which may repeat in step with this one.
    pub(super) other_drums: DMatrix<f32>,
    /// The accompaniment and the noise floor.
    pub(super) background: &'a DMatrix<f32>,
}

impl Mixture<'_> {
    /// The own, the other drums' and the background's power in the frame nearest to `sample`.
    pub(super) fn powers_at(&self, sample: f64) -> [&[f32]; 3] {
        let (bands, frames) = self.own.shape();
        let frame = ((sample / self.hop as f64).round() as usize).min(frames - 1);
        [self.own, &self.other_drums, self.background]
            .map(|power| &power.as_slice()[frame * bands..][..bands])
    }
}
