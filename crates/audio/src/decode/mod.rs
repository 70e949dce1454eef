//! From encoded bytes to a [`Recording`]: picks the decoder and words its failures.

mod block;
mod codec;
mod collector;
mod container;
mod ffmpeg;
mod source;

use std::fs::File;
use std::io::{self, Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use symphonia::core::errors::Error as Symphonia;

use self::collector::Collector;
use self::source::Source;
use crate::{Error, Recording, Shape};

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
    fn malformed(reason: &str) -> Self {
        Self::Malformed(reason.into())
    }

    fn unsupported(reason: &str) -> Self {
        Self::Unsupported(reason.into())
    }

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

impl From<Symphonia> for Failure {
    fn from(error: Symphonia) -> Self {
        match error {
            Symphonia::IoError(error) => error.into(),
            // Some files that symphonia calls malformed are only unusual.
            other => Self::Unsupported(other.to_string()),
        }
    }
}

/// The part of the decoder's output that is the recording, as far as the file says.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Extent {
    /// Seconds of encoder delay at the start.
    delay: f64,
    /// Seconds of sound after the delay.
    length: Option<f64>,
    /// Whether `length` is an editor's cut. Otherwise much more sound shows it to be wrong.
    is_edit: bool,
}

pub(crate) fn open(path: &Path) -> Result<Recording, Error> {
    if !path.is_file() {
        let pipe = File::open(path).map_err(|error| Failure::Io(error).named(path))?;
        return from_reader(path, pipe);
    }
    named(path, || decode_file(path))
}

pub(crate) fn stated_shape(path: &Path) -> Option<Shape> {
    // Reading from a pipe would take away its first bytes.
    let source = path.is_file().then(|| Source::file(path))?.ok()?;
    let input = symphonia::core::io::MediaSourceStream::new(Box::new(source), Default::default());
    let probe = symphonia::default::get_probe();
    let reader = probe.probe(&Default::default(), input, Default::default(), Default::default());
    let reader = reader.ok()?;
    let track = reader.default_track(symphonia::core::formats::TrackType::Audio)?;
    let parameters = track.codec_params.as_ref()?.audio()?;
    Some(Shape {
        rate: parameters.sample_rate?,
        channels: parameters.channels.as_ref()?.count(),
        frames: track.num_frames?.try_into().ok()?,
        channel_mask: None,
    })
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
        .unwrap_or_else(|_| Err(Failure::malformed("the file is damaged")))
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
    let mut collector = Collector::new(source);
    match container::read(source, &mut collector).and_then(|()| collector.finish()) {
        Err(failure @ Failure::Unsupported(_)) => {
            path.and_then(|path| ffmpeg::decode(path, source)).unwrap_or(Err(failure))
        }
        other => other,
    }
}

/// The number that `bytes` hold, most significant first.
fn big_endian(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

/// The number that `bytes` hold, least significant first.
fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

/// The `width` bytes at `at`, or none if `bytes` ends before they do.
fn field(bytes: &[u8], at: usize, width: usize) -> &[u8] {
    bytes.get(at..at + width).unwrap_or_default()
}
