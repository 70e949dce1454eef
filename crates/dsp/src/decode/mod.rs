//! From encoded bytes to a [`Recording`]: picks the decoder and words its failures.

mod collector;
mod delay;
mod ffmpeg;
mod ffprobe;
mod mp4_edit;
mod native;
mod ogg_end;
mod sbr;
mod source;
mod wave;

use std::fs::File;
use std::io::{self, Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use symphonia::core::io::ReadOnlySource;

use self::delay::Clues;
use self::source::Source;
use crate::{Error, Recording};

/// Why decoding stopped, before the file's name is added.
enum Failure {
    Io(io::Error),
    Malformed(String),
    /// Something that `ffmpeg` may know.
    Unsupported(String),
    OverLimit(String),
    /// The decoded samples cannot be stored.
    Storage(Error),
}

impl Failure {
    fn named(self, path: &Path) -> Error {
        let path = path.to_owned();
        match self {
            Self::Io(source) => Error::Read { path, source },
            Self::Malformed(reason) => Error::Malformed { path, reason },
            Self::Unsupported(reason) => Error::Unsupported { path, reason },
            Self::OverLimit(reason) => {
                let mend = "If its header is right, convert it or cut it into pieces";
                Error::OverLimit { path, reason, mend }
            }
            Self::Storage(error) => error,
        }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => {
                Self::Malformed("the file ends inside its header".into())
            }
            _ => Self::Io(error),
        }
    }
}

/// The stretch of the decoder's output that is the recording, as far as the file says.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Extent {
    /// Seconds of encoder delay at the start.
    delay: f64,
    /// Seconds of sound after the delay.
    length: Option<f64>,
}

pub(crate) fn open(path: &Path) -> Result<Recording, Error> {
    if !path.is_file() {
        let pipe = File::open(path).map_err(|error| Failure::Io(error).named(path))?;
        return from_reader(path, pipe);
    }
    named(path, || decode_file(path))
}

/// A stream can neither seek nor be read twice, so it is copied first.
pub(crate) fn from_reader(name: &Path, mut reader: impl Read) -> Result<Recording, Error> {
    let mut copy = tempfile::NamedTempFile::new().map_err(Error::temporary)?;
    let mut buffer = vec![0; 1 << 16];
    loop {
        match reader.read(&mut buffer) {
            Ok(0) => return named(name, || decode_file(copy.path())),
            Ok(count) => copy.write_all(&buffer[..count]).map_err(Error::temporary)?,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(Failure::Io(error).named(name)),
        }
    }
}

pub(crate) fn from_bytes(name: &Path, bytes: Vec<u8>) -> Result<Recording, Error> {
    named(name, || decode(&Source::memory(bytes), None)).map_err(|error| match error {
        Error::Unsupported { path, reason } => Error::NotBuiltIn { path, reason },
        other => other,
    })
}

/// Runs `decode`, and puts `name` into its warnings or its error.
fn named(
    name: &Path,
    decode: impl FnOnce() -> Result<Recording, Failure>,
) -> Result<Recording, Error> {
    // The decoders are third-party code, and a damaged file must not take the caller down.
    let mut recording = catch_unwind(AssertUnwindSafe(decode))
        .unwrap_or_else(|_| Err(Failure::Malformed("the file is damaged".into())))
        .map_err(|failure| failure.named(name))?;
    for warning in &mut recording.warnings {
        *warning = format!("{}: {warning}", name.display());
    }
    recording.path = Some(name.to_owned());
    Ok(recording)
}

fn decode_file(path: &Path) -> Result<Recording, Failure> {
    decode(&Source::file(path)?, Some(path))
}

/// `ffmpeg` is tried only if the source has a `path`.
fn decode(source: &Source, path: Option<&Path>) -> Result<Recording, Failure> {
    let magic = source.bytes(0, 12)?;
    let is_mp4 = magic.get(4..8) == Some(b"ftyp");
    let stated = if is_mp4 { mp4_edit::read(&mut source.clone())? } else { None };
    let clues = Clues { stated, source: Some(source) };
    let mut recording = match decode_built_in(source, &magic, clues) {
        Err(Failure::Unsupported(reason)) => path
            .and_then(|path| ffmpeg::decode(path, clues))
            .unwrap_or(Err(Failure::Unsupported(reason))),
        other => other,
    }?;
    if ogg_end::is_cut_short(source.clone()).unwrap_or(false) {
        let read = recording.duration();
        recording.warnings.push(format!("the file is cut short: read {read:.2} s"));
    }
    Ok(recording)
}

/// `magic` is the first twelve bytes of `source`.
fn decode_built_in(source: &Source, magic: &[u8], clues: Clues) -> Result<Recording, Failure> {
    if magic.is_empty() {
        return Err(Failure::Malformed("the file is empty".into()));
    }
    if wave::is_wave(magic) {
        return decode_wave(source.clone(), Some(source), None);
    }
    if magic.starts_with(b"RIFX") {
        // Some versions of ffmpeg turn it into noise without a word.
        return Err(Failure::Malformed("big-endian WAV (RIFX) is not read".into()));
    }
    match native::decode(Box::new(source.clone()), clues) {
        // Skipping to the chunks after the sound fails in a file cut short; a stream does not skip.
        Err(failure @ (Failure::Malformed(_) | Failure::Unsupported(_))) => {
            native::decode(Box::new(ReadOnlySource::new(source.clone())), clues).or(Err(failure))
        }
        decoded => decoded,
    }
}

/// Keeps the `wanted` extent, or else the one that the header gives.
fn decode_wave(
    input: impl Read + Send + Sync + 'static,
    source: Option<&Source>,
    wanted: Option<Extent>,
) -> Result<Recording, Failure> {
    let (stream, extent) = wave::normalise(input, source.map(Source::len))?;
    let clues = Clues { stated: wanted.or(extent), source };
    native::decode(Box::new(ReadOnlySource::new(stream)), clues)
}
