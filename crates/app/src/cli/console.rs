//! Everything that is shown: results on standard output; progress, warnings and errors on
//! standard error. It also remembers how the process should exit.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use crate::{Error, Output, Progress, Result};
use indicatif::{ProgressBar, ProgressStyle};

use super::flag_names::{FlagNames, with_flags};
use super::signals;

const FAILURE: u8 = 1;
const BAD_INPUT: u8 = 2;
const STEPS: u64 = 1000;

pub(super) struct Console {
    /// Draws nothing unless standard error is a terminal.
    bar: ProgressBar,
    quiet: bool,
    flag_names: FlagNames,
    status: AtomicU8,
}

impl Console {
    pub(super) fn new(quiet: bool, flag_names: FlagNames) -> Self {
        let bar = if quiet { ProgressBar::hidden() } else { ProgressBar::new(STEPS) };
        if let Ok(style) =
            ProgressStyle::with_template("{msg:12} [{bar:40}] {percent:>3}% {elapsed}")
        {
            bar.set_style(style.progress_chars("=> "));
        }
        Self { bar, quiet, flag_names, status: AtomicU8::new(0) }
    }

    /// Writes `text`, as it is, to standard output. A reader that has gone away is no failure.
    pub(super) fn print(&self, text: impl Display) -> Result<()> {
        let written = self.above_bar(|| {
            let mut output = io::stdout().lock();
            write!(output, "{text}").and_then(|()| output.flush())
        });
        match written {
            Err(source) if source.kind() != ErrorKind::BrokenPipe => {
                Err(Error::Write { path: "standard output".into(), source })
            }
            _ => Ok(()),
        }
    }

    /// Lists what was written, one path a line, but for the pictures and sound of a report.
    pub(super) fn print_paths(&self, paths: &[PathBuf]) -> Result<()> {
        let is_asset =
            |path: &&PathBuf| path.extension().is_some_and(|kind| kind == "png" || kind == "js");
        paths
            .iter()
            .filter(|path| !is_asset(path))
            .try_for_each(|path| self.print(format_args!("{}\n", path.display())))
    }

    /// Puts `output` in place, lists its files, and warns of any of the user's that were moved aside.
    pub(super) fn commit(&self, output: Output) -> Result<()> {
        let committed = output.commit()?;
        self.warn(&committed.warnings);
        self.print_paths(&committed.paths)
    }

    /// A line of information, unless `--quiet`.
    pub(super) fn say(&self, line: impl Display) {
        if !self.quiet {
            self.to_standard_error(line);
        }
    }

    pub(super) fn warn(&self, warnings: &[String]) {
        warnings
            .iter()
            .for_each(|warning| self.to_standard_error(format_args!("warning: {warning}")));
    }

    /// Shows `error`; the process will not exit with 0.
    pub(super) fn fail(&self, error: &Error) {
        self.to_standard_error(format_args!("error: {error}"));
        let status = if error.is_bad_input() { BAD_INPUT } else { FAILURE };
        self.status.fetch_max(status, Relaxed);
    }

    pub(super) fn exit_status(self) -> u8 {
        self.bar.finish_and_clear();
        let status = self.status.into_inner();
        signals::received().filter(|_| status != 0).unwrap_or(status)
    }

    fn to_standard_error(&self, line: impl Display) {
        let line = with_flags(line, self.flag_names);
        // With standard error closed there is nobody left to tell.
        self.above_bar(|| writeln!(io::stderr(), "{line}").ok());
    }

    fn above_bar<T>(&self, write: impl FnOnce() -> T) -> T {
        if self.bar.message().is_empty() { write() } else { self.bar.suspend(write) }
    }
}

impl Progress for Console {
    fn report(&self, stage: &str, fraction: f64) -> ControlFlow<()> {
        signals::listen();
        if !self.bar.is_hidden() {
            self.bar.set_position((fraction * STEPS as f64) as u64);
            self.bar.set_message(stage.to_owned());
        }
        if signals::received().is_some() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}
