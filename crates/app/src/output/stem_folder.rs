//! The folder for one recording's stems, and what earlier runs and the user left in it.

use std::path::{Path, PathBuf};

use unbraid_pipeline::safe_file_name;

use super::folder::Output;
use super::manifest::{Manifest, STEM_JOBS};
use super::origin::Origin;
use crate::Result;

/// Where one command writes the stems of one recording.
#[derive(Clone, Debug)]
pub(crate) struct StemFolder {
    path: PathBuf,
    job: &'static str,
    origin: Origin,
    /// Whether it was chosen by the recording's name, and so must not hold another's stems.
    is_named_after_recording: bool,
    spared: Vec<String>,
}

impl StemFolder {
    /// The folder `path`, whatever it holds.
    pub(crate) fn at(path: &Path, job: &'static str, recording: &Path) -> Self {
        let origin = Origin::of(recording);
        Self {
            path: path.to_owned(),
            job,
            origin,
            is_named_after_recording: false,
            spared: Vec::new(),
        }
    }

    /// `parent/name` with the name made safe. It gets a number if it is `taken` or holds another
    /// recording's stems, and the job's name if it holds those of another job.
    pub(crate) fn named(
        parent: &Path,
        name: &str,
        job: &'static str,
        recording: &Path,
        taken: &[PathBuf],
    ) -> Self {
        let name = safe_file_name(name);
        let start = Self { is_named_after_recording: true, ..Self::at(parent, job, recording) };
        let folded = |path: &Path| path.to_string_lossy().to_lowercase();
        let is_open = |folder: &Self| {
            !taken.iter().any(|taken| folded(taken) == folded(&folder.path))
                && !folder.holds_another_recording()
        };
        let mut numbered = name.clone();
        let mut copy = 1;
        loop {
            let [plain, own] = [numbered.clone(), format!("{numbered}_{job}")]
                .map(|name| Self { path: parent.join(name), ..start.clone() });
            let is_plain_open = is_open(&plain);
            let is_another_jobs = !plain.holds(job) && plain.other_job().is_some();
            let needs_own = own.holds(job) || (is_plain_open && is_another_jobs);
            if needs_own && is_open(&own) {
                return own;
            }
            if is_plain_open && !is_another_jobs {
                return plain;
            }
            copy += 1;
            numbered = format!("{name}_{copy}");
        }
    }

    /// Another job whose results lie in this folder.
    pub(crate) fn other_job(&self) -> Option<&'static str> {
        STEM_JOBS.into_iter().find(|&job| job != self.job && self.holds(job))
    }

    /// The folder itself.
    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// The path of the file `name`, if a run on this recording wrote it and it was changed since.
    pub(crate) fn edited(&self, name: &str) -> Option<PathBuf> {
        let earlier = self.earlier(self.job);
        let path = self.path.join(name);
        let is_other =
            earlier.origin.as_ref().is_some_and(|origin| self.origin.differs_from(origin));
        (!is_other && path.is_file() && !earlier.get(name)?.is_unchanged(&path)).then_some(path)
    }

    /// The same folder, in which those of `names` that are the file `input` stay as they are, in
    /// place of the new ones.
    #[must_use]
    pub(crate) fn sparing(&self, input: &Path, names: &[&str]) -> Self {
        let input = input.canonicalize().ok();
        let is_input =
            |name: &&&str| input.is_some() && self.path.join(name).canonicalize().ok() == input;
        Self {
            spared: names.iter().filter(is_input).map(|&name| name.into()).collect(),
            ..self.clone()
        }
    }

    /// Begins the output, as [`Output::create`] does.
    pub(crate) fn create(&self, inputs: &[&Path]) -> Result<Output> {
        let mut output = Output::sparing(&self.path, self.job, inputs, self.spared.clone())?;
        output.origin = Some(self.origin.clone());
        output.is_for_one_recording = self.is_named_after_recording;
        Ok(output)
    }

    /// Whether any file that `job` wrote here is still there.
    fn holds(&self, job: &str) -> bool {
        self.earlier(job).files.iter().any(|(name, _)| self.path.join(name).exists())
    }

    fn holds_another_recording(&self) -> bool {
        let mut origins = STEM_JOBS.into_iter().filter_map(|job| self.earlier(job).origin);
        origins.any(|earlier| !self.origin.is_same_file(&earlier))
    }

    /// A list that cannot be read is reported by [`create`](Self::create).
    fn earlier(&self, job: &str) -> Manifest {
        Manifest::read(&self.path, job).unwrap_or_default()
    }
}
