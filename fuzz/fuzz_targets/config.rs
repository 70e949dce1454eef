#![no_main]

use unbraid::Experiment;

/// Keeps the search for tracks inside the project, whatever folder the input names.
const DATA: &str = concat!("data.folder = '", env!("CARGO_MANIFEST_DIR"), "/../fixtures/prelude'");

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(study) = Experiment::open(&unbraid_fuzz::scratch_file("input.toml", bytes), DATA) {
        assert!(study.plan().contains("method"));
    }
});
