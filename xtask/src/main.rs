//! Launches the project's longer commands: `cargo xtask <task> [arguments]`.

mod results;

use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::process::{Command, ExitCode};

/// Task name, the Python recipe it runs (relative to the workspace), and what it does.
const RECIPES: &[(&str, &str, &str)] = &[
    ("bench-peers", "benches/peers/run.py", "Time unbraid beside its Python peers"),
    ("wheel", "xtask/recipes/wheel.py", "Build the Python wheel, with the studio"),
    ("aarch64", "xtask/recipes/aarch64.py", "Test the NEON kernels and the pipeline under qemu"),
    ("synthesise", "xtask/recipes/synthesise.py", "Play scores as Ewert and Sandler's data was"),
    ("drum-fixture", "xtask/recipes/drum_fixture.py", "Make the drum fixture again"),
    ("drum-network", "xtask/recipes/drums/make.py", "Train the drums' onset network again"),
    ("hands-network", "xtask/recipes/hands/make.py", "Train the guess of a pianist's hands again"),
    ("note-network", "xtask/recipes/notes/make.py", "Train the note network again"),
    ("prelude", "xtask/recipes/prelude.py", "Make the piano fixture again"),
    ("containers", "xtask/recipes/containers_fixture.py", "Make the sweep in each container again"),
    ("codecs", "xtask/recipes/codecs_fixture.py", "Make the tone burst in each file format again"),
    ("chorale", "xtask/recipes/chorale.py", "Make the ensemble fixture again"),
    ("choir", "xtask/recipes/choir.py", "Make the choir fixture again"),
    ("bach", "xtask/recipes/bach.py", "Make the second piano fixture again"),
    ("solos", "xtask/recipes/solos.py", "Make the solos fixture again"),
    (
        "frozen-metrics",
        "xtask/recipes/frozen_metrics.py",
        "Freeze the scores that mir_eval gives the test signals",
    ),
];

fn main() -> ExitCode {
    let mut arguments = std::env::args_os().skip(1);
    let task = arguments.next().unwrap_or_default();
    if task == "results" {
        return match results::run(workspace(), arguments) {
            Ok(()) => ExitCode::SUCCESS,
            Err(problem) => {
                eprintln!("{problem}");
                ExitCode::FAILURE
            }
        };
    }
    let Some(mut command) = command_for(&task) else {
        print_usage();
        return ExitCode::from(2);
    };
    match command.args(arguments).status() {
        Ok(status) => ExitCode::from(status.code().map_or(1, |code| code as u8)),
        Err(error) => {
            eprintln!("cannot start {}: {error}", command.get_program().display());
            ExitCode::FAILURE
        }
    }
}

fn workspace() -> &'static Path {
    let own = Path::new(env!("CARGO_MANIFEST_DIR"));
    own.parent().unwrap_or(own)
}

/// Builds `unbraid` if need be, and runs its command `task`.
fn optimised_unbraid(task: &OsStr) -> Command {
    let mut cargo = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    cargo
        .args(["run", "--release", "--package", "unbraid"])
        .args((task == "studio").then_some("--features=studio"))
        .arg("--manifest-path")
        .arg(workspace().join("Cargo.toml"))
        .arg("--")
        .arg(task);
    cargo
}

fn command_for(task: &OsString) -> Option<Command> {
    if task == "experiment" || task == "studio" {
        return Some(optimised_unbraid(task));
    }
    let (_, script, _) = RECIPES.iter().find(|(name, ..)| task == name)?;
    let mut python = Command::new(if cfg!(windows) { "python" } else { "python3" });
    // The recipes in subfolders share the modules above them.
    python.env("PYTHONPATH", workspace().join("xtask/recipes")).arg(workspace().join(script));
    Some(python)
}

fn print_usage() {
    eprintln!("Usage: cargo xtask <task> [arguments]\n");
    eprintln!("  {:16}Run a study, optimised", "experiment");
    eprintln!("  {:16}Run the papers' studies, and rewrite docs/results.md", "results");
    eprintln!("  {:16}Build the practice studio, which needs Node.js, and run it", "studio");
    for (name, _, summary) in RECIPES {
        eprintln!("  {name:16}{summary}");
    }
}
