//! `cargo xtask results DATA`: runs the papers' studies, and rewrites the table in `docs/results.md`.

mod page;
mod studies;

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use self::studies::{STUDIES, Study};

const USAGE: &str = "\
Usage: cargo xtask results DATA [options]

  DATA            The folder with the data sets that docs/results.md lists
  --all-tracks    Use every track, where the page rests on a selection
  --only CONFIG   Run this study alone, such as drum_cases; may be repeated
  --output DIR    Where the studies keep their jobs and reports [default: results/papers]
  --judge-only    Run nothing, and judge the results that are in DIR already
  --program FILE  Use this unbraid, and build none

A study that is left out, or whose data set is absent, keeps its rows.";
const PAGE: &str = "docs/results.md";

#[derive(Default)]
struct Options {
    data: PathBuf,
    output: PathBuf,
    only: Vec<OsString>,
    all_tracks: bool,
    judge_only: bool,
    program: Option<PathBuf>,
}

impl Options {
    fn parse(mut arguments: impl Iterator<Item = OsString>) -> Option<Self> {
        let mut data = None;
        let mut options = Self { output: "results/papers".into(), ..Self::default() };
        while let Some(argument) = arguments.next() {
            match argument.to_str() {
                Some("--output") => options.output = arguments.next()?.into(),
                Some("--program") => options.program = Some(arguments.next()?.into()),
                Some("--only") => options.only.push(arguments.next()?),
                Some("--all-tracks") => options.all_tracks = true,
                Some("--judge-only") => options.judge_only = true,
                Some(flag) if flag.starts_with('-') => return None,
                _ if data.is_none() => data = Some(argument.into()),
                _ => return None,
            }
        }
        Some(Self { data: data?, ..options })
    }

    /// The studies that are asked for and have their data.
    fn studies(&self) -> Result<Vec<&'static Study>, String> {
        let is_known = |name: &&OsString| STUDIES.iter().any(|study| *name == study.config);
        if let Some(name) = self.only.iter().find(|name| !is_known(name)) {
            let known: Vec<_> = STUDIES.iter().map(|study| study.config).collect();
            return Err(format!("{} is none of {}", name.display(), known.join(", ")));
        }
        let is_wanted = |study: &&Study| {
            self.only.is_empty() || self.only.iter().any(|name| name == study.config)
        };
        let mut studies = Vec::new();
        for study in STUDIES.iter().filter(is_wanted) {
            match self.folders(study).find(|folder| !folder.is_dir()) {
                Some(absent) => eprintln!("{}: skipped, no {}", study.config, absent.display()),
                None => studies.push(study),
            }
        }
        if studies.is_empty() {
            return Err(format!("no study has its data; {PAGE} says what the folder holds"));
        }
        Ok(studies)
    }

    fn folders(&self, study: &Study) -> impl Iterator<Item = PathBuf> {
        study.data.folders.iter().map(|name| self.data.join(name))
    }

    fn command(&self, workspace: &Path, study: &Study) -> Command {
        let mut command = match &self.program {
            Some(program) => {
                let mut command = Command::new(program);
                command.arg("experiment");
                command
            }
            None => crate::optimised_unbraid("experiment".as_ref()),
        };
        command.arg(workspace.join(study.path()));
        command.arg("--output").arg(self.output.join(study.config));
        for folder in self.folders(study) {
            command.arg("--data").arg(folder);
        }
        let selection = if self.all_tracks { &[] } else { study.data.selection };
        for change in selection.iter().chain(&["output.stems=false"]) {
            command.args(["--set", change]);
        }
        command
    }

    /// Runs `study`, and returns its rows of the page.
    fn rows(&self, workspace: &Path, study: &Study) -> Result<String, String> {
        eprintln!("{}", study.config);
        if !self.judge_only {
            output_of(&mut self.command(workspace, study), study)?;
        }
        let claims = output_of(self.command(workspace, study).arg("--claims"), study)?;
        let folders = study.data.folders.join(", ");
        let data = if self.all_tracks { &folders } else { study.data.name };
        let row = |claim| {
            page::row(claim, &study.path(), data).ok_or_else(|| format!("not a claim: {claim}"))
        };
        claims.lines().skip(2).map(row).collect()
    }
}

/// The page is left as it is if a study fails.
pub(crate) fn run(
    workspace: &Path,
    arguments: impl Iterator<Item = OsString>,
) -> Result<(), String> {
    let options = Options::parse(arguments).ok_or(USAGE)?;
    let chosen = options.studies()?;
    let path = workspace.join(PAGE);
    let read = || fs::read_to_string(&path).map_err(|error| format!("{PAGE}: {error}"));
    let old = read()?;
    let mut table = String::from(page::HEADER);
    for study in STUDIES {
        table += &if chosen.iter().any(|it| it.config == study.config) {
            options.rows(workspace, study)?
        } else {
            page::rows_of(&old, &study.path())
        };
    }
    // The studies take long, and the page's text may have been edited meanwhile.
    let new = page::with_table(&read()?, &table).ok_or(format!("{PAGE} has no table"))?;
    let draft = path.with_extension("md.partial");
    (fs::write(&draft, new).and_then(|()| fs::rename(&draft, &path)))
        .map_err(|error| format!("{PAGE}: {error}"))
}

fn output_of(command: &mut Command, study: &Study) -> Result<String, String> {
    let done = (command.stderr(Stdio::inherit()).output())
        .map_err(|error| format!("cannot start {}: {error}", command.get_program().display()))?;
    if !done.status.success() {
        return Err(format!("{} failed; its finished jobs are kept for a rerun", study.path()));
    }
    Ok(String::from_utf8_lossy(&done.stdout).into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn options(line: &str) -> Option<Options> {
        Options::parse(line.split_whitespace().map(Into::into))
    }

    #[test]
    fn a_study_without_its_data_is_skipped_and_an_unknown_one_refused() {
        let fixtures =
            |line| Options { data: crate::workspace().join("fixtures"), ..options(line).unwrap() };
        let chosen = fixtures("data").studies().unwrap();
        assert!(chosen.len() == 3 && chosen.iter().all(|study| study.data.folders == ["solos"]));
        assert!(fixtures("data --only epsilon").studies().is_err_and(|it| it.contains("no study")));
        assert!(fixtures("data --only eps").studies().is_err_and(|it| it.contains("epsilon")));
        assert!(["", "a b", "a --only", "a --fast"].iter().all(|line| options(line).is_none()));
    }

    #[test]
    fn all_tracks_lifts_the_selection() {
        let selects = |line| {
            let command = options(line).unwrap().command(Path::new("."), &STUDIES[0]);
            command.get_args().any(|word| word.to_string_lossy().starts_with("data.tracks"))
        };
        assert!(selects("data") && !selects("data --all-tracks"));
    }
}
