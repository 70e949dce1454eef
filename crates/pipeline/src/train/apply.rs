//! Applying a trained model to one segment of a new recording.

use nalgebra::DMatrix;
use unbraid_nae::Example;
use unbraid_nmf::Components;
use unbraid_numeric::{Factors, Observer};
use unbraid_score::{Component, ComponentKind, Grid, NoteModel, Score};

use super::TrainedModel;
use super::model::Weights;
use crate::method::Fitted;
use crate::spectrogram::Spectrogram;
use crate::{MismatchError, Progress, Result, SeparateSettings};

impl TrainedModel {
    /// `notes` must have this model's components, and `tuning` is the recording's, in cents.
    pub(crate) fn apply(
        &self,
        spectrogram: &Spectrogram,
        (notes, tuning): (&NoteModel, f64),
        settings: &SeparateSettings,
        progress: &dyn Progress,
    ) -> Result<Fitted> {
        let own = self.layout.axis();
        let recording = self.layout.axis_of(spectrogram, tuning, settings);
        let v = recording.warp(&spectrogram.magnitude, own);
        let mask = notes.activations();
        let observer = &mut progress.observer("fitting");
        let fitted = self.fit(&v, mask, settings, observer)?;
        progress.checkpoint("fitting", 1.0)?;
        fitted.warped(own, recording)
    }

    fn fit(
        &self,
        v: &DMatrix<f32>,
        mask: DMatrix<f32>,
        settings: &SeparateSettings,
        observer: Observer,
    ) -> Result<Fitted> {
        let adapt = settings.trained.adapt;
        match &self.weights {
            Weights::Network(model) if adapt == 0 => Ok(model.apply(v, &mask)?.into()),
            Weights::Network(model) => {
                let mut model = model.clone();
                model.reschedule(adapt)?;
                let trace = model.train(&Example::new(v, &mask), observer)?;
                let mut trained = model.apply(v, &mask)?;
                trained.fit.trace = trace;
                Ok(trained.into())
            }
            Weights::Templates { templates, .. } => {
                let mut nmf = settings.nmf.clone();
                if adapt == 0 {
                    nmf.fixed_templates = Components::All
                } else {
                    nmf.iterations = adapt
                }
                Ok(unbraid_nmf::fit(
                    v,
                    Factors::convolutive(templates.clone(), mask)?,
                    &nmf,
                    observer,
                )?
                .into())
            }
        }
    }

    /// Refuses a `score` of which the model knows no note in the first `duration` seconds, and
    /// gives a warning if it lacks some.
    pub(crate) fn check_coverage(
        &self,
        score: &Score,
        duration: f64,
        settings: &SeparateSettings,
    ) -> Result<Option<String>> {
        const SHOWN: usize = 6;
        let whole = Grid::new((1, 2), self.layout.bin_hz, duration, 0.0);
        let notes = NoteModel::new(score, whole, &settings.model, |_| 0.0)?;
        let needed =
            notes.components().iter().filter(|component| component.kind != ComponentKind::Free);
        let (known, missing): (Vec<&Component>, _) =
            needed.partition(|component| self.components().binary_search(component).is_ok());
        let label =
            |component: &&Component| format!("{component} of program {}", component.program);
        let mut labels: Vec<_> = missing.iter().take(SHOWN).map(label).collect();
        labels
            .extend((missing.len() > SHOWN).then(|| format!("and {} more", missing.len() - SHOWN)));
        match (known.is_empty(), missing.is_empty()) {
            (_, true) => Ok(None),
            (true, false) => Err(MismatchError::NotInModel { missing: labels }.into()),
            (false, false) => Ok(Some(format!(
                "some notes are not separated: the model has no {}; train it on recordings that have them",
                labels.join(", ")
            ))),
        }
    }
}
