//! Matrices that overflow into a temporary file, so that a training set may be of any size.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use nalgebra::DMatrix;

/// Entries (64 MB) that stay in memory.
const HELD_ENTRIES: usize = 16 << 20;

pub(super) struct Spool {
    /// Made once memory is full.
    file: Option<File>,
    slots: Vec<Slot>,
    /// Entries that memory still has room for.
    room: usize,
}

enum Slot {
    Held(DMatrix<f32>),
    Stored { offset: u64, shape: (usize, usize) },
}

impl Spool {
    pub(super) fn new() -> Self {
        Self { file: None, slots: Vec::new(), room: HELD_ENTRIES }
    }

    pub(super) fn len(&self) -> usize {
        self.slots.len()
    }

    pub(super) fn push(&mut self, matrix: DMatrix<f32>) -> io::Result<()> {
        let slot = match self.room.checked_sub(matrix.len()) {
            Some(room) => {
                self.room = room;
                Slot::Held(DMatrix::zeros(0, 0))
            }
            None => {
                if self.file.is_none() {
                    self.file = Some(tempfile::tempfile()?);
                }
                Slot::Stored { offset: self.file()?.seek(SeekFrom::End(0))?, shape: matrix.shape() }
            }
        };
        self.slots.push(slot);
        self.replace(self.slots.len() - 1, matrix)
    }

    pub(super) fn get(&self, index: usize) -> io::Result<Cow<'_, DMatrix<f32>>> {
        match &self.slots[index] {
            Slot::Held(matrix) => Ok(Cow::Borrowed(matrix)),
            &Slot::Stored { offset, shape: (rows, columns) } => {
                let mut values = vec![0.0; rows * columns];
                let mut file = self.file()?;
                file.seek(SeekFrom::Start(offset))?;
                file.read_exact(bytemuck::cast_slice_mut(&mut values))?;
                Ok(Cow::Owned(DMatrix::from_vec(rows, columns, values)))
            }
        }
    }

    pub(super) fn shape(&self, index: usize) -> (usize, usize) {
        match &self.slots[index] {
            Slot::Held(matrix) => matrix.shape(),
            Slot::Stored { shape, .. } => *shape,
        }
    }

    /// `matrix` must have the shape of the one it replaces.
    pub(super) fn replace(&mut self, index: usize, matrix: DMatrix<f32>) -> io::Result<()> {
        match &mut self.slots[index] {
            Slot::Held(held) => *held = matrix,
            &mut Slot::Stored { offset, .. } => {
                let mut file = self.file()?;
                file.seek(SeekFrom::Start(offset))?;
                file.write_all(bytemuck::cast_slice(matrix.as_slice()))?;
            }
        }
        Ok(())
    }

    fn file(&self) -> io::Result<&File> {
        self.file.as_ref().ok_or(io::ErrorKind::NotFound.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matrices_come_back_from_memory_and_from_the_file() {
        let matrix =
            |seed: usize| DMatrix::from_fn(2, 3, |row, column| (seed + 10 * row + column) as f32);
        let mut spool = Spool { room: 8, ..Spool::new() };
        (0..4).for_each(|seed| spool.push(matrix(seed)).unwrap());
        [0, 2].into_iter().for_each(|index| spool.replace(index, matrix(50 + index)).unwrap());
        for (index, seed) in [50, 1, 52, 3].into_iter().enumerate() {
            let found = spool.get(index).unwrap();
            assert_eq!((&*found, matches!(found, Cow::Borrowed(_))), (&matrix(seed), index == 0));
        }
    }
}
