//! Opens a score or a list of drum hits, whose format is told by its content, not its extension.

mod draft;
mod fault;
mod hits;
mod midi;
mod musicxml;
mod mxl;
mod note_list;
mod parts;
mod pedal;
mod rows;
mod table;
mod tempo;
mod xml;

use std::io::Read;
use std::path::Path;

use crate::limits::MAX_FILE_BYTES;
use crate::{Error, Score, text};
use fault::{Fault, Result, within};

enum Content<'a> {
    Midi(&'a [u8]),
    Xml(String),
    Table(std::borrow::Cow<'a, str>),
}

impl Score {
    /// Reads MIDI, MusicXML (plain or `.mxl`) or a note list.
    ///
    /// MusicXML with repeats comes once through, as written, with its [form](Score::form).
    ///
    /// # Errors
    /// If the file cannot be read, is damaged, ambiguous or over a limit, or holds no notes.
    pub fn read(path: impl AsRef<Path>) -> std::result::Result<Self, Error> {
        Self::from_bytes(&load(path.as_ref())?, path)
    }

    /// As [`Score::read`], from memory; errors call the file `name`.
    ///
    /// # Errors
    /// As for [`Score::read`].
    pub fn from_bytes(bytes: &[u8], name: impl AsRef<Path>) -> std::result::Result<Self, Error> {
        notes(bytes).map_err(|fault| fault.in_file(name.as_ref()))
    }

    /// Reads drum hits from text, CSV, Audacity labels, IDMT-SMT-Drums XML, Sonic Visualiser layers,
    /// General MIDI or MusicXML. Where hits have no label, the file's name must name the drum.
    ///
    /// The parts are always `kick`, `snare`, `hihat`, `toms`, `cymbals` and `other`, in this order;
    /// any or all may be empty. Each hit is a percussive note whose pitch is a General MIDI key.
    ///
    /// # Errors
    /// If the file cannot be read, or is damaged, ambiguous or over a limit.
    pub fn read_onsets(path: impl AsRef<Path>) -> std::result::Result<Self, Error> {
        Self::onsets_from_bytes(&load(path.as_ref())?, path)
    }

    /// As [`Score::read_onsets`], from memory, for a file called `name`.
    ///
    /// # Errors
    /// As for [`Score::read_onsets`].
    pub fn onsets_from_bytes(
        bytes: &[u8],
        name: impl AsRef<Path>,
    ) -> std::result::Result<Self, Error> {
        let name = name.as_ref();
        let stem = name.file_stem().unwrap_or_default().to_string_lossy();
        onsets(bytes, &stem).map_err(|fault| fault.in_file(name))
    }
}

fn notes(bytes: &[u8]) -> Result<Score> {
    let draft = match content(bytes)? {
        Content::Midi(bytes) => midi::read(bytes)?,
        Content::Xml(text) => musicxml::read(&xml::parse(&text)?)?,
        Content::Table(text) => {
            let mut draft = note_list::read(&text)?;
            if !text::is_unicode(bytes) && draft.sources.iter().any(|part| !part.name.is_ascii()) {
                let warning = "the list is not Unicode, so its names were read as Western European \
                    or Japanese; if they look wrong, save it as UTF-8";
                draft.warnings.push(warning.into());
            }
            draft
        }
    };
    let score = parts::name(draft)?.finish()?;
    if score.form().is_some() {
        // Repeats that explode are refused here, where the file is still known.
        played(&score)?;
    }
    Ok(score)
}

fn played(score: &Score) -> Result<Score> {
    score.as_played().map_err(|error| Fault::OverLimit(error.to_string()))
}

fn onsets(bytes: &[u8], file_stem: &str) -> Result<Score> {
    let draft = match content(bytes)? {
        Content::Midi(bytes) => hits::from_notes(midi::read(bytes)?),
        Content::Xml(text) => match xml::parse(&text)? {
            score if musicxml::is_score(&score) => hits::from_notes(musicxml::read(&score)?),
            document => hits::from_xml(&document, file_stem)?,
        },
        Content::Table(text) => hits::from_table(&text, file_stem)?,
    };
    played(&draft.finish()?)
}

/// Reads one byte past the limit at most, whatever the file is.
fn load(path: &Path) -> std::result::Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|source| Error::Io { path: path.to_owned(), source })?;
    Ok(bytes)
}

fn content(bytes: &[u8]) -> Result<Content<'_>> {
    let unsupported = |what: &str| {
        let mend = "give MIDI, MusicXML or a CSV note list, which notation programs export";
        Err(Fault::Unsupported(format!("this is {what}; {mend}")))
    };
    let has = |at: usize, mark: &[u8]| bytes.get(at..).is_some_and(|rest| rest.starts_with(mark));
    let audio: [&[u8]; 6] = [b"fLaC", b"OggS", b"ID3\x03", b"ID3\x04", b"RF64", b"caff"];
    if audio.iter().any(|mark| has(0, mark)) || has(8, b"WAVE") || has(4, b"ftyp") {
        return unsupported("a recording, not a score");
    }
    if has(0, b"%PDF") {
        return unsupported("a PDF, which holds only a picture of the notes");
    }
    within(bytes.len(), MAX_FILE_BYTES, "bytes")?;
    if let Some(midi) = midi::find(bytes) {
        return Ok(Content::Midi(midi));
    }
    if has(0, b"PK\x03\x04") {
        return mxl::unpack(bytes).map(Content::Xml);
    }
    let text = text::decode(bytes);
    if text.trim_start().starts_with('<') {
        Ok(Content::Xml(xml::decode(bytes)))
    } else if text.trim_end_matches('\0').contains('\0') {
        unsupported("a binary file of an unknown kind")
    } else {
        Ok(Content::Table(text))
    }
}
