//! The two kinds of piece, a score's parts or drums, behind one interface.

use std::ops::Range;

use unbraid_pipeline::audio::Recording;
use unbraid_pipeline::dsp::Audio;
use unbraid_pipeline::score::{Notation, Score};
use unbraid_pipeline::{
    Beats, DrumSettings, Progress, Result, SeparateSettings, StemShape, find_beats,
};
use unbraid_pipeline::{DrumFit, KeptDrumFit, KeptScoreFit, ScoreFit};

use super::bars::Bars;
use super::edits::Edits;
use crate::limits::ADDED_HITS;
use crate::refusal::Refusal;

/// The share of the work that aligning a score is taken to be.
const ALIGNING: f64 = 0.2;

pub(super) enum Fit {
    Score(Box<KeptScoreFit>),
    Drums { fit: Box<KeptDrumFit<'static>>, beats: Beats },
}

impl Fit {
    pub(super) fn of_score(
        recording: &Recording,
        notation: &Notation,
        force: bool,
        progress: &dyn Progress,
    ) -> Result<(Self, Bars)> {
        let mut settings = SeparateSettings::default();
        settings.align.force = force;
        let fit = ScoreFit::new(recording, &notation.score, None, &settings, progress)?
            .keep(&progress.within(ALIGNING..1.0))?;
        let played = fit.alignment().map(|found| found.bars(notation, recording.duration()));
        Ok((Self::Score(Box::new(fit)), Bars::of_score(&played.unwrap_or_default())))
    }

    pub(super) fn of_drums(recording: &Recording, progress: &dyn Progress) -> Result<(Self, Bars)> {
        let settings = DrumSettings::default();
        let fitting = &progress.within(0.0..0.9);
        let fit = Box::new(DrumFit::new(recording, None, None, &settings, fitting)?.keep(fitting)?);
        let beats = find_beats(recording, fit.hits(), &settings.beats, &progress.within(0.9..1.0))?;
        let bars = Bars::of_grid(&beats.grid, recording.duration());
        Ok((Self::Drums { fit, beats }, bars))
    }

    /// The notes or hits as they were found. Its parts are the first stems.
    pub(super) fn notes(&self) -> &Score {
        match self {
            Self::Score(fit) => fit.notes(),
            Self::Drums { fit, .. } => fit.hits(),
        }
    }

    /// Of all stems but the selection.
    pub(super) fn names(&self) -> &[String] {
        match self {
            Self::Score(fit) => fit.names(),
            Self::Drums { fit, .. } => fit.names(),
        }
    }

    /// The index of the stem of the selected notes.
    pub(super) fn selection(&self) -> usize {
        self.names().len()
    }

    pub(super) fn shape(&self) -> StemShape {
        match self {
            Self::Score(fit) => fit.shape(),
            Self::Drums { fit, .. } => fit.shape(),
        }
    }

    pub(super) fn duration(&self) -> f64 {
        self.shape().frames as f64 / f64::from(self.shape().rate)
    }

    pub(super) fn warnings(&self) -> Vec<&String> {
        match self {
            Self::Score(fit) => fit.warnings().iter().collect(),
            Self::Drums { fit, beats } => fit.warnings().iter().chain(&beats.warnings).collect(),
        }
    }

    /// Refuses `edits` that name what this fit lacks. Other methods may index by those that pass.
    pub(super) fn check(&self, edits: &Edits) -> Result<(), Refusal> {
        let notes = self.notes().notes().len();
        let mut found = edits.moves.iter().map(|moved| &moved.note).chain(&edits.removed);
        let stems = edits.moves.iter().map(|moved| moved.stem);
        let mut stems = stems.chain(edits.added.iter().map(|hit| hit.stem));
        let is_drums = matches!(self, Self::Drums { .. });
        let problem = if is_drums && !edits.moves.is_empty() {
            "a drum hit cannot be moved; remove it and add another"
        } else if !(is_drums || edits.removed.is_empty() && edits.added.is_empty()) {
            "only drum hits can be added or removed"
        } else if found.any(|&note| note >= notes)
            || edits.selection.iter().any(|&note| note >= notes + edits.added.len())
        {
            "the edits name a note that the piece does not have; open the piece again"
        } else if stems.any(|stem| stem >= self.notes().parts().len()) {
            "the edits name a part that the piece does not have; open the piece again"
        } else if edits.added.iter().any(|hit| !(0.0..=self.duration()).contains(&hit.time)) {
            "a hit can be added only within the recording"
        } else if edits.added.len() > ADDED_HITS {
            return Err(Refusal::over_limit(format!("at most {ADDED_HITS} hits can be added")));
        } else {
            return Ok(());
        };
        Err(Refusal::bad_input(problem))
    }

    pub(super) fn stems(&self, edits: &Edits, frames: Range<usize>) -> Result<Vec<Audio>> {
        match self {
            Self::Score(fit) => fit.stems(
                &edits.stems_of_notes(self.notes(), self.selection()),
                self.selection() + 1,
                frames,
            ),
            Self::Drums { fit, .. } => fit.stems(&edits.of_hits(), frames),
        }
    }

    /// For each stem, whether `edits` leave it without any sound.
    pub(super) fn silent_stems(&self, edits: &Edits) -> Vec<bool> {
        let mut silent = vec![true; self.selection() + 1];
        match self {
            Self::Score(fit) => {
                // A part that never plays still has its share of the pauses.
                silent[..self.selection()].fill(false);
                fit.notes().notes().iter().for_each(|note| silent[note.part] = true);
                edits
                    .stems_of_notes(self.notes(), self.selection())
                    .into_iter()
                    .for_each(|stem| silent[stem] = false);
            }
            Self::Drums { fit, .. } => {
                let added = edits.added.iter().map(|hit| hit.stem);
                fit.fitted_stems().into_iter().chain(added).for_each(|stem| silent[stem] = false);
                silent[self.selection() - 1] &= edits.removed.is_empty();
                silent[self.selection()] = edits.selection.is_empty();
            }
        }
        silent
    }
}
