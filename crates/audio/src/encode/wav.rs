//! Writing WAV with hound.
//!
//! Its header is corrected at the end. hound marks mono as front left and ignores speaker positions,
//! and SoX warns about an extensible header for floats unless that goes on for two more bytes.

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};

use hound::{SampleFormat, WavSpec};

/// Positions in an extensible header.
const FORMAT_SIZE: u64 = 16;
const FORMAT_TAG: u64 = 20;
const EXTENSION: u64 = 36;
const CHANNEL_MASK: u64 = 40;
const DATA_CHUNK: u64 = 60;

pub(super) struct WavWriter {
    samples: hound::WavWriter<BufWriter<File>>,
    /// The same file.
    header: File,
    channel_mask: u32,
    /// Bytes of silence before the samples, which become part of the header.
    spare: u32,
}

impl WavWriter {
    /// Samples of 32 `bits` are floats.
    pub(super) fn new(
        file: BufWriter<File>,
        sample_rate: u32,
        channels: u16,
        bits: u16,
        channel_mask: u32,
    ) -> io::Result<Self> {
        let sample_format = if bits == 32 { SampleFormat::Float } else { SampleFormat::Int };
        let spec = WavSpec { channels, sample_rate, bits_per_sample: bits, sample_format };
        let header = file.get_ref().try_clone()?;
        let samples = hound::WavWriter::new(file, spec).map_err(failed)?;
        // Two frames, so that a reader that stops after the usual fields sees only empty chunks.
        let spare_samples = if bits == 32 && channels > 2 { 2 * u32::from(channels) } else { 0 };
        let mut writer = Self { samples, header, channel_mask, spare: 4 * spare_samples };
        writer.write((0..spare_samples).map(|_| 0.0))?;
        Ok(writer)
    }

    /// Adds interleaved `samples`.
    pub(super) fn write(
        &mut self,
        mut samples: impl Iterator<Item: hound::Sample>,
    ) -> io::Result<()> {
        samples.try_for_each(|sample| self.samples.write_sample(sample)).map_err(failed)
    }

    /// The faster way for samples of 16 bits.
    pub(super) fn write_short(
        &mut self,
        samples: impl ExactSizeIterator<Item = i32>,
    ) -> io::Result<()> {
        let mut run = self.samples.get_i16_writer(samples.len() as u32);
        samples.for_each(|sample| run.write_sample(sample));
        run.flush().map_err(failed)
    }

    pub(super) fn finish(self) -> io::Result<()> {
        let Self { samples, mut header, channel_mask, spare } = self;
        let (spec, count) = (samples.spec(), samples.len());
        samples.finalize().map_err(failed)?;
        let mut put = |position, bytes: &[u8]| {
            header.seek(SeekFrom::Start(position)).and_then(|_| header.write_all(bytes))
        };
        match (spec.bits_per_sample, spec.channels) {
            // The plain header has no speakers.
            (16, ..=2) => Ok(()),
            // The plain header for floats, and a chunk of padding in place of the extension.
            (32, ..=2) => {
                put(FORMAT_SIZE, &18u32.to_le_bytes())?;
                put(FORMAT_TAG, &3u16.to_le_bytes())?;
                put(EXTENSION, b"\0\0JUNK\x0E\0\0\0")
            }
            (32, _) => {
                put(FORMAT_SIZE, &(40 + spare).to_le_bytes())?;
                put(CHANNEL_MASK, &channel_mask.to_le_bytes())?;
                put(DATA_CHUNK, &[0; 8])?;
                put(
                    DATA_CHUNK + u64::from(spare),
                    &[*b"data", (4 * count - spare).to_le_bytes()].concat(),
                )
            }
            _ => put(CHANNEL_MASK, &channel_mask.to_le_bytes()),
        }
    }
}

fn failed(error: hound::Error) -> io::Error {
    match error {
        hound::Error::IoError(error) => error,
        other => io::Error::other(other),
    }
}
