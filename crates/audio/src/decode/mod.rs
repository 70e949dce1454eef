//! From encoded bytes to a [`Recording`]: picks the decoder and words its failures.

mod codec;
mod collector;
mod container;
mod failure;
mod ffmpeg;
mod fields;
mod source;

use std::fs::File;
use std::io::{self, Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use self::collector::Collector;
use self::failure::Failure;
use self::source::Source;
use crate::error::Error;
use crate::recording::Recording;
use crate::shape::Shape;

impl Recording {
    /// Decodes a file, going by its content and not its name, with any encoder delay removed.
    ///
    /// PCM, FLAC, ALAC, MP3, AAC-LC, Vorbis and Opus are built in, in their usual containers. Anything
    /// else goes through `ffmpeg` when that is on the `PATH`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        if !path.is_file() {
            let pipe = File::open(path).map_err(|error| Failure::Io(error).named(path))?;
            return from_reader(path, pipe);
        }
        named(path, || decode_file(path))
    }

    /// Decodes the `bytes` of a file with the built-in decoders, using no disk and no other program.
    /// `name` stands for them in warnings and errors.
    pub fn from_bytes(name: &str, bytes: impl Into<Vec<u8>>) -> Result<Self, Error> {
        let source = Source::memory(bytes);
        named(Path::new(name), || decode(&source, None)).map_err(|error| match error {
            Error::Unsupported { path, reason } => Error::NotBuiltIn { path, reason },
            other => other,
        })
    }

    /// Decodes a stream, such as standard input, as [`open`](Self::open) does a file. It is copied
    /// to a temporary file first. `name` stands for it in warnings and errors.
    pub fn from_reader(name: &str, reader: impl Read) -> Result<Self, Error> {
        from_reader(Path::new(name), reader)
    }
}

/// The shape that a file's header states, found without decoding it. `None` if the header does not
/// say or cannot be read; [`Recording::open`] then tells. A file that is joined from several, or
/// is cut short, may prove to have another length.
pub fn stated_shape(path: impl AsRef<Path>) -> Option<Shape> {
    // Reading from a pipe would take away its first bytes.
    let path = Some(path.as_ref()).filter(|path| path.is_file())?;
    let source = Source::file(path).ok()?;
    catch_unwind(AssertUnwindSafe(|| container::stated_shape(&source))).ok()?
}

/// A stream can neither seek nor be read twice, so it is copied first.
fn from_reader(name: &Path, mut reader: impl Read) -> Result<Recording, Error> {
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

/// Runs `decode`, and puts `name` into its warnings or its error.
fn named(
    name: &Path,
    decode: impl FnOnce() -> Result<Recording, Failure>,
) -> Result<Recording, Error> {
    // The decoders are third-party code, and a damaged file must not take the caller down.
    let mut recording = catch_unwind(AssertUnwindSafe(decode))
        .unwrap_or_else(|_| Err(Failure::malformed("the file is damaged, and its reader failed")))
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
        Err(failure @ (Failure::Unsupported(_) | Failure::Damaged)) => {
            let is_damaged = matches!(failure, Failure::Damaged);
            let decoded = path.and_then(|path| ffmpeg::decode(path, source));
            let mut recording = decoded.unwrap_or(Err(failure))?;
            let tells =
                |warning: &String| warning.contains("damaged") || warning.contains("cut short");
            if is_damaged && !recording.warnings.iter().any(tells) {
                let warning =
                    "the file seems to be damaged or cut short; some sound may be missing";
                recording.warnings.push(warning.into());
            }
            Ok(recording)
        }
        other => other,
    }
}
