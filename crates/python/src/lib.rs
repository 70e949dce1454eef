//! `unbraid._native`: converts between Python and the pipeline, and adds no logic of its own.
//!
//! It is private to the package. `python/unbraid/_native.pyi` gives its types.

mod arrays;
mod audio;
mod errors;
mod experiment;
mod factorize;
mod findings;
mod jobs;
mod metrics;
mod model;
mod notes;
mod output;
mod settings;
mod stft;
mod threads;
mod worker;

#[pyo3::pymodule]
mod _native {
    use std::ffi::OsString;
    use std::path::PathBuf;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        audio::load,
        experiment::run_experiment,
        factorize::{elastic_net, factorize},
        findings::Explanation,
        jobs::{align, blind, drums, separate, transcribe},
        metrics::{bss_eval, evaluate_activations, evaluate_hits, evaluate_stems, ratio},
        model::{describe_model, read_model, train},
        notes::{read_hits, read_score, to_midi},
        output::{report_html, write_file, write_folder},
        settings::resolve_settings,
        stft::{istft, plan_stft, stft},
        threads::set_threads,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyfunction]
    fn set_library_path(path: PathBuf) {
        unbraid::set_library_path(path);
    }

    #[pyfunction]
    fn run_command(py: Python, arguments: Vec<OsString>) -> u8 {
        py.detach(|| unbraid::run_command(arguments))
    }
}
