//! Drum hits on a tempo or on the beats, as MIDI.

use unbraid_audio::Recording;
use unbraid_pipeline::{BeatSettings, Beats, find_beats};

use crate::{Progress, Result, Transcription};

/// A transcription as it is written down.
pub struct Notation {
    /// A Standard MIDI File.
    pub midi: Vec<u8>,
    /// Beats per minute.
    pub tempo: f64,
    /// `None` unless the settings or the caller asked for them.
    pub beats: Option<Beats>,
}

impl Notation {
    /// Writes the hits `found` in `recording` as `settings` say.
    pub fn of(
        found: &Transcription,
        recording: &Recording,
        settings: &BeatSettings,
        with_beats: bool,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let hits = found.hits();
        if !with_beats && !settings.needs_beats() {
            let tempo = settings.tempo.unwrap_or_else(|| found.tempo());
            return Ok(Self { midi: hits.to_midi(tempo)?, tempo, beats: None });
        }
        let beats = find_beats(recording, hits, settings, progress)?;
        let quantised = settings.quantise.then(|| hits.quantised(&beats.grid));
        let midi = quantised.as_ref().unwrap_or(hits).to_midi_on(&beats.grid)?;
        Ok(Self { midi, tempo: beats.grid.tempo(), beats: Some(beats) })
    }
}
