//! The encoded bytes, in a file or in memory, which the decoders read more than once.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use memchr::memmem;
use symphonia::core::io::MediaSource;

/// Encoded bytes with a read position of their own. Cloning and slicing copy no bytes.
#[derive(Clone)]
pub(super) struct Source {
    storage: Arc<Storage>,
    range: Range<u64>,
    /// Bytes that are read in place of those at these positions of the storage.
    patches: Vec<(u64, u8)>,
    position: u64,
}

enum Storage {
    File(Mutex<File>),
    Memory(Vec<u8>),
}

impl Source {
    pub(super) fn file(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        Ok(Self::whole(file.metadata()?.len(), Storage::File(Mutex::new(file))))
    }

    pub(super) fn memory(bytes: impl Into<Vec<u8>>) -> Self {
        let bytes = bytes.into();
        Self::whole(bytes.len() as u64, Storage::Memory(bytes))
    }

    fn whole(length: u64, storage: Storage) -> Self {
        Self { storage: Arc::new(storage), range: 0..length, patches: Vec::new(), position: 0 }
    }

    pub(super) fn is_in_memory(&self) -> bool {
        matches!(*self.storage, Storage::Memory(_))
    }

    pub(super) fn len(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// The part of `range` that exists, positioned at its start.
    pub(super) fn slice(&self, range: Range<u64>) -> Self {
        let clip = |position: u64| self.range.start + position.min(self.len());
        let range = clip(range.start)..clip(range.end.max(range.start));
        Self { range, position: 0, ..self.clone() }
    }

    /// Has `bytes` read in place of as many from `position` on.
    pub(super) fn patch(&mut self, position: u64, bytes: &[u8]) {
        self.patches.extend((self.range.start + position..).zip(bytes.iter().copied()));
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
        let left = self.len().saturating_sub(self.position);
        let (start, count) = (self.range.end - left, left.min(buffer.len() as u64));
        let buffer = &mut buffer[..count as usize];
        let count = match &*self.storage {
            Storage::Memory(bytes) => (&bytes[start as usize..]).read(buffer)?,
            Storage::File(file) => {
                let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
                file.seek(SeekFrom::Start(start))?;
                file.read(buffer)?
            }
        };
        for &(at, byte) in
            self.patches.iter().filter(|(at, _)| (start..start + count as u64).contains(at))
        {
            buffer[(at - start) as usize] = byte;
        }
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
    const BYTES: usize = 1 << 15;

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
            let mut part = self.source.tail(position);
            self.buffer.resize(part.len().min(count.max(Self::BYTES) as u64) as usize, 0);
            part.read_exact(&mut self.buffer)?;
            self.start = position;
        }
        Ok(&self.buffer[(position - self.start) as usize..(end - self.start) as usize])
    }

    /// The first position from `position` on that holds `pattern`.
    pub(super) fn find(&mut self, pattern: &[u8], mut position: u64) -> io::Result<Option<u64>> {
        const STEP: usize = 1 << 13;
        // Where a pattern is expected, it is mostly right there.
        if self.at(position, pattern.len())? == pattern {
            return Ok(Some(position));
        }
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
