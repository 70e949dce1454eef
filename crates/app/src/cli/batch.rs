//! Several recordings in one call: each has its own folder, and a bad one does not stop the rest.

use std::path::{Path, PathBuf};

use crate::output::StemFolder;
use crate::{Error, Result};

use super::console::Console;
use super::inputs::is_standard_input;
use super::stem_options::StemOptions;

/// Runs `run(index, output folder)` for each of `inputs`. A single input is written to the output
/// folder itself, and several to a subfolder each; by default the folder is `separated/<track>`.
pub(super) fn for_each_input(
    job: &'static str,
    inputs: &[PathBuf],
    options: &StemOptions,
    console: &Console,
    run: impl Fn(usize, &StemFolder) -> Result<()>,
) -> Result<()> {
    let track = |input: &PathBuf| match is_standard_input(input) {
        true => "stdin".to_owned(),
        false => input.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
    };
    let output = options.output.as_deref();
    let mut taken = Vec::new();
    for (index, input) in inputs.iter().enumerate() {
        let folder = match output {
            Some(output) if inputs.len() == 1 => StemFolder::at(output, job, input),
            _ => {
                let parent = output.unwrap_or(Path::new("separated"));
                StemFolder::named(parent, &track(input), job, input, &taken)
            }
        };
        taken.push(folder.path().to_owned());
        match options.check_stated_size(input).and_then(|()| run(index, &folder)) {
            Ok(()) => {}
            // These would be the same for every input.
            Err(error @ (Error::Interrupted | Error::BadSettings(_))) => {
                return Err(error);
            }
            Err(error) => console.fail(&error.about(input)),
        }
    }
    Ok(())
}
