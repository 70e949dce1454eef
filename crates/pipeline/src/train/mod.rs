//! One model for many recordings: training it jointly, keeping it, and separating with it.

mod apply;
mod corpus;
mod file;
mod joint_nmf;
mod model;
mod spool;

use std::borrow::{Borrow, Cow};

use unbraid_audio::Recording;
use unbraid_nae::Model;
use unbraid_numeric::{Observer, Step, Trace};
use unbraid_score::Score;

use self::corpus::{Corpus, spool_error};
pub use self::model::TrainedModel;
use self::model::Weights;
use crate::trace_csv::trace_csv;
use crate::{Progress, Result, SeparateSettings, SettingsError};

/// The share of a training's progress that goes to reading the recordings.
const READING: f64 = 0.2;
/// How far the energy of a segment may differ from a checkpoint's, as it may between processors.
const SAME_DATA: f64 = 1e-3;
/// The same for what depends on the alignment, which a later release may improve; set by hand.
const SAME_BUT_FOR_ALIGNMENT: f64 = 0.1;

/// What [`train`] gives.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Training {
    /// The model, or a checkpoint if it [is not finished](TrainedModel::is_finished).
    pub model: TrainedModel,
    /// The loss over all recordings, and any diagnostics, for each epoch of this call.
    pub trace: Trace,
    /// What the user should know, as sentences.
    pub warnings: Vec<String>,
}

impl Training {
    /// The trace with a row for each epoch, whose numbers go on from a checkpoint's.
    pub fn trace_csv(&self) -> String {
        let earlier = self.model.epochs_done().saturating_sub(self.trace.loss().len());
        trace_csv(&self.trace, "epoch", earlier + 1)
    }
}

/// Trains one model of `settings.method` on all `pieces`, each a recording and its score.
/// The method `harmonic` has nothing to train, and gives a model of `nmf`.
///
/// The pieces are opened one by one and their spectrograms go to a temporary file beyond 64 MB, so memory does
/// not grow with their number. If `progress` breaks once training has begun, the result is an
/// unfinished model; given as `checkpoint`, with the same pieces and settings, it goes on exactly
/// where it stopped.
pub fn train<R: Borrow<Recording>, S: Borrow<Score>>(
    pieces: impl ExactSizeIterator<Item = Result<(R, S)>>,
    settings: &SeparateSettings,
    checkpoint: Option<TrainedModel>,
    progress: &dyn Progress,
) -> Result<Training> {
    let settings = &settings.for_training()?;
    settings.check()?;
    if !settings.method.is_autoencoder() {
        joint_nmf::check(&settings.nmf)?;
    }
    checkpoint.iter().try_for_each(|checkpoint| checkpoint.check_resumable(settings))?;
    let cuts = checkpoint.as_ref().map_or(&[][..], |checkpoint| &checkpoint.cuts);
    let mut corpus = Corpus::gather(pieces, cuts, settings, &progress.within(0.0..READING))?;
    let weights = match checkpoint {
        Some(checkpoint) => resumed(checkpoint, &corpus, settings)?,
        None if settings.method.is_autoencoder() => {
            let nae = settings.solver().seeded_nae();
            Weights::Network(Box::new(Model::new(&corpus.templates, &corpus, &nae)?))
        }
        None => Weights::Templates {
            templates: corpus.templates.clone(),
            done: 0,
            activations: Vec::new(),
        },
    };
    let progress: &dyn Progress = &progress.within(READING..1.0);
    let observer = &mut progress.observer("training");
    let (weights, trace) = run(weights, &mut corpus, settings, observer)?;
    let Corpus { layout, fingerprint, cuts, warnings, .. } = corpus;
    Ok(Training {
        model: TrainedModel::new(settings, layout, weights, fingerprint, cuts)?,
        trace,
        warnings,
    })
}

fn resumed(
    checkpoint: TrainedModel,
    corpus: &Corpus,
    settings: &SeparateSettings,
) -> Result<Weights> {
    let segments = corpus.magnitudes.len();
    // The segments' energies come first, then those of their masks.
    let tolerance = |index: usize| {
        let is_fixed = settings.aligned || (index < segments && !checkpoint.cuts.is_empty());
        if is_fixed { SAME_DATA } else { SAME_BUT_FOR_ALIGNMENT }
    };
    let mut pairs = checkpoint.fingerprint.iter().zip(&corpus.fingerprint).enumerate();
    let is_same = checkpoint.fingerprint.len() == corpus.fingerprint.len()
        && pairs.all(|(index, (known, found))| (known - found).abs() <= tolerance(index) * found)
        && checkpoint.layout.components == corpus.layout.components
        && checkpoint.layout.bins == corpus.layout.bins;
    if is_same { Ok(checkpoint.weights) } else { Err(SettingsError::OtherTrainingData.into()) }
}

fn run(
    mut weights: Weights,
    corpus: &mut Corpus,
    settings: &SeparateSettings,
    observer: Observer,
) -> Result<(Weights, Trace)> {
    let mut trace = Trace::default();
    let iterations = settings.nmf.iterations;
    match &mut weights {
        Weights::Network(model) => trace = model.train(corpus, observer)?,
        Weights::Templates { templates, done, activations } => {
            for (index, h) in activations.drain(..).enumerate() {
                // A segment whose cut has moved starts from its mask again.
                if index < corpus.activations.len() && h.shape() == corpus.activations.shape(index)
                {
                    corpus.activations.replace(index, h).map_err(spool_error)?;
                }
            }
            while *done < iterations {
                let loss = joint_nmf::iterate(templates, corpus, *done, &settings.nmf)?;
                *done += 1;
                trace.push(Trace::LOSS, loss);
                if observer(&Step::new(*done, iterations, loss)).is_break() {
                    break;
                }
            }
            if *done < iterations {
                let kept = (0..corpus.activations.len())
                    .map(|index| corpus.activations.get(index).map(Cow::into_owned));
                *activations = kept.collect::<Result<_, _>>().map_err(spool_error)?;
            }
        }
    }
    Ok((weights, trace))
}
