//! Finished jobs on disk, each in a folder named by the hash of all that it depends on.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::output::replace_file;
use crate::{Error, Output, Result};
use unbraid_pipeline::evaluate::Scores;
use unbraid_report::Take;

const FOLDER: &str = "jobs";
const RECORD: &str = "job.json";
const VERSION: u32 = 1;

/// What a job leaves behind, beside its files.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Record {
    pub(super) scores: Scores,
    /// By iteration, if the study compares convergence.
    pub(super) losses: Vec<f64>,
    pub(super) warnings: Vec<String>,
    pub(super) take: Option<Take>,
    /// The vector instructions that computed it; the oldest records do not say.
    #[serde(default)]
    pub(super) instruction_set: String,
    /// Relative to the job's folder.
    pub(super) files: Vec<String>,
}

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    version: u32,
    record: T,
}

#[derive(Debug)]
pub(super) struct Finished {
    pub(super) record: Record,
    pub(super) folder: PathBuf,
}

pub(super) struct Store {
    root: PathBuf,
}

impl Store {
    /// The store inside an experiment's output `folder`.
    pub(super) fn within(folder: &Path) -> Self {
        Self { root: folder.join(FOLDER) }
    }

    /// The first level keeps any one folder short.
    fn folder(&self, hash: &str) -> PathBuf {
        self.root.join(&hash[..2]).join(hash)
    }

    fn failure_file(&self, hash: &str) -> PathBuf {
        self.folder(hash).with_extension("failed")
    }

    /// `None` unless the job is there and whole.
    pub(super) fn load(&self, hash: &str) -> Option<Finished> {
        let folder = self.folder(hash);
        let Versioned::<Record> { version, record } =
            serde_json::from_slice(&fs::read(folder.join(RECORD)).ok()?).ok()?;
        let is_whole =
            version == VERSION && record.files.iter().all(|file| folder.join(file).is_file());
        is_whole.then_some(Finished { record, folder })
    }

    /// Stores the files that `write` adds and the record that it returns, all at once.
    pub(super) fn save(
        &self,
        hash: &str,
        write: impl FnOnce(&Output) -> Result<Record>,
    ) -> Result<Finished> {
        let folder = self.folder(hash);
        // With the parent in place, what a killed job leaves is found and removed by its rerun.
        folder.parent().map_or(Ok(()), fs::create_dir_all).map_err(Error::writing(&folder))?;
        let output = Output::create(&folder, "job", &[])?;
        let mut record = write(&output)?;
        record.instruction_set = unbraid_numeric::instruction_set().into();
        record.files = output.files();
        output.write(
            RECORD,
            serde_json::json!(Versioned { version: VERSION, record: &record }).to_string(),
        )?;
        output.commit()?;
        Ok(Finished { record, folder })
    }

    /// Keeps why a job failed, for the merge. Any other run tries the job again.
    pub(super) fn save_failure(&self, hash: &str, reason: &str) -> Result<()> {
        replace_file(&self.failure_file(hash), reason.as_bytes())
    }

    pub(super) fn load_failure(&self, hash: &str) -> Option<String> {
        fs::read_to_string(self.failure_file(hash)).ok()
    }
}

/// 128 bits of SHA-256, in hexadecimal.
pub(super) fn hash_text(text: &str) -> String {
    to_hexadecimal(Sha256::new_with_prefix(text))
}

pub(super) fn hash_file(path: &Path) -> Result<String> {
    let unreadable = |error| Error::input(path, format!("cannot be read: {error}"));
    let mut file = File::open(path).map_err(unreadable)?;
    let mut hasher = Sha256::new();
    let mut buffer = vec![0; 1 << 16];
    loop {
        match file.read(&mut buffer).map_err(unreadable)? {
            0 => return Ok(to_hexadecimal(hasher)),
            count => hasher.update(&buffer[..count]),
        }
    }
}

fn to_hexadecimal(hasher: Sha256) -> String {
    hasher.finalize()[..16].iter().map(|byte| format!("{byte:02x}")).collect()
}
