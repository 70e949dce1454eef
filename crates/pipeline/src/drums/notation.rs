//! A transcription as it is written down: on a tempo or on the beats, as MIDI and as a chart.

use unbraid_audio::Recording;

use super::beats::{BeatSettings, Beats, find_beats};
use super::transcription::Transcription;
use crate::{Progress, Result};

/// What [`Transcription::notate`] gives.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DrumNotation {
    /// The hits as a Standard MIDI File.
    pub midi: Vec<u8>,
    /// Beats per minute.
    pub tempo: f64,
    /// `None` unless the settings or a chart need them.
    pub beats: Option<Beats>,
    /// The drum chart as MusicXML, if it was asked for.
    pub chart: Option<String>,
    onsets_csv: String,
}

impl Transcription {
    /// Writes down the hits that were found in `recording`. With a `chart_title`, a drum chart is
    /// made too.
    pub fn notate(
        &self,
        recording: &Recording,
        settings: &BeatSettings,
        chart_title: Option<&str>,
        progress: &dyn Progress,
    ) -> Result<DrumNotation> {
        let hits = self.hits();
        let onsets_csv = self.onsets_csv();
        if chart_title.is_none() && !settings.needs_beats() {
            let tempo = settings.tempo.unwrap_or_else(|| self.tempo());
            let midi = hits.to_midi(tempo)?;
            return Ok(DrumNotation { midi, tempo, beats: None, chart: None, onsets_csv });
        }
        let beats = find_beats(recording, hits, settings, progress)?;
        let quantised = settings.quantise.then(|| hits.quantised(&beats.grid));
        Ok(DrumNotation {
            midi: quantised.as_ref().unwrap_or(hits).to_midi_on(&beats.grid)?,
            tempo: beats.grid.tempo(),
            chart: chart_title.map(|title| hits.to_drum_chart(&beats.grid, title)),
            beats: Some(beats),
            onsets_csv,
        })
    }
}

impl DrumNotation {
    /// The name and contents of each file that goes beside the stems: `drums.mid` and `onsets.csv`,
    /// and `beats.csv` and `drums.musicxml` if there are beats and a chart.
    pub fn files(&self) -> Vec<(&'static str, Vec<u8>)> {
        let mut files = vec![("drums.mid", self.midi.clone())];
        files.extend(self.beats.as_ref().map(|beats| ("beats.csv", beats.grid.to_csv().into())));
        files.extend(self.chart.clone().map(|chart| ("drums.musicxml", chart.into())));
        files.push(("onsets.csv", self.onsets_csv.clone().into()));
        files
    }
}
