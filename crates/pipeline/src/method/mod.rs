//! The common interface of all methods: a spectrogram and initial factors in, a fitted model out.

mod autoencoder;
mod warp;

use std::borrow::Cow;
use std::ops::Range;
use std::sync::OnceLock;

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};
use unbraid_numeric::{Factors, Fit, Loss, PackedTemplates};

use self::autoencoder::Decoder;
pub(crate) use self::autoencoder::note_autoencoder;
pub(crate) use self::warp::Axis;
use crate::{Error, Progress, Result};

/// The model that is fitted to a spectrogram.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// Nonnegative matrix factorisation: a template is one spectrum.
    #[default]
    Nmf,
    /// Nonnegative matrix factor deconvolution: a template lasts several frames.
    Nmfd,
    /// A shallow nonnegative autoencoder.
    Nae,
    /// A convolutional autoencoder, whose decoder is the model of NMFD.
    Cae,
    /// A deep autoencoder with structured dropout, in which a note's spectrum follows its level.
    /// For drums, and in the thesis's recipe, it is [`StackedNae`](Self::StackedNae).
    DeepNae,
    /// For a score only: the notes of voices and of bowed and blown instruments are combs of
    /// partials whose pitch moves, and all others are NMF's templates in the same fit.
    Harmonic,
    /// Ewert and Sandler's deep autoencoder: a plain stack of hidden layers, with structured dropout.
    StackedNae,
}

impl Method {
    /// Refuses a method that cannot work without a score.
    pub(crate) fn check_without_score(self) -> Result<()> {
        let refusal = "the method `harmonic` follows the notes of a score; choose `nmf` or `nmfd`";
        match self {
            Self::Harmonic => Err(Error::conflict("method", refusal)),
            _ => Ok(()),
        }
    }

    pub(crate) fn is_autoencoder(self) -> bool {
        matches!(self, Self::Nae | Self::Cae | Self::DeepNae | Self::StackedNae)
    }

    /// Whether its templates are meant to last several frames.
    pub(crate) fn is_convolutive(self) -> bool {
        matches!(self, Self::Nmfd | Self::Cae)
    }
}

/// A method with the settings of each family, borrowed from a pipeline's settings.
#[derive(Clone, Copy)]
pub(crate) struct Solver<'a> {
    pub(crate) method: Method,
    pub(crate) nmf: &'a unbraid_nmf::Settings,
    pub(crate) nae: &'a unbraid_nae::Settings,
    /// The pipeline's seed, which is added to the autoencoder's own.
    pub(crate) seed: u64,
}

/// A fitted model of any method.
pub(crate) struct Fitted {
    pub(crate) fit: Fit,
    /// Without one, the factors are the whole model.
    decoder: Option<Decoder>,
    /// The factors' templates, once they have been multiplied.
    packed: OnceLock<PackedTemplates>,
}

impl From<Fit> for Fitted {
    fn from(fit: Fit) -> Self {
        Self { fit, decoder: None, packed: OnceLock::new() }
    }
}

impl Solver<'_> {
    /// Fits `v` (bins × frames) from `start`, whose zeros are the constraints and whose templates
    /// have as many frames as the method should use.
    pub(crate) fn fit(
        &self,
        v: &DMatrix<f32>,
        start: Factors,
        progress: &dyn Progress,
    ) -> Result<Fitted> {
        let mut observer = progress.observer("fitting");
        let fitted = if self.method.is_autoencoder() {
            unbraid_nae::fit(v, start, &self.seeded_nae(), &mut observer)?.into()
        } else {
            unbraid_nmf::fit(v, start, self.nmf, &mut observer)?.into()
        };
        progress.checkpoint("fitting", 1.0)?;
        Ok(fitted)
    }

    /// The loss that [`fit`](Self::fit) traces, unless the decoder is more than its templates.
    pub(crate) fn linear_loss(&self) -> Option<Loss> {
        if !self.method.is_autoencoder() {
            return Some(self.nmf.loss);
        }
        let decoder = &self.nae.decoder;
        (decoder.hidden_layers == 0 && self.nae.levels == 1 && !decoder.bias)
            .then_some(self.nae.loss)
    }

    pub(crate) fn seeded_nae(&self) -> unbraid_nae::Settings {
        let mut settings = self.nae.clone();
        settings.seed = settings.seed.wrapping_add(self.seed);
        settings
    }
}

impl Fitted {
    /// The magnitudes of each stem over `frames`. `shares` splits any range of frames of the
    /// fitted activations into one rank × frames matrix per stem.
    pub(crate) fn decode(
        &self,
        frames: Range<usize>,
        shares: impl FnOnce(Range<usize>) -> Vec<DMatrix<f32>>,
    ) -> Vec<DMatrix<f32>> {
        // Earlier activations still sound through the later frames of their templates.
        let factors = &self.fit.factors;
        let first = frames.start.saturating_sub(factors.lags() - 1);
        let wanted = frames.start - first..frames.end - first;
        let decode = |share: &DMatrix<f32>| match &self.decoder {
            Some(decoder) => decoder.decode(share, wanted.clone()),
            None => self.packed().convolve_frames(share, factors.lags(), wanted.clone()),
        };
        shares(first..frames.end).iter().map(decode).collect()
    }

    fn packed(&self) -> &PackedTemplates {
        // Not `get_or_init`: packing uses the pool, whose next job here may be to ask again.
        self.packed.get().unwrap_or_else(|| {
            let packed = PackedTemplates::new(self.fit.factors.templates());
            self.packed.get_or_init(|| packed)
        })
    }

    /// Factors whose product is the model's magnitudes, as the phase filter needs: a network's
    /// levels count as components of their own. For hidden layers they are an approximation.
    pub(crate) fn linear_factors(&self) -> Result<Cow<'_, Factors>> {
        let factors = &self.fit.factors;
        let Some(templates) = self.decoder.as_ref().and_then(Decoder::level_templates) else {
            return Ok(Cow::Borrowed(factors));
        };
        let activations = self.linear_activations(factors.activations().clone());
        Ok(Cow::Owned(Factors::convolutive(templates, activations)?))
    }

    /// A share of the fitted activations, as activations of the [linear factors](Self::linear_factors).
    pub(crate) fn linear_activations(&self, share: DMatrix<f32>) -> DMatrix<f32> {
        self.decoder.as_ref().and_then(|decoder| decoder.by_level(&share)).unwrap_or(share)
    }

    /// This model, fitted on its `own` axis, as one of a recording on another.
    pub(crate) fn warped(mut self, own: Axis, recording: Axis) -> Result<Self> {
        let (templates, activations) = self.fit.factors.into_parts();
        let templates = templates.iter().map(|template| own.warp(template, recording)).collect();
        self.fit.factors = Factors::convolutive(templates, activations)?;
        self.packed.take();
        if let Some(decoder) = &mut self.decoder {
            decoder.axes = Some((own, recording));
        }
        Ok(self)
    }
}
