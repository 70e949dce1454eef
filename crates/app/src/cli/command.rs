//! The subcommands, and what they all share.

use std::ffi::OsString;
use std::sync::LazyLock;

use crate::{Error, Result};
use clap::{CommandFactory, Parser, Subcommand};

use super::console::Console;
use super::{
    align, blind, drums, eval, experiment, factorize, flag_names, notes, separate, studio, train,
    transcribe,
};

static VERSION: LazyLock<String> = LazyLock::new(|| {
    format!("{} ({})", env!("CARGO_PKG_VERSION"), unbraid_numeric::instruction_set())
});

/// Takes a music recording apart using what you know about it.
#[derive(Parser)]
#[command(name = "unbraid", version = VERSION.as_str(), max_term_width = 100, after_help = "\
Examples:
  unbraid separate song.mp3 --score piece.musicxml
  unbraid separate piano.mp3
  unbraid transcribe song.mp3 -o notes.mid
  unbraid drums track.wav
  unbraid studio
  unbraid experiment study.toml

`unbraid <COMMAND> --help` has more for each command.")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Threads to use; the result does not depend on it [default: all cores]
    #[arg(long, global = true, value_name = "N", display_order = 100, value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Show no progress, and nothing on standard error but warnings and errors
    #[arg(short, long, global = true, display_order = 101)]
    quiet: bool,
}

#[derive(Subcommand)]
enum Command {
    Separate(Box<separate::Arguments>),
    Align(align::Arguments),
    Transcribe(transcribe::Arguments),
    Train(train::Arguments),
    Notes(notes::Arguments),
    Drums(Box<drums::Arguments>),
    Studio(studio::Arguments),
    Blind(Box<blind::Arguments>),
    Factorize(Box<factorize::Arguments>),
    Eval(eval::Arguments),
    Experiment(experiment::Arguments),
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  unbraid completions bash > ~/.local/share/bash-completion/completions/unbraid"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// The whole command, for the binary and the Python wheel's script: it prints, takes over the
/// process's threads, allocator and signals, and may exit. Returns the exit status.
pub fn run_command(arguments: Vec<OsString>) -> u8 {
    let Arguments { command, threads, quiet } = Arguments::parse_from(arguments);
    reuse_freed_memory();
    let console = Console::new(quiet, command.flag_names());
    if let Err(error) = start_threads(threads, &command).and_then(|()| command.run(&console)) {
        console.fail(&error);
    }
    console.exit_status()
}

impl Command {
    fn flag_names(&self) -> flag_names::FlagNames {
        match self {
            Self::Separate(_) | Self::Align(_) | Self::Train(_) => flag_names::WITH_SCORE,
            Self::Factorize(_) => flag_names::FACTORIZE,
            Self::Drums(_) => flag_names::DRUMS,
            Self::Eval(_) => flag_names::EVAL,
            Self::Experiment(_) => flag_names::EXPERIMENT,
            Self::Studio(_) => flag_names::STUDIO,
            _ => &[],
        }
    }

    fn run(self, console: &Console) -> Result<()> {
        match self {
            Self::Separate(arguments) => arguments.run(console),
            Self::Align(arguments) => arguments.run(console),
            Self::Transcribe(arguments) => arguments.run(console),
            Self::Train(arguments) => arguments.run(console),
            Self::Notes(arguments) => arguments.run(console),
            Self::Blind(arguments) => arguments.run(console),
            Self::Factorize(arguments) => arguments.run(console),
            Self::Eval(arguments) => arguments.run(console),
            Self::Experiment(arguments) => arguments.run(console),
            Self::Drums(arguments) => arguments.run(console),
            Self::Studio(arguments) => arguments.run(console),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Arguments::command(), "unbraid", &mut script);
                console.print(String::from_utf8_lossy(&script))
            }
        }
    }
}

/// Freeing one large block makes glibc keep all smaller ones for reuse (its dynamic mmap
/// threshold). Otherwise every matrix is faulted in anew, which takes a fifth of a short run.
fn reuse_freed_memory() {
    const JUST_UNDER_GLIBCS_LIMIT: usize = 31 << 20;
    drop(std::hint::black_box(Vec::<u8>::with_capacity(JUST_UNDER_GLIBCS_LIMIT)));
}

fn start_threads(threads: Option<u16>, command: &Command) -> Result<()> {
    let mut pool = rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, usize::from));
    // The main thread is one of the pool's, so that handing work to the pool wakes nobody. The
    // studio's only waits, and would take no work.
    if !matches!(command, Command::Studio(_)) {
        pool = pool.use_current_thread();
    }
    pool.build_global().map_err(|error| {
        Error::conflict("threads", format!("cannot start the threads: {error}; lower `--threads`"))
    })
}
