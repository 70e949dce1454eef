//! From a file to a [`Recording`]: picks the decoder and words its failures.

mod collector;
mod delay;
mod ffmpeg;
mod ffprobe;
mod mp4_edit;
mod native;
mod ogg_end;
mod sbr;
mod wave;

use std::fs::File;
use std::io::{self, Read, Seek};
use std::panic::catch_unwind;
use std::path::Path;

use symphonia::core::io::ReadOnlySource;

use self::delay::Clues;
use crate::{Error, Recording};

/// Why decoding stopped, before the file's name is added.
enum Failure {
    Io(io::Error),
    Malformed(String),
    /// Something that `ffmpeg` may know.
    Unsupported(String),
    OverLimit(String),
    Spool(Error),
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
    let decode = || if path.is_file() { decode_file(path) } else { decode_pipe(path) };
    // The decoders are third-party code, and a damaged file must not take the caller down.
    let decoded = catch_unwind(decode)
        .unwrap_or_else(|_| Err(Failure::Malformed("the file is damaged".into())));
    let path = path.to_owned();
    match decoded {
        Ok(mut recording) => {
            for warning in &mut recording.warnings {
                *warning = format!("{}: {warning}", path.display());
            }
            recording.path = Some(path);
            Ok(recording)
        }
        Err(Failure::Io(source)) => Err(Error::Read { path, source }),
        Err(Failure::Malformed(reason)) => Err(Error::Malformed { path, reason }),
        Err(Failure::Unsupported(reason)) => Err(Error::Unsupported { path, reason }),
        Err(Failure::OverLimit(reason)) => {
            let mend = "If its header is right, convert it or cut it into pieces";
            Err(Error::OverLimit { path, reason, mend })
        }
        Err(Failure::Spool(error)) => Err(error),
    }
}

/// A pipe can neither seek nor be read twice, so it is copied first.
fn decode_pipe(path: &Path) -> Result<Recording, Failure> {
    let (mut pipe, mut copy) = (File::open(path)?, tempfile::NamedTempFile::new()?);
    io::copy(&mut pipe, &mut copy)?;
    decode_file(copy.path())
}

fn decode_file(path: &Path) -> Result<Recording, Failure> {
    let mut file = File::open(path)?;
    let mut magic = Vec::new();
    file.by_ref().take(12).read_to_end(&mut magic)?;
    let edit = if magic.get(4..8) == Some(b"ftyp") { mp4_edit::read(&mut file)? } else { None };
    file.rewind()?;
    let clues = Clues { stated: edit, path: Some(path) };
    let mut recording = match decode_built_in(file, &magic, clues) {
        Err(Failure::Unsupported(reason)) => {
            ffmpeg::decode(path, clues).unwrap_or(Err(Failure::Unsupported(reason)))
        }
        other => other,
    }?;
    if File::open(path).and_then(ogg_end::is_cut_short).unwrap_or(false) {
        let read = recording.duration();
        recording.warnings.push(format!("the file is cut short: read {read:.2} s"));
    }
    Ok(recording)
}

/// `magic` is the first twelve bytes of `file`.
fn decode_built_in(mut file: File, magic: &[u8], clues: Clues) -> Result<Recording, Failure> {
    if magic.is_empty() {
        return Err(Failure::Malformed("the file is empty".into()));
    }
    if wave::is_wave(magic) {
        let size = file.metadata()?.len();
        return decode_wave(file, Some(size), None);
    }
    if magic.starts_with(b"RIFX") {
        // Some versions of ffmpeg turn it into noise without a word.
        return Err(Failure::Malformed("big-endian WAV (RIFX) is not read".into()));
    }
    match native::decode(Box::new(file.try_clone()?), clues) {
        // Skipping to the chunks after the sound fails in a file cut short; a stream does not skip.
        Err(failure @ (Failure::Malformed(_) | Failure::Unsupported(_))) => {
            file.rewind()?;
            native::decode(Box::new(ReadOnlySource::new(file)), clues).or(Err(failure))
        }
        decoded => decoded,
    }
}

/// Keeps the `wanted` extent, or else the one that the header gives.
fn decode_wave(
    input: impl Read + Send + Sync + 'static,
    size: Option<u64>,
    wanted: Option<Extent>,
) -> Result<Recording, Failure> {
    let (stream, extent) = wave::normalise(input, size)?;
    let clues = Clues { stated: wanted.or(extent), path: None };
    native::decode(Box::new(ReadOnlySource::new(stream)), clues)
}
