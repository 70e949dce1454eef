//! The beats and bar lines that a transcription is written on.

use serde::{Deserialize, Serialize};
use unbraid_audio::Recording;
use unbraid_drums::beats::{Hints, follow};
use unbraid_score::{BeatGrid, Metre, Score};

use crate::settings::check;
use crate::{Error, Progress, Result};

/// Beats per minute where too little is played to tell.
const USUAL_TEMPO: f64 = 120.0;

/// What [`find_beats`] can be told.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct BeatSettings {
    /// Ask for beats and bar lines, with nothing known about them.
    pub follow: bool,
    /// A constant tempo in beats per minute, which takes the place of following.
    pub tempo: Option<f64>,
    /// Roughly the tempo to follow, if it would be halved or doubled.
    pub tempo_near: Option<f64>,
    /// The metre. Without it a followed tempo is in 4/4 or 3/4, and a constant one in 4/4.
    pub metre: Option<Metre>,
    /// The time of a bar line in seconds. Without it a constant tempo has one at 0 s.
    pub downbeat: Option<f64>,
    /// Ask for the hits to be [quantised](Score::quantised) where they are written as MIDI.
    pub quantise: bool,
}

impl BeatSettings {
    /// Whether anything is set that needs [`find_beats`], which a constant tempo alone does not.
    pub(super) fn needs_beats(&self) -> bool {
        *self != Self { tempo: self.tempo, ..Self::default() }
    }

    pub(super) fn check(&self) -> Result<()> {
        let ranges = [
            ("beats.tempo", self.tempo, 10.0..=1000.0),
            ("beats.tempo_near", self.tempo_near, 30.0..=300.0),
            ("beats.downbeat", self.downbeat, 0.0..=86_400.0),
        ];
        for (key, value, range) in ranges {
            value.map_or(Ok(()), |value| check(key, value, range))?;
        }
        if self.tempo.is_some() && (self.follow || self.tempo_near.is_some()) {
            let other = if self.follow { "beats.follow" } else { "beats.tempo_near" };
            let problem = format!(
                "`beats.tempo` gives a constant tempo, and `{other}` asks to follow the playing; \
                 leave one of them out"
            );
            return Err(Error::conflict("beats.tempo", problem));
        }
        Ok(())
    }
}

/// What [`find_beats`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Beats {
    /// For [`Score::to_midi_on`], [`Score::quantised`] and [`Score::to_drum_chart`].
    pub grid: BeatGrid,
    /// What the user should know, as sentences.
    pub warnings: Vec<String>,
}

/// The beats and bar lines of `recording`, whose drums play `hits`: those of
/// [`Transcription::hits`](crate::Transcription::hits), or known ones. They follow the playing
/// unless `settings` give a constant tempo.
pub fn find_beats(
    recording: &Recording,
    hits: &Score,
    settings: &BeatSettings,
    progress: &dyn Progress,
) -> Result<Beats> {
    settings.check()?;
    let &BeatSettings { tempo, tempo_near, metre, downbeat, .. } = settings;
    let end = recording.duration();
    if let Some(downbeat) = downbeat.filter(|&downbeat| downbeat > end) {
        let problem = format!(
            "`beats.downbeat` is at {downbeat} s, and the recording ends at {end:.2} s; give the \
             time of a bar line in seconds"
        );
        return Err(Error::conflict("beats.downbeat", problem));
    }
    let mut warnings = Vec::new();
    if tempo.is_none() {
        let hints = Hints { metre, tempo_near, downbeat };
        let beats = follow(recording, hits.notes(), hints, &|done| progress.report("beats", done))?;
        if beats.len() > 1 {
            return Ok(Beats { grid: BeatGrid::new(beats)?, warnings });
        }
        warnings.push("too little is played to find a beat, so the tempo is constant".into());
    }
    let tempo = tempo.or(tempo_near).unwrap_or(USUAL_TEMPO);
    let metre = metre.unwrap_or(Metre::FOUR_FOUR);
    Ok(Beats { grid: BeatGrid::steady(tempo, metre, downbeat.unwrap_or(0.0), end)?, warnings })
}
