//! The hidden list of the files that a run wrote; `docs/outputs.md` gives its format.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;
use std::time::{Duration, SystemTime};

use super::fingerprint::Fingerprint;
use super::names::stays_inside;
use super::origin::Origin;
use crate::{Error, Result};

const VERSION_1: &str = "unbraid output list, version 1";
const VERSION_2: &str = "unbraid output list, version 2";
/// The jobs that write stems.
pub(super) const STEM_JOBS: [&str; 3] = ["separate", "drums", "blind"];
/// Those jobs once shared one list, of this kind.
const SHARED_KIND: &str = "stems";
const COPYING: Duration = Duration::from_secs(2);
/// Far more than the list of any run.
const MAX_BYTES: u64 = 16 << 20;

#[derive(Debug, Default)]
pub(super) struct Manifest {
    /// Its own name in the folder.
    pub(super) name: String,
    pub(super) origin: Option<Origin>,
    pub(super) files: Vec<(String, Written)>,
}

/// What is known of a listed file as the program wrote it.
#[derive(Clone, Copy, Debug)]
pub(super) enum Written {
    Contents(Fingerprint),
    /// Version 1 has no fingerprints, but the list was written last.
    Before(SystemTime),
    /// Nothing: the user has changed it since.
    Edited,
}

impl Written {
    pub(super) fn is_unchanged(self, path: &Path) -> bool {
        match self {
            Self::Contents(fingerprint) => fingerprint.matches(path),
            Self::Before(listed) => path.symlink_metadata().is_ok_and(|file| {
                // In a copy of the folder, a file may be made a moment after the list.
                let is_older = file.created().is_ok_and(|created| created < listed);
                let latest = if is_older { listed } else { listed + COPYING };
                file.is_file() && file.modified().is_ok_and(|modified| modified <= latest)
            }),
            Self::Edited => false,
        }
    }
}

impl Manifest {
    /// The name of the list for outputs of `kind`.
    pub(super) fn file_name(kind: &str) -> String {
        format!(".unbraid-{}", kind.replace(|c: char| !c.is_alphanumeric(), "-"))
    }

    /// The list of `kind` in `folder`; empty if there is none.
    pub(super) fn read(folder: &Path, kind: &str) -> Result<Self> {
        let own = Self::read_named(folder, Self::file_name(kind))?;
        if !own.files.is_empty() || !STEM_JOBS.contains(&kind) {
            return Ok(own);
        }
        let shared = Self::read_named(folder, Self::file_name(SHARED_KIND))?;
        Ok(if shared.stem_job() == Some(kind) { shared } else { own })
    }

    /// The job that wrote a shared list, going by the names of its files.
    fn stem_job(&self) -> Option<&'static str> {
        let lists = |file: &str| self.files.iter().any(|(name, _)| name.starts_with(file));
        if lists("onsets.csv") {
            Some("drums")
        } else if ["component_01.", "component_001.", "source_1.", "source_01.", "source_001."]
            .into_iter()
            .any(lists)
        {
            Some("blind")
        } else {
            (!self.files.is_empty()).then_some("separate")
        }
    }

    fn read_named(folder: &Path, name: String) -> Result<Self> {
        Ok(Self { name: name.clone(), ..Self::read_file(&folder.join(name))? })
    }

    fn read_file(path: &Path) -> Result<Self> {
        let refusal = |problem: &str| {
            let fix =
                "choose another folder, or delete this list to treat all the files there as yours";
            Error::input(path, format!("the list of earlier outputs {problem}; {fix}"))
        };
        let unreadable = |error| refusal(&format!("cannot be read ({error})"));
        let file = match path.symlink_metadata() {
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                return Ok(Self::default());
            }
            file => file.map_err(unreadable)?,
        };
        if !file.is_file() || file.len() > MAX_BYTES {
            return Err(refusal("is a folder, a link or far too long"));
        }
        let text = fs::read_to_string(path).map_err(unreadable)?;
        let mut lines = text.lines();
        match lines.next() {
            Some(VERSION_1) => {
                let written = file.modified().map_or(Written::Edited, Written::Before);
                let names = lines.filter(|name| stays_inside(name));
                Ok(Self {
                    files: names.map(|name| (name.into(), written)).collect(),
                    ..Self::default()
                })
            }
            Some(VERSION_2) => Self::parse(lines).ok_or_else(|| refusal("is damaged")),
            _ => Err(refusal("is damaged, or of a version that this one does not know")),
        }
    }

    fn parse<'a>(lines: impl Iterator<Item = &'a str>) -> Option<Self> {
        let mut manifest = Self::default();
        for line in lines.filter(|line| !line.is_empty()) {
            let (role, rest) = line.split_once(' ')?;
            let (contents, name) = rest.split_once(' ')?;
            let contents = if contents == "-" { None } else { Some(Fingerprint::parse(contents)?) };
            match role {
                "recording" => manifest.origin = Some(Origin { path: name.into(), contents }),
                "file" if stays_inside(name) => {
                    manifest
                        .files
                        .push((name.into(), contents.map_or(Written::Edited, Written::Contents)));
                }
                _ => return None,
            }
        }
        Some(manifest)
    }

    pub(super) fn to_text(&self) -> String {
        let line = |role: &str, contents: Option<Fingerprint>, name: &str| {
            format!("{role} {} {name}\n", contents.map_or("-".into(), |known| known.to_string()))
        };
        let mut text = format!("{VERSION_2}\n");
        text.extend(
            self.origin.iter().map(|origin| line("recording", origin.contents, &origin.path)),
        );
        text.extend(self.files.iter().map(|(name, written)| match written {
            Written::Contents(fingerprint) => line("file", Some(*fingerprint), name),
            _ => line("file", None, name),
        }));
        text
    }

    pub(super) fn get(&self, name: &str) -> Option<Written> {
        self.files.iter().find(|(listed, _)| listed == name).map(|(_, written)| *written)
    }
}
