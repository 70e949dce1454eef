//! Opens a score or a list of drum hits, whose format is told by its content, not its extension.

mod draft;
mod drum_names;
mod fault;
mod foreign;
mod hits;
mod midi;
mod musescore;
mod musicxml;
mod mxl;
mod note_list;
mod parts;
mod pedal;
mod rows;
mod table;
mod warnings;
mod xml;

use std::path::Path;

use crate::limits::MAX_FILE_BYTES;
use crate::{Error, Notation, Score, encoding};
use fault::{Fault, Result, over_limit, within};

/// The extensions, in lower case, of scores and lists of hits. Those of formats that are only
/// refused with advice, such as `pdf`, are among them.
pub const EXTENSIONS: &[&str] = &[
    "mid", "midi", "kar", "rmi", "smf", "musicxml", "xml", "mxl", "mscz", "mscx", "csv", "tsv",
    "txt", "lab", "svl", "pdf", "abc", "krn", "ly", "mei", "gp", "gp3", "gp4", "gp5", "gpx", "sib",
    "mus", "musx", "dorico", "cap", "capx", "nwc",
];

enum Content<'a> {
    Midi(&'a [u8]),
    Xml(String),
    Table(std::borrow::Cow<'a, str>),
}

impl Score {
    /// Reads MIDI, MusicXML (plain or `.mxl`) or a note list. A MuseScore file is converted by
    /// running MuseScore, if that is installed.
    ///
    /// MusicXML with repeats comes once through, as written, with its [form](Score::form).
    ///
    /// # Errors
    /// If the file cannot be read, is damaged, ambiguous or over a limit, or holds no notes.
    pub fn read(path: impl AsRef<Path>) -> std::result::Result<Self, Error> {
        Notation::read(path).map(|notation| notation.score)
    }

    /// As [`Score::read`], from memory, with no disk and no other program. Errors call the file
    /// `name`.
    ///
    /// # Errors
    /// As for [`Score::read`].
    pub fn from_bytes(bytes: &[u8], name: impl AsRef<Path>) -> std::result::Result<Self, Error> {
        notation(bytes).map(|notation| notation.score).map_err(|fault| fault.in_file(name.as_ref()))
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
        from_path(path.as_ref(), |bytes| onsets(bytes, path.as_ref()))
    }

    /// As [`Score::read_onsets`], from memory, for a file called `name`.
    ///
    /// # Errors
    /// As for [`Score::read_onsets`].
    pub fn onsets_from_bytes(
        bytes: &[u8],
        name: impl AsRef<Path>,
    ) -> std::result::Result<Self, Error> {
        onsets(bytes, name.as_ref()).map_err(|fault| fault.in_file(name.as_ref()))
    }
}

impl Notation {
    /// Reads what [`Score::read`] does.
    ///
    /// # Errors
    /// As for [`Score::read`].
    pub fn read(path: impl AsRef<Path>) -> std::result::Result<Self, Error> {
        from_path(path.as_ref(), notation)
    }
}

fn from_path<T>(path: &Path, read: impl Fn(&[u8]) -> Result<T>) -> std::result::Result<T, Error> {
    let bytes = encoding::read_start(path, MAX_FILE_BYTES as u64 + 1)
        .map_err(|source| Error::Io { path: path.to_owned(), source })?;
    let score = match read(&bytes) {
        Err(Fault::MuseScore) => musescore::to_musicxml(&bytes).and_then(|xml| read(&xml)),
        outcome => outcome,
    };
    score.map_err(|fault| fault.in_file(path))
}

fn notation(bytes: &[u8]) -> Result<Notation> {
    let content = content(bytes)?;
    let mut draft = match &content {
        Content::Midi(bytes) => midi::read(bytes)?,
        Content::Xml(text) => musicxml::read(&xml::parse(text)?)?,
        Content::Table(text) => {
            let mut draft = note_list::read(text)?;
            if encoding::unicode(bytes).is_none()
                && draft.sources.iter().any(|part| !part.name.is_ascii())
            {
                let warning = "the list is not Unicode, so the code page of its names was \
                    guessed; if they look wrong, save it as UTF-8";
                draft.warnings.push(warning.into());
            }
            draft
        }
    };
    let bars = draft.bars.take();
    let score = parts::name(draft)?.finish()?.with_voices_apart().map_err(over_limit)?;
    if score.form().is_some() {
        // Repeats that pass the limits are refused here, where the file is still known.
        played(&score)?;
    }
    let musicxml = if let Content::Xml(text) = content { Some(text) } else { None };
    Ok(Notation { score, musicxml, bars })
}

fn played(score: &Score) -> Result<Score> {
    score.as_played().map_err(over_limit)
}

fn onsets(bytes: &[u8], name: &Path) -> Result<Score> {
    let file_stem = &name.file_stem().unwrap_or_default().to_string_lossy();
    let draft = match content(bytes)? {
        Content::Midi(bytes) => hits::from_notes(midi::read(bytes)?),
        Content::Xml(text) => match xml::parse(&text)? {
            score if musicxml::is_score(&score) => hits::from_notes(musicxml::read(&score)?),
            document => match foreign::by_xml_root(document.root_element().tag_name().name()) {
                Some(fault) => return Err(fault),
                None => hits::from_xml(&document, file_stem)?,
            },
        },
        Content::Table(text) => hits::from_table(&text, file_stem)?,
    };
    played(&draft.finish()?)
}

fn content(bytes: &[u8]) -> Result<Content<'_>> {
    if let Some(fault) = foreign::by_signature(bytes) {
        return Err(fault);
    }
    within(bytes.len(), MAX_FILE_BYTES, "bytes")?;
    if let Some(midi) = midi::find(bytes) {
        return Ok(Content::Midi(midi));
    }
    if bytes.starts_with(b"PK\x03\x04") {
        return mxl::unpack(bytes).map(Content::Xml);
    }
    let text = encoding::decode(bytes, None);
    // XML may have stray zero bytes, but one among its first letters shows another encoding.
    let is_xml = text.trim_start().strip_prefix('<').is_some_and(|rest| !rest.starts_with('\0'));
    if is_xml {
        Ok(Content::Xml(xml::decode(bytes)))
    } else if text.trim_end_matches('\0').contains('\0') {
        Err(foreign::binary(&text))
    } else {
        foreign::by_text(&text).map_or(Ok(Content::Table(text)), Err)
    }
}
