//! Opening the user's files, so that no command can drop what their readers warn of.

use std::fs::File;
use std::io::{self, IsTerminal, Seek};
use std::path::Path;
use std::sync::OnceLock;

use crate::{Error, Result};
use unbraid_audio::Recording;
use unbraid_score::Score;

use super::console::Console;

const STANDARD_INPUT: &str = "standard input";

pub(super) fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

pub(super) fn open_recording(path: &Path, console: &Console) -> Result<Recording> {
    let recording = match is_standard_input(path) {
        true => Recording::from_reader(STANDARD_INPUT, standard_input()?)?,
        false => Recording::open(path)?,
    };
    console.warn(recording.warnings());
    Ok(recording)
}

/// A copy of standard input, from its start: `--save-model` opens each recording twice.
fn standard_input() -> Result<&'static File> {
    static COPY: OnceLock<File> = OnceLock::new();
    if io::stdin().is_terminal() {
        let problem = "is a terminal; pipe a recording into it, or give a file in place of `-`";
        return Err(Error::input(Path::new(STANDARD_INPUT), problem));
    }
    let temporary = unbraid_audio::Error::temporary;
    let mut copy = match COPY.get() {
        Some(copy) => copy,
        None => {
            let mut copy = tempfile::tempfile().map_err(temporary)?;
            io::copy(&mut io::stdin(), &mut copy).map_err(temporary)?;
            COPY.get_or_init(|| copy)
        }
    };
    copy.rewind().map_err(temporary)?;
    Ok(copy)
}

pub(super) fn read_score(path: &Path, console: &Console) -> Result<Score> {
    let score = Score::read(path)?;
    console.warn(score.warnings());
    Ok(score)
}
