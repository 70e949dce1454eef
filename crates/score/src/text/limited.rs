//! Reading a file that may be of any size.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// Bytes that tell what kind of file it is.
const HEAD_BYTES: u64 = 4096;

/// What [`read_limited`] read.
#[doc(hidden)]
pub struct Limited {
    /// The whole file, unless it is too large or unwanted; then at least its head.
    pub bytes: Vec<u8>,
    pub is_too_large: bool,
}

/// Reads `path` if it has at most `limit` bytes and its head `is_wanted`.
#[doc(hidden)]
pub fn read_limited(path: &Path, limit: u64, is_wanted: fn(&[u8]) -> bool) -> io::Result<Limited> {
    let file = File::open(path)?;
    let stated = file.metadata()?.len();
    let mut bytes = Vec::new();
    (&file).take(HEAD_BYTES).read_to_end(&mut bytes)?;
    if stated <= limit && is_wanted(&bytes) {
        // A pipe or a device states no length, so the reading is bounded as well.
        file.take(limit).read_to_end(&mut bytes)?;
    }
    Ok(Limited { is_too_large: stated.max(bytes.len() as u64) > limit, bytes })
}
