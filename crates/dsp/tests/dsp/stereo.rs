//! The multichannel Wiener filter.

use std::ops::Range;

use nalgebra::{Complex, DMatrix, DVector};
use proptest::prelude::*;
use unbraid_dsp::{Audio, Complex32, Splitter, Stft};

use crate::{largest_difference, samples, seeded, tone};

type Matrix = DMatrix<Complex<f64>>;

const RATE: u32 = 8000;
const PARTS: usize = 3;

/// Noise sources that swell and fade, with a rough model of each.
struct Scene {
    stft: Stft,
    sources: Vec<Vec<f32>>,
    models: Vec<DMatrix<f32>>,
}

impl Scene {
    /// 192 frames, so that every fourth frame is observed.
    fn new() -> Self {
        let stft = Stft::new(128, 32).unwrap();
        let mut state = 1u32;
        let mut noise = || {
            state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            (state >> 8) as f32 / (1 << 24) as f32 - 0.5
        };
        let envelope = |part: usize, n: usize| {
            0.03 + (n as f32 * 0.002 * (1.0 + 0.37 * part as f32) + part as f32).sin().powi(4)
        };
        let source = |part| (0..191 * 32).map(|n| envelope(part, n) * noise()).collect();
        let sources = (0..PARTS).map(source).collect();
        let model = |part| DMatrix::from_fn(65, 192, |_, frame| envelope(part, frame * 32));
        Self { stft, sources, models: (0..PARTS).map(model).collect() }
    }

    /// One part in one channel, at the gain and the delay in samples that `place` gives for them.
    fn image(&self, part: usize, channel: usize, place: Place) -> Vec<f32> {
        let (gain, delay) = place(part, channel);
        let delayed = std::iter::repeat_n(&0.0, delay).chain(&self.sources[part]);
        delayed.take(self.sources[part].len()).map(|x| gain * x).collect()
    }

    fn mix(&self, channels: usize, place: Place) -> Audio {
        let channel = |channel| sum((0..PARTS).map(|part| self.image(part, channel, place)));
        Audio::new(RATE, (0..channels).map(channel).collect()).unwrap()
    }

    fn split(&self, mix: &Audio, filter: bool, samples: Range<usize>) -> Vec<Audio> {
        let model = |frames: Range<usize>| {
            self.models.iter().map(|model| model.columns_range(frames.clone()).into()).collect()
        };
        let splitter = Splitter::new(mix, &self.stft, PARTS, 2.0, model).unwrap();
        splitter.with_stereo_filter(filter).unwrap().split(samples).unwrap()
    }

    fn mask(&self, part: usize, bin: usize, frame: usize) -> f64 {
        let power = |part: usize| f64::from(self.models[part][(bin, frame)]).powi(2);
        power(part) / (0..PARTS).map(power).sum::<f64>()
    }
}

type Place = fn(usize, usize) -> (f32, usize);

fn apart(part: usize, channel: usize) -> (f32, usize) {
    ([1.0, 0.6, 0.2][(part + 2 * part * channel + 2 * channel) % 3], (part * channel) % 3)
}

fn sum(signals: impl Iterator<Item = Vec<f32>>) -> Vec<f32> {
    signals.reduce(|a, b| a.iter().zip(b).map(|(a, b)| a + b).collect()).unwrap()
}

fn assert_adds_up(stems: &[Audio], mix: &Audio, tolerance: f32) {
    for (channel, input) in mix.channels().iter().enumerate() {
        let total = sum(stems.iter().map(|stem| stem.channels()[channel].clone()));
        let difference = largest_difference(input, &total);
        assert!(difference <= tolerance, "channel {channel} is off by {difference}");
    }
}

/// The estimate and the filter as their formulas are written, in `f64`.
fn plain_stems(scene: &Scene, mix: &Audio) -> Vec<Vec<Vec<f32>>> {
    let size = mix.channels().len();
    let spectra: Vec<_> = mix.channels().iter().map(|signal| scene.stft.forward(signal)).collect();
    let x = |bin, frame| {
        let widen = |x: Complex32| Complex::new(f64::from(x.re), f64::from(x.im));
        DVector::from_fn(size, |channel, _| widen(spectra[channel][(bin, frame)]))
    };
    let image = |r: &[Vec<Matrix>], part: usize, bin: usize, frame| {
        let weighted = |part: usize| r[part][bin].scale(scene.mask(part, bin, frame));
        let total: Matrix = (0..PARTS).map(weighted).sum();
        weighted(part) * total.try_inverse().unwrap() * x(bin, frame)
    };
    let mut r = vec![vec![Matrix::identity(size, size); 65]; PARTS];
    for _ in 0..3 {
        let estimate = |part| {
            let outer = |bin, frame| {
                let y = image(&r, part, bin, frame);
                (&y * y.adjoint()).unscale(x(bin, frame).norm())
            };
            let sums: Vec<Matrix> =
                (0..65).map(|bin| (0..192).step_by(4).map(|n| outer(bin, n)).sum()).collect();
            // At 62.5 Hz a bin, the band is one block of 16 bins.
            let covariance = |bin: usize| {
                let band: Matrix = sums.iter().skip(bin / 16 * 16).take(16).sum();
                let total = &sums[bin] + band.unscale(16.0);
                total.scale(size as f64 / total.trace().re)
                    + Matrix::identity(size, size).scale(0.005)
            };
            (0..65).map(covariance).collect()
        };
        r = (0..PARTS).map(estimate).collect();
    }
    let stem = |part| {
        let images = DMatrix::from_fn(65, 192, |bin, frame| image(&r, part, bin, frame));
        let channel = |channel: usize| {
            let narrow = |y: Complex<f64>| Complex32::new(y.re as f32, y.im as f32);
            let spectrogram = DMatrix::from_fn(65, 192, |k, n| narrow(images[(k, n)][channel]));
            scene.stft.inverse(&spectrogram, mix.frames()).unwrap()
        };
        (0..size).map(channel).collect()
    };
    (0..PARTS).map(stem).collect()
}

#[test]
fn the_filter_matches_its_formula() {
    let scene = Scene::new();
    for channels in [2, 3] {
        let mix = scene.mix(channels, apart);
        let stems = scene.split(&mix, true, 700..mix.frames());
        for (stem, plain) in stems.iter().zip(plain_stems(&scene, &mix)) {
            for (fast, plain) in stem.channels().iter().zip(plain) {
                let difference = largest_difference(fast, &plain[700..]);
                assert!(difference < 1e-4, "{channels} channels are off by {difference}");
            }
        }
    }
}

#[test]
fn parts_that_sit_apart_separate_better_with_any_number_of_channels() {
    let scene = Scene::new();
    for channels in [2, 3, 6, 9, 11] {
        let mix = scene.mix(channels, apart);
        let error = |filter| {
            let stems = scene.split(&mix, filter, 0..mix.frames());
            assert_adds_up(&stems, &mix, 2e-5);
            let mut error = 0.0;
            for (part, stem) in stems.iter().enumerate() {
                for (channel, signal) in stem.channels().iter().enumerate() {
                    let truth = scene.image(part, channel, apart);
                    error += signal.iter().zip(truth).map(|(a, b)| (a - b).powi(2)).sum::<f32>();
                }
            }
            error
        };
        let ratio = error(true) / error(false);
        assert!(ratio < 0.6, "{channels} channels leave {ratio} of the masks' error");
    }
}

#[test]
fn a_ninth_channel_is_filtered_too() {
    let scene = Scene::new();
    let mix = scene.mix(9, apart);
    let [masked, filtered] = [false, true].map(|filter| {
        let stem = scene.split(&mix, filter, 0..mix.frames()).remove(0);
        let pairs = stem.channels()[8].iter().zip(scene.image(0, 8, apart));
        pairs.map(|(a, b)| (a - b).powi(2)).sum::<f32>()
    });
    assert!(filtered < 0.6 * masked, "the error went from {masked} to {filtered}");
}

/// Only the first three of the parts ever sound, in a spectrum of which little is modelled.
#[test]
fn silent_parts_change_nothing_however_many_there_are() {
    // Part `p` is a tone in bin `16·p + 8`.
    let image = |part: usize, channel| {
        let signal = tone(f64::from(RATE) * (16 * part + 8) as f64 / 4096.0, RATE, 6000);
        signal.iter().map(|x| apart(part, channel).0 * x).collect()
    };
    let channels = (0..8).map(|channel| sum((0..PARTS).map(|part| image(part, channel))));
    let mix = Audio::new(RATE, channels.collect()).unwrap();
    let stft = Stft::new(4096, 1024).unwrap();
    let [few, many] = [PARTS, 256].map(|parts| {
        let level =
            |part, bin: usize| if part < PARTS { 0.3 + f32::from(bin / 16 == part) } else { 0.0 };
        let model = |frames: Range<usize>| {
            (0..parts)
                .map(|part| DMatrix::from_fn(64, frames.len(), |bin, _| level(part, bin)))
                .collect()
        };
        let splitter = Splitter::new(&mix, &stft, parts, 2.0, model).unwrap();
        let masked = splitter.split(0..2000).unwrap().remove(0);
        let filtered = splitter.with_stereo_filter(true).unwrap().split(0..2000).unwrap().remove(0);
        assert!(filtered != masked, "{parts} parts were not filtered");
        filtered.to_mono()
    });
    assert!(largest_difference(&few, &many) < 1e-6);
}

#[test]
fn parts_in_one_place_get_exactly_the_masks() {
    let scene = Scene::new();
    let layouts: [(usize, Place); 6] = [
        (1, apart),
        (2, |_, _| (1.0, 0)),
        (2, |_, channel| ([1.0, -1.0][channel], 0)),
        (2, |_, channel| ([1.0, 0.0][channel], 0)),
        (2, |_, channel| ([1.0, 0.4][channel], channel)),
        (2, |_, _| (0.0, 0)),
    ];
    for (index, (channels, place)) in layouts.into_iter().enumerate() {
        let mix = scene.mix(channels, place);
        let [masked, filtered] = [false, true].map(|on| scene.split(&mix, on, 0..mix.frames()));
        assert!(masked == filtered, "layout {index} was filtered");
    }
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let scene = Scene::new();
    let mix = scene.mix(2, apart);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| scene.split(&mix, true, 0..mix.frames()))
    });
    assert!(one == three);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn filtered_stems_add_up_whatever_the_model_and_the_level(
        signal in samples(3000),
        values in prop::collection::vec(prop::sample::select(vec![0.0, 0.0, 1e-42, 1e-30, 1.0, 3.0, 1e38, f32::NAN]), 50),
        rows in 1usize..=33,
        level in prop::sample::select(vec![1e-25f32, 1e-6, 1.0, 1e6]),
    ) {
        let left: Vec<f32> = signal.iter().map(|x| level * x).collect();
        let right = left.iter().rev().copied().collect();
        let mix = Audio::new(RATE, vec![left, right]).unwrap();
        let stft = Stft::new(64, 16).unwrap();
        let splitter = Splitter::new(&mix, &stft, 3, 2.0, |frames| {
            let value = |part: usize, bin, n| values[(part * 7 + bin + 13 * (frames.start + n)) % 50];
            (0..3).map(|part| DMatrix::from_fn(rows, frames.len(), |bin, n| value(part, bin, n))).collect()
        });
        let stems = splitter.unwrap().with_stereo_filter(true).unwrap().split(0..mix.frames()).unwrap();
        assert_adds_up(&stems, &mix, 1e-4 * level);
    }
}
