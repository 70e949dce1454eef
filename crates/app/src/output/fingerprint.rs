//! Telling whether a file is still what it was.

use std::fmt;
use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

/// A file's size and CRC-32. It guards against accident, not against forgery.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Fingerprint {
    bytes: u64,
    checksum: u32,
}

impl Fingerprint {
    pub(super) fn of(path: &Path) -> io::Result<Self> {
        let mut file = BufReader::with_capacity(1 << 18, File::open(path)?);
        let mut hasher = crc32fast::Hasher::new();
        let mut bytes = 0;
        loop {
            let block = file.fill_buf()?;
            let count = block.len();
            if count == 0 {
                return Ok(Self { bytes, checksum: hasher.finalize() });
            }
            hasher.update(block);
            file.consume(count);
            bytes += count as u64;
        }
    }

    pub(super) fn parse(text: &str) -> Option<Self> {
        let (bytes, checksum) = text.split_once(':')?;
        Some(Self { bytes: bytes.parse().ok()?, checksum: u32::from_str_radix(checksum, 16).ok()? })
    }

    /// Whether `path` is a plain file with this fingerprint.
    pub(super) fn matches(self, path: &Path) -> bool {
        path.symlink_metadata().is_ok_and(|file| file.is_file() && file.len() == self.bytes)
            && Self::of(path).is_ok_and(|found| found == self)
    }
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}:{:08x}", self.bytes, self.checksum)
    }
}
