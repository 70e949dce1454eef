//! A track's files, decoded and cut to the study's excerpt.

use std::path::{Path, PathBuf};

use unbraid_audio::Recording;
use unbraid_dsp::Audio;
use unbraid_score::{Note, Score, drum_part};

use super::track::Files;
use crate::experiment::task::Task;
use crate::experiment::task::unsuitable_track;
use crate::files::evaluation::check_alike;
use crate::files::kit::decode_kit;
use crate::{Kit, Result};

pub(in crate::experiment) struct Material {
    pub(in crate::experiment) mix: Recording,
    /// The truth, if there is any; as long as the mix.
    pub(in crate::experiment) stems: Vec<(String, Recording)>,
    /// The score of a piece, or the true hits of a drum track.
    pub(in crate::experiment) notes: Option<Score>,
    strokes: Vec<(String, PathBuf)>,
    /// Whether the mix is only the opening of its file.
    is_excerpt: bool,
    pub(in crate::experiment) warnings: Vec<String>,
}

impl Material {
    pub(in crate::experiment) fn load(
        files: &Files,
        task: Task,
        seconds: Option<f64>,
    ) -> Result<Self> {
        let paths: Vec<&Path> = files
            .mix
            .iter()
            .chain(files.stems.iter().map(|(_, path)| path))
            .map(AsRef::as_ref)
            .collect();
        let whole = paths.iter().map(Recording::open).collect::<Result<Vec<_>, _>>()?;
        let mut warnings: Vec<String> =
            whole.iter().flat_map(|recording| recording.warnings().to_vec()).collect();
        let full_length = match &files.mix {
            Some(_) => whole[0].frames(),
            None => whole.iter().map(Recording::frames).min().unwrap_or(0),
        };
        let length = seconds.map_or(full_length, |seconds| {
            full_length.min((seconds * f64::from(whole[0].rate())) as usize)
        });

        let mut recordings = Vec::new();
        for (path, recording) in paths.iter().zip(whole) {
            let recording = if files.mix.is_some() {
                opening(recording, length)?
            } else {
                solo(&recording, length)?
            };
            if let Some(first) = recordings.first() {
                warnings.extend(check_alike(path, &recording, paths[0], first)?);
            }
            recordings.push(recording);
        }
        let mix = if files.mix.is_some() { recordings.remove(0) } else { sum(&recordings)? };
        let stem_name = |name: &String| match task {
            Task::Drums => drum_part(name).unwrap_or(name).to_owned(),
            _ => name.clone(),
        };
        let stems = files.stems.iter().map(|(name, _)| stem_name(name)).zip(recordings).collect();

        let notes = read_notes(&files.notes, task)?;
        warnings.extend(notes.iter().flat_map(|score| score.warnings().to_vec()));
        Ok(Self {
            mix,
            stems,
            notes,
            strokes: files.strokes.clone(),
            is_excerpt: length < full_length,
            warnings,
        })
    }

    /// The notes or hits for a method. Only if they are `aligned` can they be cut to the excerpt.
    pub(in crate::experiment) fn score(&self, aligned: bool) -> Result<Score> {
        match &self.notes {
            Some(score) if aligned => Ok(self.notes_in_excerpt(&score.as_played()?)),
            Some(score) => Ok(score.clone()),
            None => Err(unsuitable_track("this track has no file of notes or hits")),
        }
    }

    pub(in crate::experiment) fn kit(&self) -> Result<Kit> {
        match self.strokes.first().and_then(|(_, file)| file.parent()) {
            Some(folder) => Ok(decode_kit(folder, &self.strokes)?.0),
            None => Err(unsuitable_track(
                "this track has no recordings of single strokes; take `kit` out of `given`",
            )),
        }
    }

    /// The notes that begin within the mix, given that their times are the recording's.
    pub(in crate::experiment) fn notes_in_excerpt(&self, score: &Score) -> Score {
        let is_heard = |note: &&Note| !self.is_excerpt || note.start < self.mix.duration();
        score.with_notes(score.notes().iter().filter(is_heard).copied().collect())
    }
}

fn opening(recording: Recording, frames: usize) -> Result<Recording> {
    Ok(if recording.frames() > frames { recording.read(0..frames)?.into() } else { recording })
}

/// Solos are mixed in mono, so that any two go together.
fn solo(recording: &Recording, frames: usize) -> Result<Recording> {
    Ok(Audio::mono_signal(recording.rate(), recording.read(0..frames)?.to_mono())?.into())
}

fn sum(solos: &[Recording]) -> Result<Recording> {
    let mut total = Audio::mono_signal(solos[0].rate(), vec![0.0; solos[0].frames()])?;
    for solo in solos {
        total.mix_in(&solo.read(0..solo.frames())?);
    }
    Ok(total.into())
}

fn read_notes(paths: &[PathBuf], task: Task) -> Result<Option<Score>> {
    let Some((first, others)) = paths.split_first() else {
        return match task {
            Task::Separate => {
                Err(unsuitable_track("this layout has no scores, and `separate` needs one"))
            }
            _ => Ok(None),
        };
    };
    Ok(match task {
        Task::Separate => Some(Score::read(first)?),
        Task::Blind => None,
        Task::Drums => {
            // Every file of hits has the same parts.
            let score = Score::read_onsets(first)?;
            let mut hits = score.notes().to_vec();
            for path in others {
                hits.extend(Score::read_onsets(path)?.notes());
            }
            Some(score.with_notes(hits))
        }
    })
}
