//! The filter across frames.

use std::ops::Range;

use nalgebra::DMatrix;
use proptest::prelude::*;
use unbraid_dsp::{Audio, Splitter, Stft};
use unbraid_numeric::Factors;

use crate::{largest_difference, samples, seeded, tone};

const RATE: u32 = 4000;

/// Splits `mix` into one part per component of `factors`.
fn split(
    mix: &Audio,
    stft: &Stft,
    factors: &Factors,
    filter: bool,
    at: Range<usize>,
) -> Vec<Audio> {
    let shares = |frames: Range<usize>| -> Vec<DMatrix<f32>> {
        let h = factors.activations().columns_range(frames);
        let share = |part| h.map_with_location(|row, _, h| if row == part { h } else { 0.0 });
        (0..factors.rank()).map(share).collect()
    };
    let model = |frames| shares(frames).iter().map(|h| &factors.templates()[0] * h).collect();
    let splitter = Splitter::new(mix, stft, factors.rank(), 2.0, model).unwrap();
    let splitter = if filter { splitter.with_phase_filter(factors, shares) } else { Ok(splitter) };
    splitter.unwrap().split(at).unwrap()
}

/// Two tones half a bin apart, which sound alone at first and at last, with their true factors.
fn duet(stft: &Stft) -> ([Vec<f32>; 2], Audio, Factors) {
    let tones = [(440.0, 0..16_000), (444.0, 8000..24_000)].map(|(hz, held)| {
        let mut signal = vec![0.0; 24_000];
        signal[held].copy_from_slice(&tone(hz, RATE, 16_000));
        signal
    });
    let frames = stft.frame_count(24_000);
    let v = tones.each_ref().map(|tone| stft.magnitude(&[tone], 0..frames, stft.bins()));
    let w = DMatrix::from_fn(stft.bins(), 2, |bin, k| v[k][(bin, frames / 2)]);
    let h = DMatrix::from_fn(2, frames, |k, frame| v[k][(56, frame)] / w[(56, k)]);
    let mix = tones[0].iter().zip(&tones[1]).map(|(a, b)| a + b).collect();
    (tones, Audio::mono_signal(RATE, mix).unwrap(), Factors::new(w, h).unwrap())
}

#[test]
fn tones_in_one_bin_come_apart() {
    let stft = Stft::new(512, 128).unwrap();
    let (tones, mix, factors) = duet(&stft);
    let [masked, filtered] = [false, true].map(|filter| {
        let stems = split(&mix, &stft, &factors, filter, 0..mix.frames());
        stems[0].channels()[0].iter().zip(&tones[0]).map(|(a, b)| (a - b).powi(2)).sum::<f32>()
    });
    assert!(filtered < 0.1 * masked, "the error went from {masked} to {filtered}");
}

#[test]
fn neither_the_range_nor_the_threads_change_the_result() {
    let stft = Stft::new(512, 128).unwrap();
    let (_, mix, factors) = duet(&stft);
    let [whole, part] = [(1, 0..24_000), (3, 8100..16_333)].map(|(threads, samples)| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| split(&mix, &stft, &factors, true, samples)).remove(0).to_mono()
    });
    assert_eq!(whole[8100..16_333], part);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn stems_add_up_and_stay_bounded_whatever_the_factors(
        signal in samples(3000),
        values in prop::collection::vec(prop::sample::select(vec![0.0, 0.0, 1e-30, 1e-6, 0.1, 1.0]), 50),
    ) {
        let stft = Stft::new(64, 16).unwrap();
        let mix = Audio::new(RATE, vec![signal.clone(), signal.iter().rev().copied().collect()]).unwrap();
        let w = DMatrix::from_fn(33, 3, |bin, k| values[(bin + 7 * k) % 50]);
        let h = DMatrix::from_fn(3, stft.frame_count(signal.len()), |k, n| values[(11 * k + n) % 50]);
        let stems = split(&mix, &stft, &Factors::new(w, h).unwrap(), true, 0..signal.len());
        for (channel, input) in mix.channels().iter().enumerate() {
            let parts = |n: usize| stems.iter().map(move |stem| stem.channels()[channel][n]);
            let sum: Vec<f32> = (0..input.len()).map(|n| parts(n).sum()).collect();
            prop_assert!(largest_difference(input, &sum) < 1e-5);
            prop_assert!((0..input.len()).flat_map(parts).all(|sample| sample.abs() < 2.0));
        }
    }
}
