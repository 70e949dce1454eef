//! The header of a NumPy file: a magic string, a version and a Python dictionary.

use std::io::Read;

const MAGIC: &[u8; 6] = b"\x93NUMPY";
const NEWEST_VERSION: u8 = 3;
/// Bytes; NumPy writes about a hundred.
const MAX_HEADER: usize = 10_000;
const ALIGNMENT: usize = 64;

#[derive(Debug, PartialEq)]
pub(super) struct Header {
    /// Byte order, kind and size, such as `<f4`.
    pub(super) dtype: String,
    pub(super) fortran_order: bool,
    pub(super) shape: Vec<usize>,
}

impl Header {
    /// The header and its length in bytes, or what is wrong with it.
    pub(super) fn read(file: &mut impl Read) -> Result<(Self, usize), String> {
        let mut take = |count: usize| {
            let mut bytes = Vec::new();
            let read = file.take(count as u64).read_to_end(&mut bytes);
            read.map(|_| bytes).map_err(|error| format!("cannot be read: {error}"))
        };
        let major = match take(MAGIC.len() + 2)?.as_slice() {
            [magic @ .., major, _] if magic == MAGIC => *major,
            [b'P', b'K', ..] => {
                return Err("is an archive (.npz); save one array with numpy.save".into());
            }
            _ => return Err("is not a NumPy file; write it with numpy.save".into()),
        };
        if major > NEWEST_VERSION {
            return Err(format!(
                "is of NumPy format version {major}, and the newest known is {NEWEST_VERSION}; \
                 write it with numpy.lib.format.write_array(..., version=(1, 0))"
            ));
        }
        let length_bytes = take(if major == 1 { 2 } else { 4 })?;
        let length =
            length_bytes.iter().rev().fold(0, |length, &byte| length << 8 | usize::from(byte));
        let text = take(length.min(MAX_HEADER))?;
        let header = (text.len() == length).then(|| Self::parse(&String::from_utf8_lossy(&text)));
        let header = header.flatten().ok_or(
            "has a damaged header, or holds records; write a plain array of numbers with numpy.save",
        )?;
        Ok((header, MAGIC.len() + 2 + length_bytes.len() + length))
    }

    fn parse(text: &str) -> Option<Self> {
        let text = text.replace('"', "'").replace(char::is_whitespace, "");
        let after = |start: &str| text.split_once(start).map(|(_, rest)| rest);
        let (dtype, _) = after("'descr':'")?.split_once('\'')?;
        let (order, _) = after("'fortran_order':")?.split_once([',', '}'])?;
        let (shape, _) = after("'shape':(")?.split_once(')')?;
        // Python 2 wrote an L after long integers.
        let sizes = shape.split_terminator(',').map(|size| size.trim_end_matches('L').parse().ok());
        Some(Self {
            dtype: dtype.to_owned(),
            fortran_order: order.to_lowercase().parse().ok()?,
            shape: sizes.collect::<Option<_>>()?,
        })
    }

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let order = if self.fortran_order { "True" } else { "False" };
        let shape = self.shape.iter().map(usize::to_string).collect::<Vec<_>>().join(", ");
        let text = format!(
            "{{'descr': '{}', 'fortran_order': {order}, 'shape': ({shape}), }}",
            self.dtype
        );
        let before = MAGIC.len() + 4;
        let length = (before + text.len() + 1).next_multiple_of(ALIGNMENT) - before;
        let padded = format!("{text:width$}\n", width = length - 1);
        [MAGIC, &[1, 0][..], &(length as u16).to_le_bytes(), padded.as_bytes()].concat()
    }
}
