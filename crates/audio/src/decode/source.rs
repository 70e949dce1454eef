//! The encoded bytes, in a file or in memory, which the decoders read more than once.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use memchr::memmem;
use symphonia::core::io::MediaSource;

/// A range of encoded bytes with a read position of its own. Cloning it copies no bytes.
#[derive(Clone)]
pub(super) struct Source {
    storage: Arc<Storage>,
    range: Range<u64>,
    /// From the start of `range`.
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
        Ok(Self { storage: Arc::new(Storage::File(Mutex::new(file))), range, position: 0 })
    }

    pub(super) fn memory(bytes: Vec<u8>) -> Self {
        let range = 0..bytes.len() as u64;
        Self { storage: Arc::new(Storage::Memory(bytes)), range, position: 0 }
    }

    pub(super) fn is_in_memory(&self) -> bool {
        matches!(*self.storage, Storage::Memory(_))
    }

    pub(super) fn len(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// The part of `range` that exists, positioned at its start.
    pub(super) fn slice(&self, range: Range<u64>) -> Self {
        let end = range.end.min(self.len());
        let range = self.range.start + range.start.min(end)..self.range.start + end;
        Self { storage: self.storage.clone(), range, position: 0 }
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
        let position = self.position.min(self.len());
        let wanted = (self.len() - position).min(buffer.len() as u64) as usize;
        let buffer = &mut buffer[..wanted];
        let start = self.range.start + position;
        let count = match &*self.storage {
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
    /// The position of `buffer`.
    start: u64,
    buffer: Vec<u8>,
}

impl Window {
    const BYTES: usize = 1 << 16;

    pub(super) fn new(source: &Source) -> Self {
        Self { source: source.clone(), start: 0, buffer: Vec::new() }
    }

    pub(super) fn len(&self) -> u64 {
        self.source.len()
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
