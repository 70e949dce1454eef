//! What `cargo xtask drum-network` learned: the network's layers and an average stroke per class.

use std::sync::LazyLock;

use nalgebra::DMatrix;
use unbraid_network::{Layer, Weights};

static FILE: LazyLock<Weights<'static>> = LazyLock::new(|| {
    Weights::from_bytes(include_bytes!("weights.safetensors"))
        .expect("the built-in weights are safetensors")
});

/// The tensor `name`, with its last dimension as the rows.
pub(crate) fn tensor(name: &str) -> DMatrix<f32> {
    FILE.tensor(name).expect("the built-in weights have every tensor")
}

pub(super) fn layer(name: &str) -> Layer {
    FILE.layer(name).expect("the built-in weights have every layer")
}
