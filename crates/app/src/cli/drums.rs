//! `unbraid drums`

use std::path::{Path, PathBuf};

use crate::files::kit::kit_files;
use crate::output::StemFolder;
use crate::{FileKind, Kit, Output, Result, Settings, drums, read_kit, write_file};
use unbraid_pipeline::{DrumSettings, Transcription};
use unbraid_score::Score;

use super::batch::for_each_input;
use super::beat_options::{BeatOptions, describe};
use super::console::Console;
use super::inputs::open_recording;
use super::overrides::{Overrides, flag};
use super::pairing::{ONSETS, pair};
use super::stem_options::StemOptions;

/// The outputs that may be corrected and given back as the known hits.
const HIT_FILES: [&str; 3] = ["onsets.csv", "drums.mid", "labels.txt"];

/// Split drums into kick, snare, hi-hat and more, and write what was played as MIDI
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  unbraid drums track.wav
  unbraid drums song.mp3 --tempo 96 --labels -o groove
  unbraid drums song.mp3 --tempo follow --chart
  unbraid drums take.wav --kit strokes/ --onsets take.mid
  unbraid drums --kit strokes/ --save-kit studio.kit")]
pub(super) struct Arguments {
    /// The recordings: drums alone, or whole songs
    #[arg(value_name = "AUDIO", required_unless_present_any = ["show_settings", "save_kit"])]
    recordings: Vec<PathBuf>,
    /// Your own drums: a folder of single strokes in files named by drum, or a saved kit
    #[arg(long, value_name = "DIR|FILE")]
    kit: Option<PathBuf>,
    /// Save the kit as one file
    #[arg(long, value_name = "FILE", requires = "kit")]
    save_kit: Option<PathBuf>,
    /// The hits, if known: text, CSV or General MIDI. Give one for each recording
    #[arg(long, value_name = "FILE")]
    onsets: Vec<PathBuf>,
    /// Also write labels.txt, a label track for Audacity
    #[arg(long)]
    labels: bool,
    /// Also write the templates and activations, to model/
    #[arg(long)]
    export: bool,
    /// How sure a hit must be, from 0.05 to 0.99; lower it for more ghost notes [default: 0.5]
    #[arg(long, value_name = "P")]
    threshold: Option<f64>,
    /// The model: nmfd, nmf, nae, cae or deep-nae [default: nmfd]
    #[arg(long, value_name = "M")]
    method: Option<String>,
    /// The defaults to start from: default, or foster or suarez for the papers'
    #[arg(long, value_name = "NAME")]
    recipe: Option<String>,
    #[command(flatten)]
    stems: StemOptions,
    #[command(flatten)]
    beats: BeatOptions,
    #[command(flatten)]
    overrides: Overrides,
}

impl Arguments {
    pub(super) fn run(self, console: &Console) -> Result<()> {
        let flags = [
            ("recipe", flag(self.recipe.clone())),
            ("method", flag(self.method.clone())),
            ("hits.threshold", flag(self.threshold)),
        ];
        let settings: DrumSettings =
            self.overrides.resolve(flags.into_iter().chain(self.beats.settings()))?;
        if self.overrides.show_settings {
            return console.print(settings.to_toml()?);
        }
        let (recordings, onsets) = pair(&self.recordings, &self.onsets, ONSETS)?;
        let strokes = self.kit.as_deref().map_or(Ok(Vec::new()), kit_files)?;
        let inputs = self.recordings.iter().chain(&self.onsets).chain(&strokes);
        let inputs: Vec<&Path> = inputs.map(PathBuf::as_path).collect();
        let kit =
            self.kit.as_ref().map(|path| self.read_kit(path, &inputs, console)).transpose()?;
        for_each_input("drums", &recordings, &self.stems, console, |index, folder| {
            let onsets = onsets.get(index).cloned().or_else(|| edited_hits(folder, console));
            let known = onsets.as_ref().map(Score::read_onsets).transpose()?;
            let folder = &onsets.map_or(folder.clone(), |file| folder.sparing(&file, &HIT_FILES));
            known.iter().for_each(|known| console.warn(known.warnings()));
            let recording = open_recording(&recordings[index], console)?;
            let written = self.stems.write(folder, &recording, &inputs, console, |sink| {
                drums(&recording, kit.as_ref(), known.as_ref(), &settings, sink, console)
            })?;
            console.warn(written.result.analysis().warnings());
            let found = &written.result;
            let output = &written.output;
            let notation = self.beats.notate(found, &recording, &settings.beats, console)?;
            notation
                .files()
                .into_iter()
                .try_for_each(|(name, contents)| output.write(name, contents))?;
            self.write_extras(found, output)?;
            console.say(format_args!(
                "hits: {}; {}",
                count_hits(found.hits()),
                describe(&notation)
            ));
            written.add_report(&recordings[index], found.analysis(), &settings)?;
            console.commit(written.output)
        })
    }

    fn read_kit(&self, path: &Path, inputs: &[&Path], console: &Console) -> Result<Kit> {
        let (kit, warnings) = read_kit(path)?;
        console.warn(&warnings);
        console.say(format_args!("strokes in the kit: {}", list(kit.drums())));
        if let Some(path) = &self.save_kit {
            write_file(path, FileKind::Kit, kit.to_bytes()?, inputs)?;
            console.print_paths(std::slice::from_ref(path))?;
        }
        Ok(kit)
    }

    fn write_extras(&self, found: &Transcription, output: &Output) -> Result<()> {
        if self.labels {
            output.write("labels.txt", found.audacity_labels())?;
        }
        if self.export {
            found.export(output, "model")?;
        }
        Ok(())
    }
}

/// The `onsets.csv` of an earlier run on the same recording, if the user has corrected it.
fn edited_hits(folder: &StemFolder, console: &Console) -> Option<PathBuf> {
    let path = folder.edited(HIT_FILES[0])?;
    console.warn(&[format!(
        "{} was edited, so its hits are used and it is left as it is; delete it to have the hits \
         found again",
        path.display()
    )]);
    Some(path)
}

fn count_hits(hits: &Score) -> String {
    let count = |part| hits.notes().iter().filter(|hit| hit.part == part).count();
    list(hits.parts().iter().enumerate().map(|(index, part)| (part.name.clone(), count(index))))
}

fn list(counts: impl IntoIterator<Item = (String, usize)>) -> String {
    let items: Vec<_> = counts.into_iter().map(|(name, count)| format!("{count} {name}")).collect();
    items.join(", ")
}
