//! The flags for beats and bar lines, and the files that depend on them.

use std::path::Path;

use crate::Result;
use toml::Value;
use unbraid_audio::Recording;
use unbraid_pipeline::Transcription;
use unbraid_pipeline::{BeatSettings, Beats, DrumNotation};
use unbraid_score::Metre;

use super::console::Console;
use super::overrides::{flag, switch};

#[derive(clap::Args)]
#[command(next_help_heading = "Beats and bars")]
pub(super) struct BeatOptions {
    /// The tempo of drums.mid, or `follow` for the beats and bar lines as they are played; it does
    /// not move the hits [default: one estimated tempo]
    #[arg(long, value_name = "BPM|follow", value_parser = parse_tempo)]
    tempo: Option<Tempo>,
    /// Follow the tempo that lies near this one, if the guess is half or twice the right one
    #[arg(long, value_name = "BPM", value_parser = parse_number)]
    tempo_near: Option<f64>,
    /// The time signature, such as 3/4, 5/4 or 6/8 [default: 4/4 or 3/4, guessed]
    #[arg(long, visible_alias = "meter", value_name = "N/D")]
    metre: Option<Metre>,
    /// The time of the first bar line, or of any other [default: guessed]
    #[arg(long, value_name = "SECONDS", value_parser = parse_number)]
    downbeat: Option<f64>,
    /// Move the hits in drums.mid to the grid: straight or triplet, chosen for each beat
    #[arg(long, visible_alias = "quantize")]
    quantise: bool,
    /// Also write drums.musicxml, a drum chart
    #[arg(long)]
    chart: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Tempo {
    Follow,
    Constant(f64),
}

impl BeatOptions {
    /// The flags as settings, by their dotted keys.
    pub(super) fn settings(&self) -> [(&'static str, Option<Value>); 6] {
        let constant =
            if let Some(Tempo::Constant(tempo)) = self.tempo { Some(tempo) } else { None };
        [
            ("beats.follow", switch(self.tempo == Some(Tempo::Follow), true)),
            ("beats.tempo", flag(constant)),
            ("beats.tempo_near", flag(self.tempo_near)),
            ("beats.metre", flag(self.metre.map(String::from))),
            ("beats.downbeat", flag(self.downbeat)),
            ("beats.quantise", switch(self.quantise, true)),
        ]
    }

    /// Writes down what was `found`, with a chart if `--chart` asks for one.
    pub(super) fn notate(
        &self,
        found: &Transcription,
        recording: &Recording,
        settings: &BeatSettings,
        console: &Console,
    ) -> Result<DrumNotation> {
        let title =
            recording.path().and_then(Path::file_stem).unwrap_or_default().to_string_lossy();
        let notation = found.notate(recording, settings, self.chart.then_some(&title), console)?;
        notation.beats.iter().for_each(|beats| console.warn(&beats.warnings));
        Ok(notation)
    }
}

/// What a user checks the guess by: the metres, the tempo and the first bar line.
pub(super) fn describe(notation: &DrumNotation) -> String {
    let Some(Beats { grid, .. }) = &notation.beats else {
        return format!("{} beats per minute", notation.tempo);
    };
    let mut metres = Vec::new();
    for beat in grid.beats() {
        metres.extend((!metres.contains(&beat.metre)).then_some(beat.metre));
    }
    let metres: Vec<_> = metres.into_iter().map(String::from).collect();
    let first = grid.beats().iter().find(|beat| beat.number == 1);
    let first = first.map(|beat| format!(", first downbeat at {:.2} s", beat.time));
    let tempo = grid.tempo();
    format!(
        "{} at about {tempo:.0} beats per minute{}",
        metres.join(" and "),
        first.unwrap_or_default()
    )
}

fn parse_number(text: &str) -> Result<f64, &'static str> {
    let number = text.trim().replace(',', ".").parse().ok();
    number.filter(|number: &f64| number.is_finite()).ok_or("give a number")
}

fn parse_tempo(text: &str) -> Result<Tempo, &'static str> {
    if text.trim().eq_ignore_ascii_case("follow") {
        return Ok(Tempo::Follow);
    }
    let tempo = parse_number(text).ok().filter(|tempo| (10.0..=1000.0).contains(tempo));
    tempo
        .map(Tempo::Constant)
        .ok_or("give `follow`, or a number of beats per minute from 10 to 1000")
}
