//! NumPy's `.npy` files of two or three dimensions.
//!
//! The `npyz` crate does not serve here: it allocates whatever length a header claims, multiplies
//! the shape unchecked, and spells headers differently from NumPy, whose form users have been given.

mod header;

use std::io::{ErrorKind, Read};

use nalgebra::DMatrix;
use rayon::prelude::*;
use unbraid_numeric::prefer_huge_pages;

use self::header::Header;

/// Entries (2 GB once read) that a file may hold.
const MAX_FILE_ENTRIES: usize = 500_000_000;
/// The length of a third dimension.
const MAX_LAYERS: usize = 1024;
/// Entries that are read at a time; they stay in the cache until they are in place.
const SLAB: usize = 1 << 18;
/// An array with no entry above this has lost its digits as `f32`, whose least normal value is 1e-38.
const LEAST_PEAK: f32 = 1e-30;
/// Entries in a cache line.
const LINE: usize = 16;

/// Matrices of one shape: the slices `[:, :, i]` of an array, or the array itself.
#[derive(Debug, PartialEq)]
pub struct Array {
    /// At least one.
    pub layers: Vec<DMatrix<f32>>,
    /// Tells `(m, n, 1)` from `(m, n)`.
    pub has_third_dimension: bool,
}

impl Array {
    /// The array in `file`, or what is wrong with it. `length` is that of the whole file, if it is known.
    pub fn parse(mut file: &mut dyn Read, length: Option<u64>) -> Result<Self, String> {
        const CUT_SHORT: &str = "ends before its last entry; write it again";
        let (Header { dtype, fortran_order, shape }, header_length) = Header::read(&mut file)?;
        let number = Number::of(&dtype)?;
        let (rows, columns, layers) = dimensions(&shape)?;
        let entries = rows * columns * layers;
        if length.is_some_and(|length| {
            length < header_length as u64 + entries as u64 * number.size as u64
        }) {
            return Err(CUT_SHORT.into());
        }
        let mut bytes = Vec::new();
        let mut has_entries = false;
        let mut read = |values: &mut [f32]| {
            values.chunks_mut(SLAB).try_for_each(|values| {
                number.read(file, &mut bytes, values)?;
                has_entries = has_entries || bytes.iter().any(|&byte| byte & 0x7F != 0);
                Ok(())
            })
        };
        let mut values = vec![0.0; entries];
        prefer_huge_pages(&mut values);
        if fortran_order { read(&mut values) } else { read_by_rows(read, rows, &mut values) }
            .map_err(|error| {
                if error.kind() == ErrorKind::UnexpectedEof {
                    CUT_SHORT.into()
                } else {
                    format!("cannot be read: {error}")
                }
            })?;
        let is_narrowed = number.size > size_of::<f32>();
        if is_narrowed && has_entries && values.iter().all(|value| value.abs() < LEAST_PEAK) {
            return Err(format!(
                "has no entry above {LEAST_PEAK:e}, too small for the 32-bit floats that the fit uses; \
                 divide it by its largest entry"
            ));
        }
        let flat = DMatrix::from_vec(rows, columns * layers, values);
        let (column_step, layer_step) = if fortran_order { (1, columns) } else { (layers, 1) };
        let layer = |layer| {
            let indices: Vec<_> =
                (0..columns).map(|column| column * column_step + layer * layer_step).collect();
            flat.select_columns(&indices)
        };
        let layers = if layers == 1 { vec![flat] } else { (0..layers).map(layer).collect() };
        Ok(Self { layers, has_third_dimension: shape.len() == 3 })
    }
}

/// A file of 32-bit floats in NumPy's usual order, with `layers` as its third dimension if it
/// `has_third_dimension`.
pub fn to_bytes(layers: &[DMatrix<f32>], has_third_dimension: bool) -> Vec<u8> {
    let (rows, columns) = layers.first().map_or((0, 0), DMatrix::shape);
    let shape =
        [rows, columns].into_iter().chain(has_third_dimension.then_some(layers.len())).collect();
    let mut bytes = Header { dtype: "<f4".into(), fortran_order: false, shape }.to_bytes();
    let start = bytes.len();
    bytes.resize(start + 4 * rows * columns * layers.len(), 0);
    let (entries, _) = bytes[start..].as_chunks_mut::<4>();
    entries.par_chunks_mut((columns * layers.len()).max(1)).enumerate().for_each(
        |(row, entries)| {
            for (index, layer) in layers.iter().map(DMatrix::as_slice).enumerate() {
                for column in 0..columns {
                    entries[column * layers.len() + index] =
                        layer[column * rows + row].to_le_bytes();
                }
            }
        },
    );
    bytes
}

fn dimensions(shape: &[usize]) -> Result<(usize, usize, usize), String> {
    let written = shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" × ");
    let (rows, columns, layers) = match *shape {
        [rows, columns] => (rows, columns, 1),
        [rows, columns, layers] => (rows, columns, layers),
        _ => return Err(format!("has {} dimensions; reshape it to a matrix of 2", shape.len())),
    };
    match rows.saturating_mul(columns).saturating_mul(layers) {
        0 => Err(format!("is {written}, and so empty; give a matrix with entries")),
        entries if entries > MAX_FILE_ENTRIES || layers > MAX_LAYERS => Err(format!(
            "is {written}, over the limit of {MAX_FILE_ENTRIES} entries or {MAX_LAYERS} in a third dimension; split it up"
        )),
        _ => Ok((rows, columns, layers)),
    }
}

/// Fills column-major `values` from a source that gives one row after the other.
fn read_by_rows(
    mut read: impl FnMut(&mut [f32]) -> std::io::Result<()>,
    rows: usize,
    values: &mut [f32],
) -> std::io::Result<()> {
    let columns = values.len() / rows;
    let slab_rows = (SLAB / columns).max(LINE).min(rows);
    let mut slab = vec![0.0; slab_rows * columns];
    for first in (0..rows).step_by(slab_rows) {
        let count = slab_rows.min(rows - first);
        read(&mut slab[..count * columns])?;
        values.par_chunks_mut(rows).enumerate().with_min_len(4 * LINE).for_each(
            |(index, column)| {
                let mut row = 0;
                let column = &mut column[first..first + count];
                let slab = &slab[index..];
                while row < count {
                    column[row] = slab[row * columns];
                    row += 1;
                }
            },
        );
    }
    Ok(())
}

/// How an entry is stored.
struct Number {
    size: usize,
    big_endian: bool,
    /// Converts little-endian entries.
    convert: fn(&[u8], &mut [f32]),
}

impl Number {
    fn of(dtype: &str) -> Result<Self, String> {
        let big_endian = dtype.starts_with('>');
        macro_rules! stored_as {
            ($type:ty) => {{
                let convert = |bytes: &[u8], values: &mut [f32]| {
                    for (value, &bytes) in values.iter_mut().zip(bytes.as_chunks().0) {
                        *value = <$type>::from_le_bytes(bytes) as f32;
                    }
                };
                Ok(Self { size: size_of::<$type>(), big_endian, convert })
            }};
        }
        match dtype.trim_start_matches(['<', '>', '|']) {
            "f4" => stored_as!(f32),
            "f8" => stored_as!(f64),
            "b1" | "u1" => stored_as!(u8),
            "u2" => stored_as!(u16),
            "u4" => stored_as!(u32),
            "u8" => stored_as!(u64),
            "i1" => stored_as!(i8),
            "i2" => stored_as!(i16),
            "i4" => stored_as!(i32),
            "i8" => stored_as!(i64),
            "c8" | "c16" => {
                Err("holds complex numbers; save their magnitudes, numpy.abs(...)".into())
            }
            _ => Err(format!("holds the type {dtype:?}; convert it with .astype(numpy.float32)")),
        }
    }

    fn read(
        &self,
        file: &mut dyn Read,
        bytes: &mut Vec<u8>,
        values: &mut [f32],
    ) -> std::io::Result<()> {
        bytes.resize(values.len() * self.size, 0);
        file.read_exact(bytes)?;
        if self.big_endian {
            bytes.chunks_mut(self.size).for_each(<[u8]>::reverse);
        }
        (self.convert)(bytes, values);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn file(dtype: &str, fortran_order: bool, shape: &[usize], data: &[u8]) -> Vec<u8> {
        [&Header { dtype: dtype.into(), fortran_order, shape: shape.to_vec() }.to_bytes(), data]
            .concat()
    }

    fn parse(bytes: &[u8]) -> Result<Array, String> {
        Array::parse(&mut &*bytes, Some(bytes.len() as u64))
    }

    #[test]
    fn the_header_is_the_one_numpy_writes() {
        let bytes = to_bytes(&[DMatrix::from_row_slice(1, 2, &[1.0, 2.0])], false);
        let text =
            b"\x93NUMPY\x01\x00v\x00{'descr': '<f4', 'fortran_order': False, 'shape': (1, 2), }  ";
        assert!(bytes.starts_with(text) && bytes.len() == 136 && bytes[127] == b'\n');
    }

    #[test]
    fn both_orders_and_every_type_give_the_same_matrices() {
        let expected = DMatrix::from_row_slice(2, 3, &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0]);
        let doubles = [0.0, 3.0, 1.0, 4.0, 2.0, 5.0f64].map(f64::to_be_bytes).concat();
        let integers = [0, 1, 2, 3, 4, 5i32].map(i32::to_le_bytes).concat();
        for bytes in [file(">f8", true, &[2, 3], &doubles), file("<i4", false, &[2, 3], &integers)]
        {
            assert_eq!(parse(&bytes).unwrap().layers, std::slice::from_ref(&expected));
        }
        let second_layer = |order| {
            parse(&file("|u1", order, &[1, 3, 2], &[0, 1, 2, 3, 4, 5])).unwrap().layers.remove(1)
        };
        assert_eq!(second_layer(false).as_slice(), [1.0, 3.0, 5.0]);
        assert_eq!(second_layer(true).as_slice(), [3.0, 4.0, 5.0]);
    }

    #[test]
    fn several_slabs_survive_a_round_trip() {
        let layer =
            |lag| DMatrix::from_fn(300, 500, |row, column| (row * 1000 + column * 2 + lag) as f32);
        let array = Array { layers: vec![layer(0), layer(1)], has_third_dimension: true };
        assert!(parse(&to_bytes(&array.layers, true)).unwrap() == array);
    }

    #[test]
    fn what_cannot_be_read_is_named() {
        let refused = [
            (b"time,value".to_vec(), "not a NumPy file"),
            (b"PK\x03\x04....".to_vec(), ".npz"),
            (b"\x93NUMPY\x04\x00".to_vec(), "version 4"),
            (b"\x93NUMPY\x02\x00\xff\xff\xff\xff{".to_vec(), "damaged header"),
            (file("<c8", false, &[1, 1], &[0; 8]), "magnitudes"),
            (file("|O", false, &[1, 1], &[0; 8]), "astype"),
            (file("<f4", false, &[4], &[0; 16]), "1 dimensions"),
            (file("<f8", false, &[1, 1], &1e-60f64.to_le_bytes()), "divide it"),
            (file("<f4", false, &[0, 4], &[]), "empty"),
            (file("<f4", false, &[usize::MAX, usize::MAX], &[]), "limit"),
            (file("<f4", false, &[20_000, 20_000], &[0; 16]), "ends before"),
        ];
        for (bytes, cause) in refused {
            let problem = parse(&bytes).unwrap_err();
            assert!(problem.contains(cause), "{problem}");
        }
    }
}
