//! The autoencoders as methods: their defaults, and a trained network as a maker of stems.

use std::ops::Range;

use nalgebra::DMatrix;
use unbraid_nae::{Activation, Model, Settings, Trained, Update};

use super::{Axis, Fitted, Method};

impl Method {
    /// The autoencoder that this method starts from in every pipeline.
    pub(crate) fn autoencoder(self) -> Settings {
        let mut settings = Settings::default();
        settings.epochs = 20;
        if self == Self::DeepNae {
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

/// A trained network's decoder. It need not be linear, so its templates cannot stand in for it.
pub(crate) struct Decoder {
    model: Model,
    /// The network's axis and the recording's, for a network trained on other recordings.
    pub(super) axes: Option<(Axis, Axis)>,
}

impl Decoder {
    pub(super) fn decode(&self, activations: &DMatrix<f32>, frames: Range<usize>) -> DMatrix<f32> {
        let magnitudes = self.model.decode(activations, frames);
        match self.axes {
            Some((own, recording)) => own.warp(&magnitudes, recording),
            None => magnitudes,
        }
    }
}

impl From<Trained> for Fitted {
    fn from(trained: Trained) -> Self {
        Self { fit: trained.fit, decoder: Some(Decoder { model: trained.model, axes: None }) }
    }
}
