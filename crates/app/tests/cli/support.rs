//! A scratch folder to run the command in.

use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;
use unbraid::dsp::Audio;

/// The absolute path of `name` in the project's fixtures.
pub(crate) fn fixture(name: &str) -> String {
    format!("{}/../../fixtures/{name}", env!("CARGO_MANIFEST_DIR"))
}

pub(crate) struct Sandbox(TempDir);

impl Sandbox {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// Holds `take.wav`, the first `seconds` of the prelude, and `notes.csv`.
    pub(crate) fn with_prelude(seconds: usize) -> Self {
        let (sandbox, mix) =
            (Self::new(), unbraid::audio::read(fixture("prelude/mix.flac")).unwrap());
        unbraid::audio::write_wav(
            &mix.excerpt(0..seconds * mix.rate() as usize),
            sandbox.path("take.wav"),
        )
        .unwrap();
        std::fs::copy(fixture("prelude/notes.csv"), sandbox.path("notes.csv")).unwrap();
        sandbox
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub(crate) fn audio(&self, name: &str) -> Audio {
        unbraid::audio::read(self.path(name)).unwrap()
    }

    /// The names in `folder`, sorted, without the hidden list of outputs.
    pub(crate) fn list(&self, folder: &str) -> Vec<String> {
        let entries = std::fs::read_dir(self.path(folder)).unwrap();
        let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let mut names: Vec<_> = names
            .filter(|name| !name.starts_with(".unbraid-") || name.contains("partial"))
            .collect();
        names.sort();
        names
    }

    /// The command for `line`, which is split at spaces. `@name` stands for a fixture.
    pub(crate) fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_unbraid"));
        let expand = |word: &str| word.strip_prefix('@').map_or(word.to_owned(), fixture);
        command.args(line.split_whitespace().map(expand)).current_dir(self.0.path());
        command
    }

    /// Runs `line`, expects `status`, and returns standard output and standard error.
    #[track_caller]
    pub(crate) fn exits(&self, status: i32, line: &str) -> (String, String) {
        let done = self.command(line).output().unwrap();
        let [output, errors] =
            [done.stdout, done.stderr].map(|text| String::from_utf8(text).unwrap());
        assert_eq!(done.status.code(), Some(status), "{line}: {errors}");
        (output, errors)
    }

    /// Runs `line`, expects success, and returns standard output.
    #[track_caller]
    pub(crate) fn run(&self, line: &str) -> String {
        self.exits(0, line).0
    }

    /// Expects `line` to be refused as bad input, with each of `words`, and to leave nothing.
    #[track_caller]
    pub(crate) fn refuses(&self, line: &str, words: &[&str]) {
        let before = self.list("");
        let (_, errors) = self.exits(2, line);
        assert!(words.iter().all(|word| errors.contains(word)), "{line}: {errors}");
        assert_eq!(self.list(""), before, "{line}");
    }

    /// Expects the WAV files directly in `folder` to have the shape of `mix` and add up to it.
    #[track_caller]
    pub(crate) fn assert_adds_up(&self, folder: &str, mix: impl AsRef<Path>) {
        let mut left_over = unbraid::audio::read(self.0.path().join(mix)).unwrap();
        for name in self.list(folder).iter().filter(|name| name.ends_with(".wav")) {
            let stem = self.audio(&format!("{folder}/{name}"));
            let shape = |audio: &Audio| (audio.rate(), audio.channels().len(), audio.frames());
            assert_eq!(shape(&stem), shape(&left_over), "{name}");
            let samples = left_over.channels_mut().flatten().zip(stem.channels().iter().flatten());
            samples.for_each(|(left_over, sample)| *left_over -= sample);
        }
        assert!(left_over.channels().iter().flatten().all(|sample| sample.abs() < 1e-4));
    }

    /// The plain SDR in dB of the file `estimate` against the start of the fixture `truth`.
    pub(crate) fn sdr(&self, estimate: &str, truth: &str) -> f64 {
        let estimate = self.audio(estimate).to_mono();
        let truth = unbraid::audio::read(fixture(truth)).unwrap().to_mono();
        unbraid_eval::sdr(&truth[..estimate.len()], &estimate).unwrap().unwrap()
    }
}
