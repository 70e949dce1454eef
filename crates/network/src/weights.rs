//! Weights as the training recipes store them: safetensors in bfloat16.

use nalgebra::DMatrix;
use safetensors::{Dtype, SafeTensorError, SafeTensors};

use crate::Layer;

/// Why weights cannot be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The bytes are not safetensors, or lack a tensor.
    #[error("the weights cannot be read: {0}")]
    Unreadable(#[from] SafeTensorError),
    /// The tensor of this name is not bfloat16, is empty, or is a bias of the wrong length.
    #[error("the tensor {0:?} has the wrong type or shape")]
    Unsuitable(String),
}

/// The named tensors of a network.
pub struct Weights<'a>(SafeTensors<'a>);

impl<'a> Weights<'a> {
    /// Reads the content of a safetensors file.
    pub fn from_bytes(bytes: &'a [u8]) -> Result<Self, Error> {
        Ok(Self(SafeTensors::deserialize(bytes)?))
    }

    /// The tensor `name`, with its last dimension as the rows.
    pub fn tensor(&self, name: &str) -> Result<DMatrix<f32>, Error> {
        let view = self.0.tensor(name)?;
        if view.dtype() != Dtype::BF16 || view.data().is_empty() {
            return Err(Error::Unsuitable(name.into()));
        }
        let rows = view.shape().last().copied().unwrap_or(1);
        // A bfloat16 is the upper half of an f32.
        let widen = |&half: &[u8; 2]| f32::from_bits(u32::from(u16::from_le_bytes(half)) << 16);
        let values: Vec<f32> = view.data().as_chunks().0.iter().map(widen).collect();
        Ok(DMatrix::from_vec(rows, values.len() / rows, values))
    }

    /// PyTorch's `Linear` layer `name`, from the tensors `name.weight` and `name.bias`.
    pub fn layer(&self, name: &str) -> Result<Layer, Error> {
        let bias_name = format!("{name}.bias");
        let (weight, bias) = (self.tensor(&format!("{name}.weight"))?, self.tensor(&bias_name)?);
        if bias.len() != weight.ncols() {
            return Err(Error::Unsuitable(bias_name));
        }
        let layer = Layer::from_fn(weight.nrows(), weight.ncols(), |i, o| weight[(i, o)]);
        Ok(layer.with_bias(bias.as_slice()))
    }
}

#[cfg(test)]
mod tests {
    use safetensors::tensor::TensorView;

    use super::*;
    use crate::Activation;

    #[test]
    fn a_stored_layer_is_read_and_an_unsuitable_one_is_named() {
        // 1, 2, -1 and 0.5.
        let data = [0x80, 0x3f, 0x00, 0x40, 0x80, 0xbf, 0x00, 0x3f];
        let view = |dtype, shape: &[usize]| {
            let bytes = 2 * shape.iter().product::<usize>();
            TensorView::new(dtype, shape.to_vec(), &data[..bytes]).unwrap()
        };
        let tensors = [
            ("good.weight", view(Dtype::BF16, &[2, 2])),
            ("good.bias", view(Dtype::BF16, &[2])),
            ("short.weight", view(Dtype::BF16, &[2, 2])),
            ("short.bias", view(Dtype::BF16, &[1])),
            ("half", view(Dtype::F16, &[2])),
        ];
        let bytes = safetensors::serialize(tensors, None).unwrap();
        let weights = Weights::from_bytes(&bytes).unwrap();
        let y = weights.layer("good").unwrap().map(&[10.0, 100.0], Activation::Linear);
        assert_eq!(y[..3], [211.0, 42.0, 0.0]);
        assert!(matches!(weights.layer("short"), Err(Error::Unsuitable(n)) if n == "short.bias"));
        assert!(matches!(weights.tensor("half"), Err(Error::Unsuitable(_))));
        assert!(matches!(weights.layer("absent"), Err(Error::Unreadable(_))));
        assert!(Weights::from_bytes(&bytes[..20]).is_err());
    }
}
