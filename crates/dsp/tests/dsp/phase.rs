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
    let (mix, factors) = mix_and_factors(stft, &tones);
    (tones, mix, factors)
}

/// The sum of steady `tones` that all sound half way through, and a component for each.
fn mix_and_factors(stft: &Stft, tones: &[Vec<f32>]) -> (Audio, Factors) {
    let frames = stft.frame_count(24_000);
    let v: Vec<_> =
        tones.iter().map(|tone| stft.magnitude(&[tone], 0..frames, stft.bins())).collect();
    let w = DMatrix::from_fn(stft.bins(), tones.len(), |bin, k| v[k][(bin, frames / 2)]);
    let h = DMatrix::from_fn(tones.len(), frames, |k, frame| {
        let peak = w.column(k).imax();
        v[k][(peak, frame)] / w[(peak, k)]
    });
    let mix = (0..24_000).map(|n| tones.iter().map(|tone| tone[n]).sum()).collect();
    (Audio::mono_signal(RATE, mix).unwrap(), Factors::new(w, h).unwrap())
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

/// The squared error of the first of two tones that share a bin, when each tone's frames are dealt
/// out to `parts / 2` stems in turn, and these are added up again.
fn error_when_dealt(parts: usize, channels: usize) -> f32 {
    let stft = Stft::new(512, 128).unwrap();
    let (tones, mix, factors) = duet(&stft);
    let mix = Audio::new(RATE, vec![mix.to_mono(); channels]).unwrap();
    // The stem changes where the tones are apart, as it would between two notes.
    let stem_of = |tone: usize, frame: usize| {
        let turn = if (40..150).contains(&frame) { 40 } else { frame };
        tone + 2 * (turn % (parts / 2))
    };
    let shares = |frames: Range<usize>| -> Vec<DMatrix<f32>> {
        let h = factors.activations().columns_range(frames.clone());
        let is_own = |part, tone, column| stem_of(tone, frames.start + column) == part;
        let share = |part| h.map_with_location(|k, n, h| if is_own(part, k, n) { h } else { 0.0 });
        (0..parts).map(share).collect()
    };
    let model = |frames| shares(frames).iter().map(|h| &factors.templates()[0] * h).collect();
    let splitter = Splitter::new(&mix, &stft, parts, 2.0, model).unwrap();
    let stems = splitter.with_phase_filter(&factors, shares).unwrap().split(0..24_000).unwrap();
    let sample = |n: usize| stems.iter().step_by(2).map(|stem| stem.channels()[0][n]).sum::<f32>();
    tones[0].iter().enumerate().map(|(n, x)| (sample(n) - x).powi(2)).sum()
}

#[test]
fn many_stems_and_channels_get_the_quality_of_a_duet() {
    let duet = error_when_dealt(2, 1);
    for (parts, channels) in [(18, 1), (256, 1), (16, 32)] {
        let error = error_when_dealt(parts, channels);
        assert!(error < 1.05 * duet, "{parts} parts in {channels} channels: {error}, not {duet}");
    }
}

#[test]
fn twenty_tones_that_share_bins_in_pairs_come_apart() {
    let stft = Stft::new(512, 128).unwrap();
    let play = |part: usize| {
        let hz = 250.0 + 125.0 * (part / 2) as f64 + 4.0 * (part % 2) as f64;
        let mut signal = vec![0.0; 24_000];
        signal[8000 * (part % 2)..][..16_000].copy_from_slice(&tone(hz, RATE, 16_000));
        signal
    };
    let tones: Vec<_> = (0..20).map(play).collect();
    let (mix, factors) = mix_and_factors(&stft, &tones);
    let [masked, filtered] = [false, true].map(|filter| {
        let stems = split(&mix, &stft, &factors, filter, 0..mix.frames());
        let pairs =
            stems.iter().zip(&tones).flat_map(|(stem, tone)| stem.channels()[0].iter().zip(tone));
        pairs.map(|(a, b)| (a - b).powi(2)).sum::<f32>()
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
