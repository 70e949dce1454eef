//! One method's result on one recording, as the page's scripts read it.

use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};
use unbraid_audio::Recording;
use unbraid_numeric::Trace;

use super::curves::{Curve, curves};
use super::explanation::Explanation;
use super::picture::{Axis, Picture, stem_colour};
use super::pitches::{PitchLine, rounded};
use super::sound;
use super::spectra::Spectra;
use unbraid_pipeline::transcribe::{Eagerness, HeardNote, hear};
use unbraid_pipeline::{FileSink, MismatchError, Result};

/// One method's result on one recording, without its pictures and sound.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Take {
    name: String,
    /// Where its files are, relative to the page.
    folder: String,
    settings: String,
    pub(super) warnings: Vec<String>,
    rate: u32,
    duration: f64,
    chunk_frames: usize,
    frequency: Axis,
    stems: Vec<Stem>,
    parts: Vec<Part>,
    percussive: bool,
    /// Start, end, pitch, part and velocity.
    notes: Vec<(f64, f64, u8, usize, u8)>,
    /// Start, end and pitch of the notes that were heard.
    #[serde(default)]
    heard: Vec<(f64, f64, u8)>,
    /// Start, end and confidence.
    confidence: Vec<(f64, f64, f64)>,
    #[serde(default)]
    pitches: Vec<PitchLine>,
    pictures: Vec<Picture>,
    curves: Vec<Curve>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Stem {
    #[serde(flatten)]
    part: Part,
    spectrogram: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Part {
    name: String,
    colour: String,
}

impl Take {
    /// This take under `name`, with its files in `folder`.
    pub fn placed(&self, name: &str, folder: &str) -> Self {
        Self { name: name.into(), folder: folder.into(), ..self.clone() }
    }

    /// Adds the series of another `trace`, with `prefix` before their names.
    pub fn add_curves(&mut self, prefix: &str, trace: &Trace) {
        self.curves.extend(curves(prefix, trace));
    }

    /// Adds the notes that are heard in the sum of `stems`, if the take shows pitched ones.
    pub(super) fn add_heard_notes(&mut self, stems: &[(String, Recording)]) -> Result<()> {
        let Some(((_, first), others)) = stems.split_first() else { return Ok(()) };
        if self.percussive || self.notes.is_empty() {
            return Ok(());
        }
        let mut mix = Recording::on_disk(first.rate(), first.channel_count())?;
        for block in first.blocks() {
            let mut block = block?;
            let frames = mix.frames()..mix.frames() + block.frames();
            for (_, other) in others {
                block.mix_in(&other.read(frames.clone())?);
            }
            mix.append(&block)?;
        }
        let heard = hear(&mix, &|_| ControlFlow::Continue(()))?.notes(Eagerness::Balanced);
        let row = |note: &HeardNote| (rounded(note.start), rounded(note.end), note.pitch);
        self.heard = heard.iter().map(row).collect();
        Ok(())
    }

    /// Writes the pictures and sound into the assets folder of `output`.
    pub(super) fn write(
        output: &dyn FileSink,
        stems: &[(String, Recording)],
        explanation: Explanation,
        settings: &str,
    ) -> Result<Self> {
        let (names, sounds): (Vec<&str>, Vec<&Recording>) =
            stems.iter().map(|(name, sound)| (name.as_str(), sound)).unzip();
        let Some(first) = sounds.first().filter(|sound| sound.frames() > 0) else {
            return Err(MismatchError::UnevenStems.into());
        };
        let rate = first.rate();
        let duration = first.duration();
        let Explanation {
            warnings,
            parts,
            percussive,
            mut notes,
            confidence,
            pitches,
            mut pictures,
            curves,
        } = explanation;
        notes.retain(|&(start, ..)| start < duration);

        let chunk_frames = sound::CHUNK_SECONDS * rate as usize;
        sound::write_chunks(output, &sounds, chunk_frames)?;
        let spectra = Spectra::of(stems, rate, percussive)?;
        pictures.extend(spectra.write_masks(output, &names, &Axis::time(0.0, duration))?);

        let stem =
            |(index, spectrogram)| Stem { part: Part::new(names[index], index), spectrogram };
        Ok(Self {
            name: String::new(),
            folder: String::new(),
            settings: settings.into(),
            warnings,
            rate,
            duration,
            chunk_frames,
            frequency: spectra.bands.axis(),
            stems: spectra.write_spectrograms(output)?.into_iter().enumerate().map(stem).collect(),
            parts: coloured(&parts, &names),
            percussive,
            notes,
            heard: Vec::new(),
            confidence,
            pitches,
            pictures,
            curves,
        })
    }
}

impl Part {
    fn new(name: &str, colour: usize) -> Self {
        let [red, green, blue] = stem_colour(colour);
        Self { name: name.into(), colour: format!("#{red:02x}{green:02x}{blue:02x}") }
    }
}

/// A part has the colour of the stem of its name, or else one that no stem has.
fn coloured(parts: &[String], stems: &[&str]) -> Vec<Part> {
    let colour = |index, name: &str| {
        stems.iter().position(|&stem| stem == name).unwrap_or(stems.len() + index)
    };
    parts.iter().enumerate().map(|(index, name)| Part::new(name, colour(index, name))).collect()
}
