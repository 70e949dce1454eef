//! How soon each update rule brings a shallow autoencoder to a given loss.
//!
//! As in Zunner's thesis (section 3.3), the encoder starts at random, the decoder and the mask
//! come from the score, and the loss to reach is that of 1000 epochs of SGD. Each additive rule
//! gets the pair of rates from a grid that does best in two rounds of trials.

use std::ops::ControlFlow;
use std::time::Duration;

use criterion::{Criterion, SamplingMode};
use nalgebra::DMatrix;
use unbraid_benches::prelude;
use unbraid_nae::{Dropout, Factors, Loss, Settings, Start, Step, Update, fit};

const SGD_EPOCHS: usize = 1000;
const MAX_EPOCHS: usize = 2 * SGD_EPOCHS;
const ENCODER_RATES: [f32; 6] = [1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3];
const DECODER_RATES: [f32; 5] = [1e-2, 3e-2, 0.1, 0.3, 1.0];
/// The epochs of each round of trials, and how many pairs of rates go on from it.
const ROUNDS: [(usize, usize); 2] = [(40, 6), (300, 1)];

struct Problem {
    v: DMatrix<f32>,
    start: Factors,
}

impl Problem {
    /// Trains for `epochs`, or until the loss is at most `target`. Returns the epochs run and the
    /// loss reached, which is infinite if training failed.
    fn train(&self, settings: &Settings, epochs: usize, target: f64) -> (usize, f64) {
        let mut settings = settings.clone();
        settings.epochs = epochs;
        let mut observer = |step: &Step| {
            if step.loss <= target { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        match fit(&self.v, self.start.clone(), &settings, &mut observer) {
            Ok(trained) => {
                (trained.model.epochs_done(), *trained.fit.trace.loss().last().expect("an epoch"))
            }
            Err(_) => (epochs, f64::INFINITY),
        }
    }

    fn tuned(&self, update: Update) -> Settings {
        let pairs = |encoder| DECODER_RATES.map(|decoder| rule(update, encoder, decoder));
        let mut field: Vec<_> = ENCODER_RATES.into_iter().flat_map(pairs).collect();
        for (epochs, kept) in ROUNDS {
            // Positive numbers are in the order of their bits.
            field.sort_by_cached_key(|settings| self.train(settings, epochs, 0.0).1.to_bits());
            field.truncate(kept);
        }
        field.remove(0)
    }
}

fn rule(update: Update, encoder_rate: f32, decoder_rate: f32) -> Settings {
    let mut settings = Settings::default();
    settings.loss = Loss::Euclidean;
    settings.dropout = Dropout::Binary;
    settings.encoder.start = Start::Random;
    settings.encoder.update = update;
    settings.encoder.rate = encoder_rate;
    settings.decoder.update = update;
    settings.decoder.rate = decoder_rate;
    settings
}

fn time_to_loss(criterion: &mut Criterion) {
    let (v, start) = prelude();
    let problem = Problem { v, start };
    let [sgd, rmsprop, adam] =
        [Update::Sgd, Update::Rmsprop, Update::Adam].map(|update| problem.tuned(update));
    let (_, target) = problem.train(&sgd, SGD_EPOCHS, 0.0);

    let mut group = criterion.benchmark_group("autoencoder-time-to-loss");
    group.sampling_mode(SamplingMode::Flat).sample_size(10);
    group.warm_up_time(Duration::from_millis(1)).measurement_time(Duration::from_secs(1));
    let multiplicative = rule(Update::Multiplicative, 0.0, 0.0);
    for (name, settings) in
        [("multiplicative", multiplicative), ("adam", adam), ("rmsprop", rmsprop), ("sgd", sgd)]
    {
        let (epochs, loss) = problem.train(&settings, MAX_EPOCHS, target);
        let rates = (settings.encoder.rate, settings.decoder.rate);
        println!(
            "{name}: {:.3} times the target after {epochs} epochs, rates {rates:?}",
            loss / target
        );
        if loss <= target {
            group.bench_function(name, |bencher| {
                bencher.iter(|| problem.train(&settings, MAX_EPOCHS, target))
            });
        }
    }
}

fn main() {
    time_to_loss(&mut Criterion::default().configure_from_args());
}
