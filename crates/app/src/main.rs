//! The `unbraid` command: a thin command line over the library of the same name.

mod cli;

fn main() -> std::process::ExitCode {
    cli::run()
}
