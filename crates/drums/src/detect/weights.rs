//! What `cargo xtask drum-network` learned: the network's layers and an average stroke per class.

use std::sync::LazyLock;

use nalgebra::DMatrix;
use safetensors::SafeTensors;

static FILE: LazyLock<SafeTensors<'static>> = LazyLock::new(|| {
    SafeTensors::deserialize(include_bytes!("weights.safetensors"))
        .expect("the built-in weights are safetensors")
});

/// The tensor `name`, with its last dimension as the rows.
pub(crate) fn tensor(name: &str) -> DMatrix<f32> {
    let view = FILE.tensor(name).expect("the built-in weights have every layer");
    let rows = view.shape().last().copied().unwrap_or(1);
    // A bfloat16 is the upper half of an f32.
    let widen = |&half: &[u8; 2]| f32::from_bits(u32::from(u16::from_le_bytes(half)) << 16);
    let values: Vec<f32> = view.data().as_chunks().0.iter().map(widen).collect();
    DMatrix::from_vec(rows, values.len() / rows, values)
}
