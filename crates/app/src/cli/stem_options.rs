//! The flags of every command that writes stems: where to, in what format, and further mixes.

use std::path::{Path, PathBuf};

use crate::output::StemFolder;
use crate::{Analysis, Error, Output, Report, Result, Settings, StemFiles, StemSink};
use clap::ValueEnum;
use unbraid_audio::{Encoding, Recording, Shape, stated_shape};
use unbraid_pipeline::{Rehearsal, Remix};

use super::console::Console;
use super::signals;

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub(super) struct StemOptions {
    /// The folder to write; with several recordings, a subfolder each [default: separated/<track>]
    #[arg(short, long, value_name = "DIR")]
    pub(super) output: Option<PathBuf>,
    /// The stems' file format
    #[arg(long, value_enum, default_value = "wav", ignore_case = true)]
    format: Format,
    /// Bits per sample; 32 is floating point [default: 32 for WAV, 24 for FLAC]
    #[arg(long, value_enum)]
    bits: Option<Bits>,
    /// Also write remix/remix.wav, with this stem louder or softer, such as left=-12 or right=mute
    #[arg(long, value_name = "STEM=DB", value_parser = |text: &str| placement(text, &[("mute", f32::NEG_INFINITY)]))]
    gain: Vec<(String, f32)>,
    /// Also write remix/remix.wav, with this stem placed from -1 (left) to 1 (right)
    #[arg(long, value_name = "STEM=PAN", value_parser = |text: &str| placement(text, &[("left", -1.0), ("right", 1.0)]))]
    pan: Vec<(String, f32)>,
    /// Also write rehearsal tracks to rehearsal/: each stem alone, prominent (the others 12 dB down) and missing
    #[arg(long)]
    rehearsal: bool,
    /// Also write report.html, a page that plays the stems and shows how they were found
    #[arg(long)]
    report: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Wav,
    Flac,
}

#[derive(Clone, Copy, ValueEnum)]
enum Bits {
    #[value(name = "16")]
    Sixteen,
    #[value(name = "24")]
    TwentyFour,
    #[value(name = "32")]
    Float,
}

/// Stems that have been written but not yet committed.
pub(super) struct Written<T> {
    /// The folder, open for further files.
    pub(super) output: Output,
    /// What the job returned.
    pub(super) result: T,
    report: Option<Report>,
}

impl<T> Written<T> {
    /// Adds the page about the recording `input`, if `--report` asked for it.
    pub(super) fn add_report(
        &self,
        input: &Path,
        analysis: &Analysis,
        settings: &impl Settings,
    ) -> Result<()> {
        let Some(report) = &self.report else { return Ok(()) };
        let title = input.file_name().unwrap_or_default().to_string_lossy();
        report.publish(&self.output, &title, analysis, &settings.to_toml()?)
    }
}

impl StemOptions {
    /// Refuses a recording whose header shows that its stems will not fit their format.
    pub(super) fn check_stated_size(&self, recording: &Path) -> Result<()> {
        stated_shape(recording).map_or(Ok(()), |shape| self.check_size(recording, shape))
    }

    fn check_size(&self, recording: &Path, shape: Shape) -> Result<()> {
        let encoding = self.encoding()?;
        let remix = self.has_remix().then_some(Shape { channels: 2, ..shape });
        for shape in remix.into_iter().chain([shape]) {
            encoding.check(recording, shape).map_err(|error| match error {
                unbraid_audio::Error::OverLimit { path, reason, mend } => {
                    Error::input(&path, format!("its stems cannot be written: {reason}. {mend}"))
                }
                other => Error::input(recording, other.to_string()),
            })?;
        }
        Ok(())
    }

    /// Runs `job` with a sink that writes into `folder`, and never over `inputs`.
    pub(super) fn write<T>(
        &self,
        folder: &StemFolder,
        recording: &Recording,
        inputs: &[&Path],
        console: &Console,
        job: impl FnOnce(&mut dyn StemSink) -> Result<T>,
    ) -> Result<Written<T>> {
        let encoding = self.encoding()?;
        self.check_size(recording.path().unwrap_or(folder.path()), recording.shape())?;
        signals::listen();
        let output = folder.create(inputs)?;
        if let Some(job) = folder.other_job() {
            let folder = folder.path().display();
            console.warn(&[format!("{folder} also holds the results of `{job}`, which stay")]);
        }
        // The mixes have folders of their own, so that the files beside them add up to the input.
        let remix = self.remix(StemFiles::new(&output, "remix", encoding).within_full_scale())?;
        let rehearsal = self.rehearsal.then(|| {
            Rehearsal::new(StemFiles::new(&output, "rehearsal", encoding).within_full_scale())
        });
        let stems = StemFiles::new(&output, "", encoding);
        let mut sinks = ((stems, self.report.then(Report::default)), (remix, rehearsal));
        let result = job(&mut sinks)?;
        let ((stems, report), (remix, rehearsal)) = sinks;
        for (what, files) in [
            ("all stems were", Some(stems)),
            ("the remix was", remix.map(Remix::into_sink)),
            ("all rehearsal tracks were", rehearsal.map(Rehearsal::into_sink)),
        ] {
            let gain = files.map_or(Ok(1.0), StemFiles::finish)?;
            if gain < 1.0 {
                console.warn(&[format!(
                    "{what} lowered by {:.2} dB against clipping",
                    -20.0 * gain.log10()
                )]);
            }
        }
        Ok(Written { output, result, report })
    }

    fn encoding(&self) -> Result<Encoding> {
        match (self.format, self.bits) {
            (Format::Wav, None | Some(Bits::Float)) => Ok(Encoding::WavFloat),
            (Format::Wav, Some(Bits::Sixteen)) => Ok(Encoding::Wav16),
            (Format::Wav, Some(Bits::TwentyFour)) => Ok(Encoding::Wav24),
            (Format::Flac, Some(Bits::Sixteen)) => Ok(Encoding::Flac16),
            (Format::Flac, None | Some(Bits::TwentyFour)) => Ok(Encoding::Flac24),
            (Format::Flac, Some(Bits::Float)) => Err(Error::conflict(
                "--bits",
                "FLAC has no floating-point samples; choose `--bits 16` or `--bits 24`",
            )),
        }
    }

    fn remix<S: StemSink>(&self, sink: S) -> Result<Option<Remix<S>>> {
        let mut remix = Remix::new(sink);
        self.gain.iter().try_for_each(|(stem, decibels)| remix.place(stem, *decibels, None))?;
        self.pan.iter().try_for_each(|(stem, pan)| remix.place(stem, 0.0, Some(*pan)))?;
        Ok(self.has_remix().then_some(remix))
    }

    fn has_remix(&self) -> bool {
        !self.gain.is_empty() || !self.pan.is_empty()
    }
}

/// Reads `STEM=NUMBER`, where the number may also be one of `words`.
fn placement(text: &str, words: &[(&str, f32)]) -> Result<(String, f32), &'static str> {
    let (stem, value) = text.rsplit_once('=').ok_or("write the stem's name, `=` and a number")?;
    let value = value.trim().to_lowercase();
    let word = words.iter().find(|(word, _)| *word == value).map(|(_, number)| *number);
    let number = word.or_else(|| value.trim_end_matches("db").trim().parse().ok());
    Ok((stem.to_owned(), number.ok_or("what follows `=` is not a number")?))
}
