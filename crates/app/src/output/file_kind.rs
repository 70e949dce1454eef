//! Telling by its content whether a file is of the kind that is about to replace it.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use unbraid_pipeline::TrainedModel;

use crate::files::kit::read_kit;
use crate::{Error, Result};

/// What an output of one file holds. It replaces only a file that holds the same, or nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileKind {
    /// A saved drum kit.
    Kit,
    /// A trained model or its checkpoint.
    Model,
    /// A Standard MIDI File.
    Midi,
    /// Notes as CSV, as `notes` and `align` write them.
    NoteList,
    /// The loss of each epoch of a training, as CSV.
    Trace,
}

impl FileKind {
    /// Refuses to replace a file at `path` that holds something else.
    pub(super) fn check_replaceable(self, path: &Path) -> Result<()> {
        if !path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0) {
            return Ok(());
        }
        let (description, is_same_kind) = match self {
            Self::Kit => ("a kit", read_kit(path).is_ok()),
            Self::Model => ("a model of unbraid", TrainedModel::read(path).is_ok()),
            Self::Midi => ("a MIDI file", begins_with(path, "MThd")),
            Self::NoteList => {
                ("a note list of unbraid", begins_with(path, "start,end,pitch,velocity,part"))
            }
            Self::Trace => ("the trace of a training", begins_with(path, "epoch,loss")),
        };
        if is_same_kind {
            return Ok(());
        }
        let problem = format!(
            "is not {description}, and the output would replace it; choose another name, or delete \
             this file first"
        );
        Err(Error::input(path, problem))
    }
}

fn begins_with(path: &Path, signature: &str) -> bool {
    let mut head = vec![0; signature.len()];
    File::open(path).and_then(|mut file| file.read_exact(&mut head)).is_ok()
        && head == signature.as_bytes()
}
