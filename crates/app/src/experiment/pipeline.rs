//! The three tasks behind one face: resolved settings in, stems and findings out.

use toml::Table;
use unbraid_dsp::Recording;

use super::config::{Given, Task};
use super::data::Material;
use super::oracle;
use crate::evaluate::onsets::Activations;
use crate::settings::{resolve, to_table};
use crate::{
    Analysis, Error, Progress, Result, SeparateSettings, StemBuffers, StftSettings, separate,
};

#[derive(Clone, Debug)]
pub(super) enum Pipeline {
    Separate(Box<SeparateSettings>),
}

#[derive(Default)]
pub(super) struct Outcome {
    pub(super) stems: Vec<(String, Recording)>,
    pub(super) analysis: Option<Analysis>,
    /// Of a transcription that was not told the hits.
    pub(super) activations: Option<Activations>,
}

impl Pipeline {
    pub(super) fn resolve(task: Task, chosen: &Table) -> Result<Self> {
        Ok(match task {
            Task::Separate => Self::Separate(Box::new(resolve(chosen)?)),
            _ => return Err(Error::Settings("this task is not available".into())),
        })
    }

    /// Every setting with its value.
    pub(super) fn settings(&self) -> Result<Table> {
        match self {
            Self::Separate(settings) => to_table(settings),
        }
    }

    fn masking(&self) -> (&StftSettings, f32) {
        match self {
            Self::Separate(settings) => (&settings.stft, settings.mask_exponent),
        }
    }

    pub(super) fn run(
        &self,
        material: &Material,
        given: &[Given],
        progress: &dyn Progress,
    ) -> Result<Outcome> {
        if given.contains(&Given::TrueMasks) {
            let (stft, exponent) = self.masking();
            let stems = oracle::true_masks(&material.mix, &material.stems, stft, exponent)?;
            return Ok(Outcome { stems, ..Outcome::default() });
        }
        let notes = || {
            material
                .notes
                .as_ref()
                .ok_or_else(|| Error::Mismatch("this track has no notes or hits".into()))
        };
        let (mut sink, mut outcome) = (StemBuffers::default(), Outcome::default());
        outcome.analysis = Some(match self {
            Self::Separate(settings) if settings.aligned => {
                let score = material.notes_in_excerpt(&notes()?.as_played()?);
                separate(&material.mix, &score, settings, &mut sink, progress)?
            }
            Self::Separate(settings) => {
                separate(&material.mix, notes()?, settings, &mut sink, progress)?
            }
        });
        outcome.stems =
            sink.finish()?.into_iter().map(|(name, sound)| (name, sound.into())).collect();
        if given.contains(&Given::TrueGrouping) {
            outcome.stems = oracle::true_grouping(&outcome.stems, &material.stems)?;
        }
        Ok(outcome)
    }
}
