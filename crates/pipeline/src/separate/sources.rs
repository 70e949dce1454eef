//! The groups of notes that get a mask of their own.

use std::ops::Range;

use nalgebra::DMatrix;
use unbraid_audio::Recording;
use unbraid_dsp::Audio;
use unbraid_score::Note;

/// Far below any sound, and still a normal number.
const INAUDIBLE: f32 = 1e-20;

/// One source for each part, then one for each group of a part's notes that goes to another stem.
/// Such a group keeps its part's position between the channels.
pub(super) struct Sources {
    /// The source of each note.
    of_note: Vec<usize>,
    /// The part and the stem of each source.
    routes: Vec<(usize, usize)>,
    /// The number of parts, with any rest as the last.
    parts: usize,
}

impl Sources {
    /// Each of `parts` parts is one source and one stem.
    pub(super) fn of_parts(notes: &[Note], parts: usize) -> Self {
        let routes = (0..parts).map(|part| (part, part)).collect();
        Self { of_note: notes.iter().map(|note| note.part).collect(), routes, parts }
    }

    /// Sends each note to its stem in `stems`, if it may sound within `seconds`.
    pub(super) fn of_stems(
        notes: &[Note],
        parts: usize,
        stems: &[usize],
        seconds: Range<f64>,
    ) -> Self {
        let mut sources = Self::of_parts(notes, parts);
        // A part stays in its own stem unless all its notes leave.
        let mut followed = vec![None; parts];
        for (note, &stem) in notes.iter().zip(stems) {
            if followed[note.part].is_none() || stem == note.part {
                followed[note.part] = Some(stem);
            }
        }
        for ((_, stem), followed) in sources.routes.iter_mut().zip(followed) {
            *stem = followed.unwrap_or(*stem);
        }
        for (index, (note, &stem)) in notes.iter().zip(stems).enumerate() {
            if note.start < seconds.end && seconds.start < note.sounding_end {
                sources.of_note[index] = sources.find_or_add((note.part, stem));
            }
        }
        sources
    }

    /// The index of the source with this part and stem.
    pub(super) fn find_or_add(&mut self, route: (usize, usize)) -> usize {
        self.routes.iter().position(|known| *known == route).unwrap_or_else(|| {
            self.routes.push(route);
            self.routes.len() - 1
        })
    }

    pub(super) fn count(&self) -> usize {
        self.routes.len()
    }

    /// The source of the note with this index, or of the rest.
    pub(super) fn of(&self, note: Option<usize>) -> usize {
        note.map_or(self.parts - 1, |note| self.of_note[note])
    }

    /// The part of each source.
    pub(super) fn parts(&self) -> Vec<usize> {
        self.routes.iter().map(|&(part, _)| part).collect()
    }

    /// Gives the parts alone the frames in which no note sounds, which masks share out equally.
    pub(super) fn keep_pauses_in_parts(&self, magnitudes: &mut [DMatrix<f32>]) {
        if self.count() == self.parts {
            return;
        }
        for frame in 0..magnitudes[0].ncols() {
            let is_silent = |source: &DMatrix<f32>| {
                source.column(frame).as_slice().iter().all(|&value| value < f32::MIN_POSITIVE)
            };
            if magnitudes.iter().all(is_silent) {
                let parts = magnitudes[..self.parts].iter_mut();
                parts.for_each(|part| part.column_mut(frame).fill(INAUDIBLE));
            }
        }
    }

    /// Adds the sources' `sounds`, which are of the normalised `recording`, to their `stems`.
    pub(super) fn add_to(
        &self,
        stems: &mut [Audio],
        mut sounds: Vec<Audio>,
        recording: &Recording,
    ) {
        recording.restore_level_among(&mut sounds, |source| source < self.parts);
        for (sound, &(_, stem)) in sounds.iter().zip(&self.routes) {
            stems[stem].mix_in(sound);
        }
    }
}
