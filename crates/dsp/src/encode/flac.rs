//! Streams frames from flacenc to a file; its own entry point holds the whole stream in memory.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};

use flacenc::bitsink::ByteSink;
use flacenc::component::{BitRepr, Stream, StreamInfo};
use flacenc::error::{Verified, Verify};
use flacenc::source::{Context, Fill, FrameBuf};

const BLOCK_FRAMES: usize = 4096;

pub(super) struct FlacWriter {
    file: BufWriter<File>,
    config: Verified<flacenc::config::Encoder>,
    info: StreamInfo,
    /// Counts the frames and sums their MD5.
    context: Context,
    block: FrameBuf,
    /// Interleaved samples that do not yet fill a block.
    pending: Vec<i32>,
}

impl FlacWriter {
    pub(super) fn new(
        file: BufWriter<File>,
        rate: u32,
        channels: usize,
        bits: u16,
    ) -> io::Result<Self> {
        let mut writer = Self {
            file,
            config: flacenc::config::Encoder::default()
                .into_verified()
                .map_err(|(_, e)| failed(e))?,
            info: StreamInfo::new(rate as usize, channels, bits.into()).map_err(failed)?,
            context: Context::new(bits.into(), channels),
            block: FrameBuf::with_size(channels, BLOCK_FRAMES).map_err(failed)?,
            pending: Vec::new(),
        };
        writer.write_header()?;
        Ok(writer)
    }

    pub(super) fn write(&mut self, samples: impl Iterator<Item = i32>) -> io::Result<()> {
        for sample in samples {
            self.pending.push(sample);
            if self.pending.len() == BLOCK_FRAMES * self.info.channels() {
                self.encode_pending()?;
            }
        }
        Ok(())
    }

    pub(super) fn finish(mut self) -> io::Result<()> {
        if !self.pending.is_empty() {
            self.encode_pending()?;
        }
        // The shorter last block does not count, or decoders take the size for variable.
        self.info.set_block_sizes(BLOCK_FRAMES, BLOCK_FRAMES).map_err(failed)?;
        self.info.set_md5_digest(&self.context.md5_digest());
        self.file.rewind()?;
        self.write_header()?;
        self.file.flush()
    }

    fn encode_pending(&mut self) -> io::Result<()> {
        (&mut self.block, &mut self.context).fill_interleaved(&self.pending).map_err(failed)?;
        self.pending.clear();
        let number = self.context.current_frame_number().unwrap_or(0);
        let frame = flacenc::encode_fixed_size_frame(&self.config, &self.block, number, &self.info)
            .map_err(failed)?;
        self.info.update_frame_info(&frame);
        self.emit(&frame)
    }

    fn write_header(&mut self) -> io::Result<()> {
        self.emit(&Stream::with_stream_info(self.info.clone()))
    }

    fn emit(&mut self, component: &impl BitRepr) -> io::Result<()> {
        let mut bytes = ByteSink::new();
        component.write(&mut bytes).map_err(failed)?;
        self.file.write_all(bytes.as_slice())
    }
}

fn failed(error: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("FLAC encoder: {error}"))
}
