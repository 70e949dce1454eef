//! Runs any of the three tasks: resolved settings in, stems and an analysis out.

use toml::Table;
use unbraid_audio::Recording;

use super::data::Material;
use super::oracle;
use super::task::{Given, Task};
use crate::{Analysis, Progress, Result, SeparateSettings, Settings, blind, drums};
use unbraid_pipeline::evaluate::Activations;
use unbraid_pipeline::{
    BlindSettings, DrumSettings, ScoreFit, Start, StemBuffers, StftSettings, TrainedModel,
};

#[derive(Clone, Debug)]
pub(super) enum Pipeline {
    Separate(Box<SeparateSettings>),
    Blind(Box<BlindSettings>),
    Drums(Box<DrumSettings>),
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
            Task::Separate => Self::Separate(Box::new(Settings::from_table(chosen)?)),
            Task::Blind => Self::Blind(Box::new(Settings::from_table(chosen)?)),
            Task::Drums => Self::Drums(Box::new(Settings::from_table(chosen)?)),
        })
    }

    /// Every setting with its value.
    pub(super) fn settings(&self) -> Result<Table> {
        match self {
            Self::Separate(settings) => settings.to_table(),
            Self::Blind(settings) => settings.to_table(),
            Self::Drums(settings) => settings.to_table(),
        }
    }

    /// Refuses what is out of range whatever the data.
    pub(super) fn check(&self) -> Result<()> {
        self.masking().0.check()?;
        match self {
            Self::Separate(settings) => settings.check(),
            Self::Blind(settings) => settings.check(),
            Self::Drums(settings) => settings.check(),
        }
    }

    fn masking(&self) -> (&StftSettings, f32) {
        match self {
            Self::Separate(settings) => (&settings.stft, settings.mask_exponent),
            Self::Blind(settings) => (&settings.stft, settings.mask_exponent),
            Self::Drums(settings) => (&settings.stft, settings.mask_exponent),
        }
    }

    /// `model` is the jointly trained one, if the method has any.
    pub(super) fn run(
        &self,
        material: &Material,
        given: &[Given],
        model: Option<&TrainedModel>,
        progress: &dyn Progress,
    ) -> Result<Outcome> {
        if given.contains(&Given::TrueMasks) {
            let (stft, exponent) = self.masking();
            let stems = oracle::true_masks(&material.mix, &material.stems, stft, exponent)?;
            return Ok(Outcome { stems, ..Outcome::default() });
        }
        let mix = &material.mix;
        let mut sink = StemBuffers::default();
        let mut outcome = Outcome::default();
        outcome.analysis = Some(match self {
            Self::Separate(settings) => {
                let score = material.score(settings.aligned)?;
                ScoreFit::new(mix, &score, model, settings, progress)?.write(&mut sink, progress)?
            }
            Self::Blind(settings) => blind(mix, settings, &mut sink, progress)?,
            Self::Drums(settings) => {
                let kit = given.contains(&Given::Kit).then(|| material.kit()).transpose()?;
                let known =
                    given.contains(&Given::Onsets).then(|| material.score(true)).transpose()?;
                let found =
                    drums(mix, kit.as_ref(), known.as_ref(), settings, &mut sink, progress)?;
                if known.is_none() || settings.activations == Start::Random {
                    let (times, rows) = found.activations();
                    let parts = found.hits().parts();
                    let rows = parts.iter().map(|part| part.name.clone()).zip(rows.iter().cloned());
                    outcome.activations = Some(Activations::new(times, rows.collect()));
                }
                found.analysis().clone()
            }
        });
        outcome.stems =
            sink.finish()?.into_iter().map(|(name, sound)| (name, sound.into())).collect();
        if given.contains(&Given::TrueGrouping) {
            outcome.stems = oracle::true_grouping(&outcome.stems, &material.stems)?;
        } else if given.contains(&Given::TrueGroupingBySnr) {
            let stft = self.masking().0;
            outcome.stems = oracle::true_grouping_by_snr(&outcome.stems, &material.stems, stft)?;
        }
        Ok(outcome)
    }
}
