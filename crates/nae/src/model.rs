//! A network with the state of its training: the crate's interface.

use std::borrow::Cow;
use std::ops::{ControlFlow, Range};

use nalgebra::DMatrix;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use unbraid_numeric::{Factors, Fit, Observer, Trace};

use crate::batch::{Batch, column_of};
use crate::checks::{check_entries, check_shape};
use crate::deepen::{deepen, with_gains_and_levels};
use crate::examples::Data;
use crate::network::{Network, Shape};
use crate::objective::Objective;
use crate::optimiser::Optimiser;
use crate::pass::Request;
use crate::propagate::Propagator;
use crate::{Error, Example, Examples, Settings, Side, Start, levels, start};

/// Trains a network on `v` (bins × frames). The templates of `start` initialise the decoder, and
/// its activations are the mask. If the observer breaks, the model can be trained on later.
///
/// # Errors
/// Settings, shapes or entries that are not valid; [`Error::Diverged`]; [`Error::Dead`].
pub fn fit(
    v: &DMatrix<f32>,
    start: Factors,
    settings: &Settings,
    observer: Observer,
) -> Result<Trained, Error> {
    let example = Example::new(v, start.activations());
    let (mut model, data) = Model::begin(start.templates(), &example, settings)?;
    let trace = model.run(data, observer)?;
    model.encode(data, Some(trace))
}

/// A network together with its decomposition of one recording.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trained {
    /// The decoder as templates, the code after dropout as activations, and the trace. Free units
    /// are left out, and a deep decoder's templates are its responses to one unit at a time, so
    /// sources are made by [`Model::decode`] and not from these templates.
    pub fit: Fit,
    /// The network, set to the recording's level.
    pub model: Model,
}

/// An autoencoder at any point of its training.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    pub(crate) settings: Settings,
    pub(crate) network: Network,
    pub(crate) optimiser: Optimiser,
    /// Epochs done.
    pub(crate) epoch: usize,
    /// The objective at the beginning of this stage of training.
    pub(crate) first_objective: f64,
    /// The root mean square of the data last seen.
    pub(crate) level: f32,
}

impl Model {
    /// A network ready to be trained on `examples`, which set its gains. `templates` holds one
    /// bins × rank matrix per lag. Pretraining, if asked for, happens here.
    ///
    /// # Errors
    /// Settings, shapes or entries that are not valid, or an example that cannot be read.
    pub fn new(
        templates: &[DMatrix<f32>],
        examples: &dyn Examples,
        settings: &Settings,
    ) -> Result<Self, Error> {
        Ok(Self::begin(templates, examples, settings)?.0)
    }

    fn begin<'a>(
        templates: &[DMatrix<f32>],
        examples: &'a dyn Examples,
        settings: &Settings,
    ) -> Result<(Self, Data<'a>), Error> {
        settings.validate()?;
        let (bins, rank) = templates.first().ok_or(Error::Empty("templates"))?.shape();
        let shape = Shape::new(bins, rank, templates.len(), settings)?;
        for template in templates {
            check_shape("a frame of the templates", template, (bins, rank))?;
            check_entries("a template", template)?;
        }
        let data = Data::validate(examples, shape)?;
        let mut rng = ChaCha8Rng::seed_from_u64(settings.seed);
        let is_pretrained = settings.pretraining_epochs > 0;
        let core =
            if is_pretrained || settings.is_deep() { &core_settings(settings) } else { settings };
        let mut network = start::shallow(templates, (shape, data), core, &mut rng)?;
        if is_pretrained {
            let mut model = Self::untrained(core, network, data.level);
            model.run(data, &mut |_| ControlFlow::Continue(()))?;
            network = model.network;
        }
        if is_pretrained || settings.is_deep() {
            network = deepen(network, data, &settings.plain(), &mut rng)?;
            network = with_gains_and_levels(network, settings, &mut rng);
        }
        Ok((Self::untrained(settings, network, data.level), data))
    }

    fn untrained(settings: &Settings, network: Network, level: f32) -> Self {
        let settings = settings.clone();
        let optimiser = Optimiser::default();
        Self { settings, network, optimiser, epoch: 0, first_objective: 0.0, level }
    }

    /// Runs the epochs that remain, jointly on all `examples`, and returns their trace: `loss`
    /// at the data's own scale, `penalty` if there is one, and the diagnostics. With mini-batches
    /// an epoch's loss is the sum of its batches' losses before their steps.
    ///
    /// When the observer breaks, another call, even after storing and loading, goes on exactly as
    /// if it had not.
    ///
    /// # Errors
    /// Examples that are not valid or cannot be read; [`Error::Diverged`]; [`Error::Dead`].
    pub fn train(&mut self, examples: &dyn Examples, observer: Observer) -> Result<Trace, Error> {
        self.run(Data::validate(examples, self.network.shape)?, observer)
    }

    /// Begins a new schedule of `epochs` with dropout from the present weights, to adapt the
    /// network to other data.
    ///
    /// # Errors
    /// More epochs than the limit.
    pub fn reschedule(&mut self, epochs: usize) -> Result<(), Error> {
        let activity_cost = Objective::at(&self.settings, 0).activity_cost;
        let settings =
            Settings { epochs, refinement_epochs: 0, activity_cost, ..self.settings.clone() };
        settings.validate()?;
        self.settings = settings;
        self.optimiser = Optimiser::default();
        self.epoch = 0;
        Ok(())
    }

    /// The settings that the network was built with.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Epochs done so far.
    pub fn epochs_done(&self) -> usize {
        self.epoch
    }

    /// Whether no epoch remains.
    pub fn is_finished(&self) -> bool {
        self.epoch >= self.settings.total_epochs()
    }

    /// The bins and the components that the data and its mask must have.
    pub fn shape(&self) -> (usize, usize) {
        (self.network.shape.bins, self.network.shape.rank)
    }

    /// Decomposes `v` (bins × frames) under `mask` (rank × frames) without training. The trace
    /// holds the one loss.
    ///
    /// # Errors
    /// Shapes or entries that are not valid; a network that gives zeros or no finite numbers.
    pub fn apply(&self, v: &DMatrix<f32>, mask: &DMatrix<f32>) -> Result<Trained, Error> {
        let example = Example::new(v, mask);
        self.clone().encode(Data::validate(&example, self.network.shape)?, None)
    }

    fn encode(mut self, data: Data, trace: Option<Trace>) -> Result<Trained, Error> {
        self.level = data.level;
        let network = Propagator::new(&self.network);
        let level = self.level;
        let objective = Objective::for_decoding(&self.settings);
        let rank = self.network.shape.rank;
        let of_batch = |batch: &Batch| {
            let forward = network.forward(batch);
            let own =
                batch.own_columns().flat_map(|column| &column_of(&forward.gated, column)[..rank]);
            let code: Vec<f32> = own.map(|h| h * level).collect();
            (code, network.measure(batch, forward, &objective, &Request::LOSS_ONLY))
        };
        let (code, totals) =
            self.pass(data, objective).reduce(of_batch, |(code, totals), later| {
                code.extend(later.0);
                totals.add(later.1);
            })?;
        self.check_nonzero(&totals, data)?;
        let scale = objective.loss_scale(level);
        let loss = totals.loss * scale;
        if !loss.is_finite() {
            return Err(Error::Diverged {
                epoch: self.epoch,
                loss,
                start: self.first_objective * scale,
            });
        }
        let trace = trace.unwrap_or_else(|| {
            let mut trace = Trace::default();
            trace.push(Trace::LOSS, loss);
            trace
        });
        let factors =
            Factors::convolutive(self.templates(), DMatrix::from_vec(rank, totals.frames, code))?;
        Ok(Trained { fit: Fit::new(factors, trace), model: self })
    }

    /// The magnitudes (bins × `frames`) that the decoder makes of `activations` (rank × any
    /// number of frames), such as one source's share of the code. Free units are silent, rows and
    /// frames that `activations` lacks count as zero, and negative outputs become zero.
    ///
    /// The bias of a decoder without hidden layers belongs to no source, and is left out (Suárez
    /// (2.20)).
    pub fn decode(&self, activations: &DMatrix<f32>, frames: Range<usize>) -> DMatrix<f32> {
        let Shape { bins, rank, units, lags, .. } = self.network.shape;
        let code = DMatrix::from_fn(units, lags - 1 + frames.len(), |unit, column| {
            let frame = (frames.start + column).checked_sub(lags - 1).filter(|_| unit < rank);
            frame.and_then(|frame| activations.get((unit, frame))).map_or(0.0, |h| h / self.level)
        });
        let mut network = Cow::Borrowed(&self.network);
        if self.settings.decoder.bias && self.settings.decoder.hidden_layers == 0 {
            let last = network.layers.len() - 1;
            network.to_mut().layers[last].weights.bias = None;
        }
        let output = Propagator::new(&network).decode(code);
        let own = output.as_slice()[(lags - 1) * bins..].iter();
        DMatrix::from_vec(bins, frames.len(), own.map(|y| y.max(0.0) * self.level).collect())
    }

    /// For a decoder with levels and no hidden layers: the templates of every level side by side,
    /// whose product with [`Model::by_level`] is what [`Model::decode`] gives.
    pub fn level_templates(&self) -> Option<Vec<DMatrix<f32>>> {
        let Shape { rank, units, .. } = self.network.shape;
        let levels = self.settings.levels;
        let columns: Vec<usize> =
            (0..levels * units).filter(|column| column % units < rank).collect();
        let taps = &self.network.layers[self.network.layers.len() - 1].weights.taps;
        self.is_linear_in_levels()
            .then(|| taps.iter().map(|tap| tap.select_columns(&columns)).collect())
    }

    /// For a decoder with levels and no hidden layers: `activations` (rank × frames) split by
    /// level, levels · rank × frames.
    pub fn by_level(&self, activations: &DMatrix<f32>) -> Option<DMatrix<f32>> {
        self.is_linear_in_levels()
            .then(|| levels::split(&(activations / self.level), self.settings.levels) * self.level)
    }

    fn is_linear_in_levels(&self) -> bool {
        self.settings.levels > 1 && self.settings.decoder.hidden_layers == 0
    }

    fn templates(&self) -> Vec<DMatrix<f32>> {
        let Shape { bins, rank, lags, .. } = self.network.shape;
        if !self.settings.has_deep_decoder() {
            let taps = &self.network.layers[self.network.layers.len() - 1].weights.taps;
            return taps.iter().map(|tap| tap.columns(0, rank).into_owned()).collect();
        }
        let impulses = DMatrix::from_fn(rank, rank * lags, |unit, frame| {
            self.level * f32::from(frame == unit * lags)
        });
        // The last frame lies past every impulse, and gives the decoder's output for a zero code.
        let answers = self.decode(&impulses, 0..rank * lags + 1) / self.level;
        let answer = |bin, frame| (answers[(bin, frame)] - answers[(bin, rank * lags)]).max(0.0);
        (0..lags)
            .map(|lag| DMatrix::from_fn(bins, rank, |bin, unit| answer(bin, unit * lags + lag)))
            .collect()
    }
}

/// The shallow, multiplicatively trained network that a deep or pretrained one is initialised from.
fn core_settings(settings: &Settings) -> Settings {
    let is_signed =
        settings.pretraining_epochs == 0 && settings.encoder.start == Start::PseudoInverse;
    let side = |side: &Side| Side { start: side.start, ..Side::default() };
    Settings {
        epochs: settings.pretraining_epochs,
        refinement_epochs: 0,
        batch_frames: 0,
        activity_cost: 0.0,
        sparsity: 0.0,
        encoder: Side {
            nonnegative: settings.encoder.nonnegative || !is_signed,
            ..side(&settings.encoder)
        },
        decoder: side(&settings.decoder),
        diagnostics: false,
        ..settings.plain()
    }
}
