//! Writing WAV. The `hound` crate does not serve: it takes a sample at a time, and no channel mask.

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};

/// Format tags.
const PCM: u16 = 1;
const FLOAT: u16 = 3;
const EXTENSIBLE: u16 = 0xFFFE;
/// What follows the format tag in the GUID of an extensible header's subformat.
const GUID_TAIL: [u8; 14] = [0, 0, 0, 0, 0x10, 0, 0x80, 0, 0, 0xAA, 0, 0x38, 0x9B, 0x71];
/// Samples that are converted at a time.
const RUN: usize = 1 << 15;

pub(super) struct WavWriter {
    file: BufWriter<File>,
    /// The body of the `fmt ` chunk.
    format: Vec<u8>,
    data_bytes: usize,
}

impl WavWriter {
    /// Samples of 32 `bits` are floats. The `mask` is left out of the plain header of 16-bit mono
    /// and stereo.
    pub(super) fn new(
        file: BufWriter<File>,
        rate: u32,
        channels: u16,
        bits: u16,
        mask: u32,
    ) -> io::Result<Self> {
        let tag = if bits == 32 { FLOAT } else { PCM };
        let is_extensible = channels > 2 || bits > 16;
        let frame_bytes = channels * (bits / 8);
        let mut format = Vec::new();
        format.extend(if is_extensible { EXTENSIBLE } else { tag }.to_le_bytes());
        format.extend(channels.to_le_bytes());
        format.extend(rate.to_le_bytes());
        format.extend(rate.saturating_mul(frame_bytes.into()).to_le_bytes());
        format.extend(frame_bytes.to_le_bytes());
        format.extend(bits.to_le_bytes());
        if is_extensible {
            format.extend(22u16.to_le_bytes());
            format.extend(bits.to_le_bytes());
            format.extend(mask.to_le_bytes());
            format.extend(tag.to_le_bytes());
            format.extend(GUID_TAIL);
        }
        let mut writer = Self { file, format, data_bytes: 0 };
        writer.write_header()?;
        Ok(writer)
    }

    /// Adds interleaved `samples`, each as the bytes that `encode` gives.
    pub(super) fn write<const BYTES: usize>(
        &mut self,
        samples: &[f32],
        encode: impl Fn(f32) -> [u8; BYTES],
    ) -> io::Result<()> {
        self.data_bytes += BYTES * samples.len();
        samples.chunks(RUN).try_for_each(|run| {
            let encoded: Vec<_> = run.iter().map(|&sample| encode(sample)).collect();
            self.file.write_all(encoded.as_flattened())
        })
    }

    pub(super) fn finish(mut self) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(0))?;
        self.write_header()?;
        self.file.flush()
    }

    fn write_header(&mut self) -> io::Result<()> {
        let size = |bytes: usize| (bytes as u32).to_le_bytes();
        let parts: [&[u8]; 7] = [
            b"RIFF",
            &size(20 + self.format.len() + self.data_bytes),
            b"WAVEfmt ",
            &size(self.format.len()),
            &self.format,
            b"data",
            &size(self.data_bytes),
        ];
        self.file.write_all(&parts.concat())
    }
}
