//! Finding the tracks that a config names.

use unbraid_pipeline::settings::check;

use super::config::{DataConfig, Layout};
use super::track::{MAX_TRACKS, Track};
use super::{drum_sets, layouts};
use crate::experiment::repeats::refuse_repeats;
use crate::experiment::task::Task;
use crate::files::evaluation::drum_classes;
use crate::{Error, Result};

impl DataConfig {
    /// Checks the keys, and lists the tracks in a fixed order.
    pub(in crate::experiment) fn discover(&mut self, task: Task) -> Result<Vec<Track>> {
        self.seconds.map_or(Ok(()), |seconds| check("data.seconds", seconds, 0.1..=86_400.0))?;
        self.drums = drum_classes(&self.drums)?;
        if self.one_of_each_pair.is_some() && !self.is_pairs() {
            let problem = "`data.one_of_each_pair` is for the layout `solo-pairs`; remove it";
            return Err(Error::conflict("data.one_of_each_pair", problem));
        }
        let mut tracks = Vec::new();
        for folder in &self.folder {
            let found = match self.layout {
                Layout::Pieces => layouts::pieces(folder, self, task),
                Layout::SoloPairs => layouts::solo_pairs(folder, self.one_of_each_pair.as_deref()),
                Layout::AlignedMidi => layouts::aligned_midi(folder, self.mix.as_deref()),
                Layout::IdmtSmtDrums => drum_sets::idmt(folder),
                Layout::EnstDrums => {
                    drum_sets::enst(folder, self.mix.as_deref().unwrap_or("wet_mix"))
                }
                Layout::MdbDrums => {
                    drum_sets::mdb(folder, self.mix.as_deref().unwrap_or("drum_only"))
                }
            }?;
            if found.is_empty() {
                let layout = serde_json::json!(self.layout);
                return Err(Error::input(
                    folder,
                    format!("has no tracks in the layout {layout}; check `data.layout`"),
                ));
            }
            tracks.extend(found);
        }
        let matches =
            |track: &Track, part: &String| track.name.to_lowercase().contains(&part.to_lowercase());
        if let Some(part) =
            self.tracks.iter().find(|part| !tracks.iter().any(|track| matches(track, part)))
        {
            let some = tracks
                .iter()
                .take(5)
                .map(|track| track.name.as_str())
                .collect::<Vec<_>>()
                .join(", ");
            return Err(Error::conflict(
                "data.tracks",
                format!("`data.tracks`: no name contains `{part}`. They begin: {some}"),
            ));
        }
        tracks.retain(|track| {
            self.tracks.is_empty() || self.tracks.iter().any(|part| matches(track, part))
        });
        check("the number of tracks", tracks.len(), 1..=MAX_TRACKS)?;
        refuse_repeats("data", tracks.iter().map(|track| track.name.clone()))
            .map_err(|problem| Error::conflict("data", problem))?;
        Ok(tracks)
    }
}
