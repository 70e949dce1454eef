//! From a file to a [`Recording`]: picks the decoder and words its failures.

mod collector;
mod ffmpeg;
mod mp4_edit;
mod native;
mod ogg_end;
mod wave;

use std::fs::File;
use std::io::{self, Read, Seek};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use symphonia::core::io::ReadOnlySource;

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
    // The decoders are third-party code, and a damaged file must not take the caller down.
    let built_in = catch_unwind(AssertUnwindSafe(|| decode_built_in(path)))
        .unwrap_or_else(|_| Err(Failure::Malformed("the file is damaged".into())));
    let decoded = match built_in {
        Err(Failure::Unsupported(reason)) => {
            ffmpeg::decode(path).unwrap_or(Err(Failure::Unsupported(reason)))
        }
        other => other,
    };
    let path = path.to_owned();
    match decoded {
        Ok(mut recording) => {
            // Opening a pipe again would wait for a writer that has gone.
            if path.is_file() && File::open(&path).and_then(ogg_end::is_cut_short).unwrap_or(false)
            {
                recording
                    .warnings
                    .push(format!("the file is cut short: read {:.2} s", recording.duration()));
            }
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

fn decode_built_in(path: &Path) -> Result<Recording, Failure> {
    let mut file = File::open(path)?;
    if !file.metadata()?.is_file() {
        // A pipe cannot seek, which some containers need.
        let mut copy = tempfile::tempfile()?;
        io::copy(&mut file, &mut copy)?;
        copy.rewind()?;
        file = copy;
    }
    let size = file.metadata()?.len();
    if size == 0 {
        return Err(Failure::Malformed("the file is empty".into()));
    }
    let mut magic = Vec::new();
    file.by_ref().take(12).read_to_end(&mut magic)?;
    file.rewind()?;
    if wave::is_wave(&magic) {
        return decode_wave(file, Some(size));
    }
    if magic.starts_with(b"RIFX") {
        // Some versions of ffmpeg turn it into noise without a word.
        return Err(Failure::Malformed("big-endian WAV (RIFX) is not read".into()));
    }
    let edit = if magic.get(4..8) == Some(b"ftyp") { mp4_edit::read(&mut file)? } else { None };
    file.rewind()?;
    match native::decode(Box::new(file.try_clone()?), edit) {
        // Skipping to the chunks after the sound fails in a file cut short; a stream does not skip.
        Err(failure @ (Failure::Malformed(_) | Failure::Unsupported(_))) => {
            file.rewind()?;
            native::decode(Box::new(ReadOnlySource::new(file)), edit).or(Err(failure))
        }
        decoded => decoded,
    }
}

fn decode_wave(
    input: impl Read + Send + Sync + 'static,
    size: Option<u64>,
) -> Result<Recording, Failure> {
    let (stream, extent) = wave::normalise(input, size)?;
    native::decode(Box::new(ReadOnlySource::new(stream)), extent)
}
