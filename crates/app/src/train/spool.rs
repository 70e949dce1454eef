//! Matrices kept in a temporary file, so that a training set of any size needs the memory of one.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use nalgebra::DMatrix;

pub(super) struct Spool {
    file: File,
    /// Each matrix's first byte and shape.
    slots: Vec<(u64, (usize, usize))>,
}

impl Spool {
    pub(super) fn new() -> io::Result<Self> {
        Ok(Self { file: tempfile::tempfile()?, slots: Vec::new() })
    }

    pub(super) fn len(&self) -> usize {
        self.slots.len()
    }

    pub(super) fn push(&mut self, matrix: &DMatrix<f32>) -> io::Result<()> {
        self.slots.push((self.file.seek(SeekFrom::End(0))?, matrix.shape()));
        self.file.write_all(bytemuck::cast_slice(matrix.as_slice()))
    }

    pub(super) fn get(&self, index: usize) -> io::Result<DMatrix<f32>> {
        let ((offset, (rows, columns)), mut file) = (self.slots[index], &self.file);
        let mut values = vec![0.0; rows * columns];
        file.seek(SeekFrom::Start(offset))?;
        file.read_exact(bytemuck::cast_slice_mut(&mut values))?;
        Ok(DMatrix::from_vec(rows, columns, values))
    }

    pub(super) fn shape(&self, index: usize) -> (usize, usize) {
        self.slots[index].1
    }

    /// `matrix` must have the shape of the one it replaces.
    pub(super) fn replace(&mut self, index: usize, matrix: &DMatrix<f32>) -> io::Result<()> {
        debug_assert_eq!(matrix.shape(), self.shape(index));
        self.file.seek(SeekFrom::Start(self.slots[index].0))?;
        self.file.write_all(bytemuck::cast_slice(matrix.as_slice()))
    }
}
