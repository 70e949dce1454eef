//! NumPy's `.npy` files of two or three dimensions.

use std::io::{self, BufReader, ErrorKind, Read};

use nalgebra::DMatrix;
use npyz::{Deserialize, NpyFile, NpyHeader, Order, WriteOptions, WriterBuilder};
use rayon::prelude::*;
use unbraid_numeric::prefer_huge_pages;

/// Bytes of a header; NumPy writes about a hundred.
const MAX_HEADER: usize = 10_000;
/// Entries (2 GB once read) that a file may hold.
const MAX_FILE_ENTRIES: u64 = 500_000_000;
/// The length of a third dimension.
const MAX_LAYERS: u64 = 1024;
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
    /// The array in `file`, or what is wrong with it. `length` is that of the whole file, if it is
    /// known. Integers, Booleans and 64-bit floats are converted.
    pub fn parse(file: &mut dyn Read, length: Option<u64>) -> Result<Self, String> {
        let (header, header_bytes) = read_header(file)?;
        let (rows, columns, layers) = dimensions(header.shape())?;
        let has_third_dimension = header.shape().len() == 3;
        let fortran_order = header.order() == Order::Fortran;
        let dtype = header.dtype().descr();
        let entry_bytes = header.dtype().num_bytes().unwrap_or(0) as u64;
        let needed = header.len().saturating_mul(entry_bytes).saturating_add(header_bytes);
        let file = NpyFile::with_header(header, BufReader::with_capacity(SLAB, file));
        let mut has_doubles = false;
        let values = match dtype.trim_matches(['\'', '<', '>', '|']) {
            _ if length.is_some_and(|length| length < needed) => {
                Err(ErrorKind::UnexpectedEof.into())
            }
            "f4" => entries(file, |entry: f32| entry),
            "f8" => entries(file, |entry: f64| {
                has_doubles |= entry != 0.0;
                entry as f32
            }),
            "b1" => entries(file, |entry: bool| entry.into()),
            "u1" => entries(file, |entry: u8| entry.into()),
            "u2" => entries(file, |entry: u16| entry.into()),
            "u4" => entries(file, |entry: u32| entry as f32),
            "u8" => entries(file, |entry: u64| entry as f32),
            "i1" => entries(file, |entry: i8| entry.into()),
            "i2" => entries(file, |entry: i16| entry.into()),
            "i4" => entries(file, |entry: i32| entry as f32),
            "i8" => entries(file, |entry: i64| entry as f32),
            "c8" | "c16" => {
                return Err("holds complex numbers; save their magnitudes, numpy.abs(...)".into());
            }
            _ => {
                return Err(format!(
                    "holds the type {dtype}; convert it with .astype(numpy.float32)"
                ));
            }
        };
        let values = values.map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => "ends before its last entry; write it again".into(),
            _ => format!("cannot be read: {error}"),
        })?;
        if has_doubles && values.iter().all(|value| value.abs() < LEAST_PEAK) {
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
        Ok(Self { layers, has_third_dimension })
    }
}

/// A file of 32-bit floats in NumPy's usual order, with `layers` as its third dimension if it
/// `has_third_dimension`. The layers must have one shape.
pub fn to_bytes(layers: &[DMatrix<f32>], has_third_dimension: bool) -> Vec<u8> {
    let (rows, columns) = layers.first().map_or((0, 0), DMatrix::shape);
    let shape = [rows, columns, layers.len()].map(|size| size as u64);
    let shape = &shape[..2 + usize::from(has_third_dimension)];
    let places = (0..rows).flat_map(|row| (0..columns).map(move |column| (row, column)));
    let entries = places.flat_map(|place| layers.iter().map(move |layer| layer[place]));
    let mut bytes = Vec::new();
    let writer = WriteOptions::new().default_dtype().shape(shape).writer(&mut bytes).begin_nd();
    writer.and_then(|mut writer| writer.extend(entries)).expect("writing to memory cannot fail");
    bytes
}

/// The header and its length in bytes. npyz would allocate whatever length it claims, recurse into
/// any depth of brackets and multiply the shape unchecked, so those are looked at first.
fn read_header(file: &mut dyn Read) -> Result<(NpyHeader, u64), String> {
    const DAMAGED: &str =
        "has a damaged header, or holds records; write a plain array of numbers with numpy.save";
    let mut take = |count: usize| {
        let mut bytes = Vec::new();
        let read = file.take(count as u64).read_to_end(&mut bytes);
        read.map(|_| bytes).map_err(|error| format!("cannot be read: {error}"))
    };
    let magic = take(8)?;
    let size = match magic[..] {
        [0x93, b'N', b'U', b'M', b'P', b'Y', major, _] => match major {
            1 => take(2)?,
            2 | 3 => take(4)?,
            _ => {
                return Err(format!(
                    "is of NumPy format version {major}, and the newest known is 3; write it with \
                     numpy.lib.format.write_array(..., version=(1, 0))"
                ));
            }
        },
        [b'P', b'K', ..] => {
            return Err("is an archive (.npz); save one array with numpy.save".into());
        }
        _ => return Err("is not a NumPy file; write it with numpy.save".into()),
    };
    let length = size.iter().rev().fold(0, |length, &byte| length << 8 | usize::from(byte));
    let mut text = take(length.min(MAX_HEADER))?;
    let count = |among: &[u8]| text.iter().filter(|byte| among.contains(byte)).count();
    if text.len() < length || count(b"{[(") > 2 || count(b"0123456789") > 19 {
        return Err(DAMAGED.into());
    }
    // Python 2 wrote an L after long integers.
    text.iter_mut().filter(|byte| **byte == b'L').for_each(|byte| *byte = b' ');
    let bytes = [magic, size, text].concat();
    Ok((NpyHeader::from_reader(&bytes[..]).map_err(|_| DAMAGED)?, bytes.len() as u64))
}

fn dimensions(shape: &[u64]) -> Result<(usize, usize, usize), String> {
    let written = shape.iter().map(u64::to_string).collect::<Vec<_>>().join(" × ");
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
        _ => Ok((rows as usize, columns as usize, layers as usize)),
    }
}

/// All the entries of `file`, column after column.
fn entries<T: Deserialize>(
    file: NpyFile<impl Read>,
    mut convert: impl FnMut(T) -> f32,
) -> io::Result<Vec<f32>> {
    let (rows, order) = (file.shape()[0] as usize, file.order());
    let mut values = vec![0.0; file.len() as usize];
    prefer_huge_pages(&mut values);
    let mut entries = file.data::<T>().map_err(io::Error::other)?;
    let mut read = |values: &mut [f32]| {
        for (value, entry) in values.iter_mut().zip(&mut entries) {
            *value = convert(entry?);
        }
        Ok(())
    };
    match order {
        Order::Fortran => read(&mut values)?,
        Order::C => read_by_rows(&mut read, rows, &mut values)?,
    }
    Ok(values)
}

/// Fills column-major `values` from a source that gives one row after the other.
fn read_by_rows(
    read: &mut dyn FnMut(&mut [f32]) -> io::Result<()>,
    rows: usize,
    values: &mut [f32],
) -> io::Result<()> {
    let columns = values.len() / rows;
    let slab_rows = (SLAB / columns).max(LINE).min(rows);
    let mut slab = vec![0.0; slab_rows * columns];
    for first in (0..rows).step_by(slab_rows) {
        let count = slab_rows.min(rows - first);
        read(&mut slab[..count * columns])?;
        values.par_chunks_mut(rows).enumerate().with_min_len(4 * LINE).for_each(
            |(index, column)| {
                for (row, entry) in column[first..first + count].iter_mut().enumerate() {
                    *entry = slab[row * columns + index];
                }
            },
        );
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn file(dtype: &str, fortran_order: bool, shape: &[usize], data: &[u8]) -> Vec<u8> {
        let order = if fortran_order { "True" } else { "False" };
        let shape: String = shape.iter().map(|size| format!("{size}L, ")).collect();
        let text =
            format!("{{'descr': '{dtype}', 'fortran_order': {order}, 'shape': ({shape})}}\n");
        [b"\x93NUMPY\x01\x00", &[text.len() as u8, 0][..], text.as_bytes(), data].concat()
    }

    fn parse(bytes: &[u8]) -> Result<Array, String> {
        Array::parse(&mut &*bytes, Some(bytes.len() as u64))
    }

    #[test]
    fn floats_are_written_row_by_row() {
        let bytes = to_bytes(&[DMatrix::from_row_slice(2, 2, &[1.0, 2.0, 3.0, 4.0])], false);
        assert!(String::from_utf8_lossy(&bytes).contains("f4', 'fortran_order': False"));
        assert!(bytes.ends_with([1.0, 2.0, 3.0, 4.0].map(f32::to_ne_bytes).as_flattened()));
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
            (file("<f4", false, &[1 << 20, 1 << 20], &[]), "limit"),
            (file("<f4", false, &[usize::MAX, usize::MAX], &[]), "damaged header"),
            ([b"\x93NUMPY\x01\x00\x00\x20".as_slice(), &[b'('; 8192]].concat(), "damaged header"),
            (file("<f4", false, &[20_000, 20_000], &[0; 16]), "ends before"),
        ];
        for (bytes, cause) in refused {
            let problem = parse(&bytes).unwrap_err();
            assert!(problem.contains(cause), "{problem}");
        }
    }
}
