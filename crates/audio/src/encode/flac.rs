//! Streams frames from flacenc to a file; its own entry point holds the whole stream in memory.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};

use flacenc::bitsink::ByteSink;
use flacenc::component::{BitRepr, MetadataBlockData, Stream, StreamInfo};
use flacenc::error::{Verified, Verify};
use flacenc::source::{Context, Fill, FrameBuf};

use crate::shape::CHANNEL_MASK_TAG;

const BLOCK_FRAMES: usize = 4096;
const COMMENT_BLOCK: u8 = 4;

pub(super) struct FlacWriter {
    file: BufWriter<File>,
    config: Verified<flacenc::config::Encoder>,
    info: StreamInfo,
    /// A channel mask that is not the usual one.
    channel_mask: Option<u32>,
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
        channel_mask: Option<u32>,
    ) -> io::Result<Self> {
        let mut writer = Self {
            file,
            channel_mask,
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
        let mut stream = Stream::with_stream_info(self.info.clone());
        if let Some(mask) = self.channel_mask {
            let comment = format!("{CHANNEL_MASK_TAG}0x{mask:04X}");
            // The length of an empty vendor name, the number of comments, and this one's length.
            let lengths = [0, 1, comment.len() as u32].map(u32::to_le_bytes);
            let body = [lengths.as_flattened(), comment.as_bytes()].concat();
            stream.add_metadata_block(
                MetadataBlockData::new_unknown(COMMENT_BLOCK, &body).map_err(failed)?,
            );
        }
        self.emit(&stream)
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
