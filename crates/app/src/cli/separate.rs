//! `unbraid separate`

use std::path::PathBuf;

use crate::{Analysis, Error, Method, Result, Settings, separate_piano};
use unbraid_pipeline::{ScoreFit, TrainedModel};

use super::batch::for_each_input;
use super::console::Console;
use super::flag_names::{OVERRULING, with_flags};
use super::inputs::{open_recording, read_score};
use super::overrides::{Overrides, flag, switch};
use super::overruling::Overruling;
use super::pieces::{Pieces, check_trainable, read_checkpoint};
use super::stem_options::StemOptions;

const NO_PITCHES: &str = "pitches.csv is empty, since no sung, bowed or blown note was fitted; \
    name such a part with `--sustained`";

/// Split a recording into the parts of its score, or a solo piano into its hands
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  unbraid separate song.mp3 --score piece.musicxml
  unbraid separate piano.mp3
  unbraid separate take.flac --score take.mid --aligned -o hands
  unbraid separate quartet.wav --score quartet.mxl --two-stems viola --format flac
  unbraid separate choir.flac --score motet.mxl --pitches --report
  unbraid separate song.wav --score piece.mid --pan left=-1 --pan right=1
  unbraid separate song.wav --score piece.mid --stem melody=part:right,pitch:C5-C8")]
pub(super) struct Arguments {
    /// The recordings
    #[arg(value_name = "AUDIO", required_unless_present = "show_settings")]
    recordings: Vec<PathBuf>,
    /// The score: MusicXML, MIDI or a note list. Give one for all recordings, or one for each,
    /// in order or as a pattern such as *.mid. A solo piano needs none
    #[arg(short, long = "score", value_name = "FILE")]
    scores: Vec<PathBuf>,
    /// The score's times are already the recording's
    #[arg(long)]
    aligned: bool,
    /// Go on even if the score seems to be of another piece or, without one, the recording seems to
    /// be no solo piano
    #[arg(long)]
    force: bool,
    /// The model: harmonic, nmf, nmfd, nae, cae, deep-nae or stacked-nae [default: harmonic]
    ///
    /// harmonic follows the pitch of voices and of bowed and blown instruments, and gives pianos,
    /// plucked parts and drums the templates of nmf.
    #[arg(long, value_name = "M")]
    method: Option<String>,
    /// The defaults to start from: default, or thesis for Zunner's
    #[arg(long, value_name = "NAME")]
    recipe: Option<String>,
    /// A stem of chosen notes, such as melody=part:right,pitch:C5-C8; may be repeated
    ///
    /// Notes are chosen by part (or hand), track, channel, instrument, voice, pitch, time and
    /// bars. Those that no stem takes go to the stem `other`.
    #[arg(long = "stem", value_name = "NAME=CHOICE")]
    chosen_stems: Vec<String>,
    /// One stem per part, track, channel, instrument or voice [default: part]
    #[arg(long, value_name = "WHAT")]
    group_by: Option<String>,
    /// Write only PART and no_PART, which is everything else
    #[arg(long, value_name = "PART")]
    two_stems: Option<String>,
    /// Also write pitches.csv: the measured pitch of each sung, bowed or blown note, in cents
    #[arg(long, conflicts_with_all = ["model", "save_model"])]
    pitches: bool,
    #[command(flatten)]
    overruling: Overruling,
    /// Use a model from `unbraid train` or --save-model, and train none
    #[arg(long, value_name = "FILE", conflicts_with_all = ["save_model", "recipe"], help_heading = "Models")]
    model: Option<PathBuf>,
    /// Train one model on all the recordings, separate them with it, and keep it in FILE
    #[arg(long, value_name = "FILE", help_heading = "Models")]
    save_model: Option<PathBuf>,
    /// Go on from the checkpoint that an interrupted --save-model left
    #[arg(long, requires = "save_model", help_heading = "Models")]
    resume: bool,
    /// Train the model further on each recording for N epochs [default: 0]
    #[arg(long, value_name = "N", requires = "model", help_heading = "Models")]
    adapt: Option<u32>,
    #[command(flatten)]
    stems: StemOptions,
    #[command(flatten)]
    overrides: Overrides,
}

impl Arguments {
    pub(super) fn run(self, console: &Console) -> Result<()> {
        let mut model = self.model.as_deref().map(TrainedModel::read).transpose()?;
        let checkpoint =
            self.save_model.as_deref().filter(|_| self.resume).map(read_checkpoint).transpose()?;
        // The default method keeps nothing that could be saved.
        let usual_method = (self.save_model.is_some() && !self.resume).then_some("nmf");
        let flags = [
            ("recipe", flag(self.recipe.clone())),
            ("method", flag(self.method.as_deref().or(usual_method))),
            ("aligned", switch(self.aligned, true)),
            ("stems", flag(Some(self.chosen_stems.clone()))),
            ("group_by", flag(self.group_by.clone())),
            ("two_stems", flag(self.two_stems.clone())),
            ("align.force", switch(self.force, true)),
            ("trained.adapt", flag(self.adapt)),
        ];
        let flags = flags.into_iter().chain(self.overruling.flags());
        let settings = self.overrides.resolve_for(model.as_ref().or(checkpoint.as_ref()), flags)?;
        if self.overrides.show_settings {
            return console.print(settings.to_toml()?);
        }
        if self.pitches && settings.method != Method::Harmonic {
            return Err(Error::conflict(
                "--pitches",
                "only the method `harmonic` measures pitch; choose it, or leave out `--pitches`",
            ));
        }
        if self.scores.is_empty() && (self.model.is_some() || self.save_model.is_some()) {
            let problem = "a model is trained and used with a score; give one with `--score`, such as the \
                notes from `unbraid transcribe`";
            return Err(Error::conflict("--score", problem));
        }
        if self.save_model.is_some() {
            check_trainable(self.method.as_deref())?;
        }
        let pieces = Pieces::new(&self.recordings, &self.scores)?;
        if let Some(path) = &self.save_model {
            pieces
                .recordings
                .iter()
                .try_for_each(|recording| self.stems.check_stated_size(recording))?;
            model = Some(pieces.train(&settings, path, None, checkpoint, console)?);
        }
        let mut inputs = pieces.inputs.clone();
        inputs.extend(self.model.as_deref().or(self.save_model.as_deref()));
        for_each_input("separate", &pieces.recordings, &self.stems, console, |index, folder| {
            let score =
                pieces.scores.get(index).map(|path| read_score(path, console)).transpose()?;
            let recording = open_recording(&pieces.recordings[index], console)?;
            let written = self.stems.write(folder, &recording, &inputs, console, |sink| {
                let Some(score) = &score else {
                    return separate_piano(&recording, &settings, sink, console);
                };
                ScoreFit::new(&recording, score, model.as_ref(), &settings, console)?
                    .write(sink, console)
            })?;
            let warnings = written.result.warnings().iter();
            console
                .warn(&warnings.map(|warning| with_flags(warning, OVERRULING)).collect::<Vec<_>>());
            if self.pitches {
                if written.result.pitches().is_empty() {
                    console.warn(&[NO_PITCHES.into()]);
                }
                written.output.write(Analysis::PITCHES_FILE, written.result.pitches_csv())?;
            }
            written.add_report(&pieces.recordings[index], &written.result, &settings)?;
            console.commit(written.output)
        })
    }
}
