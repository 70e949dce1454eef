//! The encoded bytes, in a file or in memory, which the decoders read more than once.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use memchr::memmem;
use symphonia::core::io::{MediaSource, MediaSourceStream, ReadOnlySource};

/// Encoded bytes with a read position of their own. Cloning, slicing and joining copy no bytes.
#[derive(Clone)]
pub(super) struct Source {
    parts: Vec<(Arc<Storage>, Range<u64>)>,
    position: u64,
}

enum Storage {
    File(Mutex<File>),
    Memory(Vec<u8>),
}

impl Source {
    pub(super) fn file(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        let range = 0..file.metadata()?.len();
        Ok(Self { parts: vec![(Arc::new(Storage::File(Mutex::new(file))), range)], position: 0 })
    }

    pub(super) fn memory(bytes: impl Into<Vec<u8>>) -> Self {
        let bytes = bytes.into();
        let range = 0..bytes.len() as u64;
        Self { parts: vec![(Arc::new(Storage::Memory(bytes)), range)], position: 0 }
    }

    pub(super) fn is_in_memory(&self) -> bool {
        self.parts.iter().all(|(storage, _)| matches!(**storage, Storage::Memory(_)))
    }

    pub(super) fn len(&self) -> u64 {
        self.parts.iter().map(|(_, range)| range.end - range.start).sum()
    }

    /// The part of `range` that exists, positioned at its start.
    pub(super) fn slice(&self, range: Range<u64>) -> Self {
        let mut before = 0;
        let parts = self.parts.iter().filter_map(|(storage, part)| {
            let length = part.end - part.start;
            let clip = |position: u64| part.start + position.saturating_sub(before).min(length);
            let kept = clip(range.start)..clip(range.end);
            before += length;
            (!kept.is_empty()).then(|| (storage.clone(), kept))
        });
        Self { parts: parts.collect(), position: 0 }
    }

    /// These bytes, and then those of `next`.
    pub(super) fn then(&self, next: &Self) -> Self {
        Self { parts: [&self.parts[..], &next.parts].concat(), position: 0 }
    }

    /// With `bytes` in place of as many from `position` on.
    pub(super) fn with(&self, position: u64, bytes: impl Into<Vec<u8>>) -> Self {
        let bytes = Self::memory(bytes);
        self.slice(0..position).then(&bytes).then(&self.tail(position + bytes.len()))
    }

    /// For a reader of symphonia's that is to go straight through, and not search for an index.
    pub(super) fn stream(self) -> MediaSourceStream<'static> {
        MediaSourceStream::new(Box::new(ReadOnlySource::new(self)), Default::default())
    }

    pub(super) fn seekable_stream(self) -> MediaSourceStream<'static> {
        MediaSourceStream::new(Box::new(self), Default::default())
    }

    /// Everything from `start` on.
    pub(super) fn tail(&self, start: u64) -> Self {
        self.slice(start..self.len())
    }

    /// Up to `count` bytes from `start` on.
    pub(super) fn peek(&self, start: u64, count: u64) -> io::Result<Vec<u8>> {
        let mut part = self.slice(start..start.saturating_add(count));
        let mut bytes = vec![0; part.len() as usize];
        part.read_exact(&mut bytes)?;
        Ok(bytes)
    }
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let ahead = self.slice(self.position..self.position.saturating_add(buffer.len() as u64));
        let Some((storage, Range { start, end })) = ahead.parts.first().cloned() else {
            return Ok(0);
        };
        let buffer = &mut buffer[..(end - start) as usize];
        let count = match &*storage {
            Storage::Memory(bytes) => (&bytes[start as usize..]).read(buffer)?,
            Storage::File(file) => {
                let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
                file.seek(SeekFrom::Start(start))?;
                file.read(buffer)?
            }
        };
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Source {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
            SeekFrom::End(offset) => self.len().checked_add_signed(offset),
        };
        // Only a damaged size field leads outside.
        self.position = position.ok_or(io::ErrorKind::UnexpectedEof)?;
        Ok(self.position)
    }
}

impl MediaSource for Source {
    fn is_seekable(&self) -> bool {
        true
    }

    fn byte_len(&self) -> Option<u64> {
        Some(self.len())
    }
}

/// Buffered access to any position of a [`Source`], for readers that look ahead and go back.
pub(super) struct Window {
    source: Source,
    length: u64,
    /// The position of `buffer`.
    start: u64,
    buffer: Vec<u8>,
}

impl Window {
    const BYTES: usize = 1 << 16;

    pub(super) fn new(source: &Source) -> Self {
        Self { source: source.clone(), length: source.len(), start: 0, buffer: Vec::new() }
    }

    pub(super) fn len(&self) -> u64 {
        self.length
    }

    /// Up to `count` bytes from `position` on.
    pub(super) fn at(&mut self, position: u64, count: usize) -> io::Result<&[u8]> {
        let position = position.min(self.len());
        let end = position.saturating_add(count as u64).min(self.len());
        if position < self.start || end > self.start + self.buffer.len() as u64 {
            self.buffer = self.source.peek(position, count.max(Self::BYTES) as u64)?;
            self.start = position;
        }
        Ok(&self.buffer[(position - self.start) as usize..(end - self.start) as usize])
    }

    /// The first position from `position` on that holds `pattern`.
    pub(super) fn find(&mut self, pattern: &[u8], mut position: u64) -> io::Result<Option<u64>> {
        const STEP: usize = 4096;
        let finder = memmem::Finder::new(pattern);
        while position < self.len() {
            if let Some(offset) = finder.find(self.at(position, STEP + pattern.len())?) {
                return Ok(Some(position + offset as u64));
            }
            position += STEP as u64;
        }
        Ok(None)
    }
}
