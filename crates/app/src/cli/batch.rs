//! Several recordings in one call: each has its own folder, and a bad one does not stop the rest.

use std::path::{Path, PathBuf};

use unbraid::{Error, Result};

use super::console::Console;

/// Runs `job(index, output folder)` for each of `inputs`. A single input is written to `output`
/// itself, and several to a subfolder each; without `output` the folder is `separated/<track>`.
pub(super) fn for_each_input(
    inputs: &[PathBuf],
    output: Option<&Path>,
    console: &Console,
    job: impl Fn(usize, &Path) -> Result<()>,
) -> Result<()> {
    let tracks: Vec<_> = inputs
        .iter()
        .map(|input| input.file_stem().unwrap_or_default().to_string_lossy())
        .collect();
    for (index, track) in unbraid::distinct_file_names(&tracks).iter().enumerate() {
        let folder = match output {
            Some(output) if inputs.len() == 1 => output.to_owned(),
            _ => output.unwrap_or(Path::new("separated")).join(track),
        };
        match job(index, &folder) {
            Ok(()) => {}
            // These would be the same for every input.
            Err(error @ (Error::Interrupted | Error::Settings(_) | Error::BadSettings(_))) => {
                return Err(error);
            }
            Err(error) => console.fail(&error.about(&inputs[index])),
        }
    }
    Ok(())
}
