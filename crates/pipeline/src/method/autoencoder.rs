//! The autoencoders as methods: their defaults, and a trained network as a maker of stems.

use std::ops::Range;

use nalgebra::DMatrix;
use unbraid_nae::{Activation, Model, Settings, Start, Trained, Update};

use super::{Axis, Fitted, Method};

impl Method {
    /// The autoencoder that this method starts from in every pipeline.
    pub(crate) fn autoencoder(self) -> Settings {
        let mut settings = Settings::default();
        settings.epochs = 20;
        if matches!(self, Self::DeepNae | Self::StackedNae) {
            settings.encoder.hidden_layers = 2;
            settings.decoder.hidden_layers = 1;
            settings.hidden_activation = Activation::CentredSigmoid;
            settings.pretraining_epochs = 10;
            settings.epochs = 10;
            settings.batch_frames = 256;
            settings.encoder.nonnegative = false;
            for side in [&mut settings.encoder, &mut settings.decoder] {
                side.update = Update::Adam;
                side.rate = 0.02;
                side.relative = true;
            }
        }
        settings
    }
}

/// The network of `deep-nae` for the notes of a score: gain layers in the encoder, and a decoder
/// whose spectra follow each note's level. Chosen on four sampled and two acoustic pianos.
pub(crate) fn note_autoencoder() -> Settings {
    let mut settings = Method::Nae.autoencoder();
    settings.gain_width = 128;
    settings.gain_rate = 0.001;
    settings.levels = 3;
    settings.kl_epsilon = 1e-4;
    settings.dropout_exponent = 0.75;
    settings.pretraining_epochs = 4;
    settings.batch_frames = 128;
    settings.run_frames = 4;
    settings.encoder.start = Start::Random;
    for side in [&mut settings.encoder, &mut settings.decoder] {
        side.update = Update::Adam;
        side.rate = 0.01;
        side.relative = true;
    }
    settings
}

/// A trained network's decoder. It need not be linear, so its templates cannot stand in for it.
pub(crate) struct Decoder {
    model: Model,
    /// The network's axis and the recording's, for a network trained on other recordings.
    pub(super) axes: Option<(Axis, Axis)>,
}

impl Decoder {
    pub(super) fn decode(&self, activations: &DMatrix<f32>, frames: Range<usize>) -> DMatrix<f32> {
        self.on_recordings_axis(self.model.decode(activations, frames))
    }

    pub(super) fn level_templates(&self) -> Option<Vec<DMatrix<f32>>> {
        let templates = self.model.level_templates()?.into_iter();
        Some(templates.map(|template| self.on_recordings_axis(template)).collect())
    }

    pub(super) fn by_level(&self, activations: &DMatrix<f32>) -> Option<DMatrix<f32>> {
        self.model.by_level(activations)
    }

    fn on_recordings_axis(&self, spectra: DMatrix<f32>) -> DMatrix<f32> {
        match self.axes {
            Some((own, recording)) => own.warp(&spectra, recording),
            None => spectra,
        }
    }
}

impl From<Trained> for Fitted {
    fn from(trained: Trained) -> Self {
        Self { decoder: Some(Decoder { model: trained.model, axes: None }), ..trained.fit.into() }
    }
}
