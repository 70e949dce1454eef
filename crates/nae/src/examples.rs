//! Training data, fetched one recording at a time.

use std::borrow::Cow;
use std::io;

use nalgebra::DMatrix;

use crate::Error;
use crate::checks::{check_entries, check_shape};
use crate::network::Shape;

/// One recording, or one stretch of it.
#[derive(Clone, Debug)]
pub struct Example<'a> {
    pub(crate) v: Cow<'a, DMatrix<f32>>,
    pub(crate) mask: Cow<'a, DMatrix<f32>>,
}

impl<'a> Example<'a> {
    /// The magnitudes `v` (bins × frames) with the `mask` (rank × frames) of what may sound when.
    pub fn new(v: &'a DMatrix<f32>, mask: &'a DMatrix<f32>) -> Self {
        Self { v: Cow::Borrowed(v), mask: Cow::Borrowed(mask) }
    }

    /// Like [`Example::new`], for matrices that may just have been read.
    pub fn fetched(v: Cow<'a, DMatrix<f32>>, mask: Cow<'a, DMatrix<f32>>) -> Self {
        Self { v, mask }
    }
}

/// A set of examples. Training holds only one at a time, so the rest can stay on disk.
pub trait Examples {
    /// How many there are.
    fn count(&self) -> usize;

    /// Example `index`, the same at every call.
    ///
    /// # Errors
    /// Whatever prevented reading it; training stops with [`Error::Example`].
    fn fetch(&self, index: usize) -> io::Result<Example<'_>>;
}

impl Examples for Example<'_> {
    fn count(&self) -> usize {
        1
    }

    fn fetch(&self, _: usize) -> io::Result<Example<'_>> {
        Ok(Example::new(&self.v, &self.mask))
    }
}

impl Examples for Vec<Example<'_>> {
    fn count(&self) -> usize {
        self.len()
    }

    fn fetch(&self, index: usize) -> io::Result<Example<'_>> {
        self.get(index).ok_or(io::ErrorKind::NotFound)?.fetch(0)
    }
}

/// Examples that were validated against a network's shape, with their level.
#[derive(Clone, Copy)]
pub(crate) struct Data<'a> {
    examples: &'a dyn Examples,
    shape: Shape,
    /// The root mean square of all magnitudes, or 1 for silence.
    pub(crate) level: f32,
    /// The sum of all magnitudes, divided by the level.
    pub(crate) mass: f64,
    /// Whether the mask allows anything in a frame that is not silent. If not, zeros are the
    /// right answer and no sign of a dead network.
    pub(crate) is_audible: bool,
}

impl<'a> Data<'a> {
    pub(crate) fn validate(examples: &'a dyn Examples, shape: Shape) -> Result<Self, Error> {
        let mut data = Self { examples, shape, level: 1.0, mass: 0.0, is_audible: false };
        let mut energy = 0.0;
        let mut entries = 0;
        for index in 0..examples.count() {
            let Example { v, mask } = data.fetch(index)?;
            check_entries("the data", &v)?;
            check_entries("the mask", &mask)?;
            for (frame, allowed) in v.as_slice().chunks(shape.bins).zip(mask.column_iter()) {
                let sum = frame.iter().map(|&x| f64::from(x)).sum::<f64>();
                energy += frame.iter().map(|&x| f64::from(x).powi(2)).sum::<f64>();
                data.mass += sum;
                data.is_audible |= sum > 0.0 && allowed.max() > 0.0;
            }
            entries += v.len();
        }
        if entries == 0 {
            return Err(Error::Empty("frames"));
        }
        let level = (energy / entries as f64).sqrt() as f32;
        if level.is_normal() {
            data.level = level;
            data.mass /= f64::from(level);
        } else {
            data.is_audible = false;
        }
        Ok(data)
    }

    pub(crate) fn count(&self) -> usize {
        self.examples.count()
    }

    pub(crate) fn fetch(&self, index: usize) -> Result<Example<'a>, Error> {
        let example =
            self.examples.fetch(index).map_err(|source| Error::Example { index, source })?;
        let frames = example.v.ncols();
        check_shape("the data", &example.v, (self.shape.bins, frames))?;
        check_shape("the mask", &example.mask, (self.shape.rank, frames))?;
        Ok(example)
    }
}
