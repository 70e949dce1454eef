//! From a file's bytes to its text.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8};

/// Reads a text file of at most `limit` bytes: UTF-8, UTF-16 with a byte-order mark, or a legacy
/// code page, which is detected as web browsers detect it.
///
/// # Errors
/// If the file cannot be read, or of the kind [`ErrorKind::FileTooLarge`] if it is over the limit.
pub fn read_text(path: impl AsRef<Path>, limit: u64) -> io::Result<String> {
    let bytes = read_start(path.as_ref(), limit.saturating_add(1))?;
    if bytes.len() as u64 > limit {
        let problem = format!("the file is over the limit of {limit} bytes");
        return Err(io::Error::new(ErrorKind::FileTooLarge, problem));
    }
    Ok(decode(&bytes, None).into_owned())
}

/// At most `length` bytes of a file, which may be an endless pipe or device.
pub(crate) fn read_start(path: &Path, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(length).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// `code_page` counts only if the bytes are not Unicode. Without one it is detected.
pub(crate) fn decode<'a>(bytes: &'a [u8], code_page: Option<&'static Encoding>) -> Cow<'a, str> {
    let encoding = unicode(bytes).or(code_page).unwrap_or_else(|| detect_code_page(bytes));
    encoding.decode(bytes).0
}

/// The encoding of text that has a byte-order mark or is valid UTF-8.
pub(crate) fn unicode(bytes: &[u8]) -> Option<&'static Encoding> {
    let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding);
    marked.or_else(|| str::from_utf8(bytes).is_ok().then_some(UTF_8))
}

pub(crate) fn detect_code_page(bytes: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    detector.guess(None, Utf8Detection::Deny)
}
