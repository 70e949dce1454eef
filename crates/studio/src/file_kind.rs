//! Telling the recording from the score, which a user drops in any order.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use unbraid_pipeline::{audio, score};

use crate::limits::SCORE_BYTES;
use crate::refusal::{Refusal, Result};

/// Bytes at the start of a file that are looked at.
const HEAD: u64 = 1024;
/// How MIDI, zip archives, PDF, PNG, JPEG and UTF-16 begin. The reader of scores explains those that
/// it cannot use.
const SCORE_SIGNATURES: [&[u8]; 8] = [
    b"MThd",
    b"PK\x03\x04",
    b"%PDF",
    b"\x89PNG",
    b"\xFF\xD8\xFF",
    b"\xFF\xFE<",
    b"\xFE\xFF\0",
    b"SMF2CLIP",
];
/// What marks the lists of other files that `ffmpeg` would follow.
const PLAYLIST_MARKS: [&str; 3] = ["#EXTM3U", "ffconcat version", "<MPD"];

/// A file that was uploaded.
pub(crate) struct Upload {
    /// What the user calls it: text, never a path.
    pub(crate) name: String,
    pub(crate) path: PathBuf,
    bytes: u64,
    head: Vec<u8>,
}

impl Upload {
    pub(crate) fn read(name: String, path: PathBuf) -> io::Result<Self> {
        let file = File::open(&path)?;
        let bytes = file.metadata()?.len();
        let mut head = Vec::new();
        file.take(HEAD).read_to_end(&mut head)?;
        Ok(Self { name, path, bytes, head })
    }

    fn has_extension(&self, among: &[&str]) -> bool {
        let extension = Path::new(&self.name).extension().unwrap_or_default();
        among.iter().any(|known| extension.eq_ignore_ascii_case(known))
    }

    fn begins_like_a_score(&self) -> bool {
        let is_text = |byte: &u8| !byte.is_ascii_control() || byte.is_ascii_whitespace();
        let is_midi_in_riff = self.head.get(8..12) == Some(b"RMID");
        SCORE_SIGNATURES.iter().any(|start| self.head.starts_with(start))
            || is_midi_in_riff
            || (!self.head.is_empty() && self.head.iter().all(is_text))
    }

    /// The greater of two is the score. Content counts first, then the name, then being smaller.
    fn likeness_to_a_score(&self) -> impl Ord + use<> {
        (
            self.begins_like_a_score(),
            self.has_extension(score::EXTENSIONS),
            !self.has_extension(&audio::EXTENSIONS),
            std::cmp::Reverse(self.bytes),
        )
    }
}

/// The recording, and the score if there are two `files`.
pub(crate) fn sort(mut files: Vec<Upload>) -> Result<(Upload, Option<Upload>)> {
    files.sort_by_key(Upload::likeness_to_a_score);
    let mut files = files.into_iter();
    let nothing = "no file came; choose a recording and its score, or a recording alone for drums";
    let recording = files.next().ok_or_else(|| Refusal::bad_request(nothing))?;
    let score = files.next();
    let name = &recording.name;
    let head = String::from_utf8_lossy(&recording.head);
    if PLAYLIST_MARKS.iter().any(|mark| head.contains(mark)) {
        let problem = "this is a playlist, not a recording; choose the file that it names";
        return Err(Refusal::bad_input(format!("{name}: {problem}")));
    }
    // What is named as audio is left to the decoder, which says what is wrong with it.
    if recording.begins_like_a_score() && !recording.has_extension(&audio::EXTENSIONS) {
        return Err(Refusal::bad_input(match &score {
            None => format!("{name}: this is not a recording; choose a score with its recording"),
            Some(score) => format!(
                "neither {name} nor {} is a recording; choose one recording and its score",
                score.name
            ),
        }));
    }
    match score {
        Some(score) if score.bytes > SCORE_BYTES => Err(Refusal::over_limit(format!(
            "{}: a score may have at most {} MiB; choose one recording and its score",
            score.name,
            SCORE_BYTES >> 20
        ))),
        score => Ok((recording, score)),
    }
}
