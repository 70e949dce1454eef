use std::f64::consts::TAU;

use super::placement::interpolate;
use super::*;

const RATE: u32 = 16_000;
const SAMPLES: usize = 4 * RATE as usize;

/// A decaying sum of partials up to 6 kHz, so that it can begin between two samples.
fn stroke(seed: u64, seconds: f64) -> f32 {
    if !(0.0..0.15).contains(&seconds) {
        return 0.0;
    }
    let uniform = |index: u64| ((seed * 1000 + index) as f64 * 12.9898).sin() * 43_758.545 % 1.0;
    let partial = |index: u64| {
        let hertz = 100.0 + 5900.0 * uniform(2 * index).abs();
        (TAU * (hertz * seconds + uniform(2 * index + 1))).sin()
    };
    let envelope = (1.0 - (-seconds / 0.002).exp()) * (-seconds / 0.025).exp();
    (0.02 * envelope * (0..200).map(partial).sum::<f64>()) as f32
}

/// A hit at each of `onsets`, at varying gains, with the stroke that `seed` gives for its number.
fn track(onsets: &[f64], seed: impl Fn(u64) -> u64) -> Vec<f32> {
    let mut signal = vec![0.0; SAMPLES];
    for (hit, &onset) in (0..).zip(onsets) {
        let gain = 1.0 - 0.2 * (hit % 3) as f32;
        for (sample, x) in signal.iter_mut().enumerate().skip(onset as usize).take(2500) {
            *x += gain * stroke(seed(hit), (sample as f64 - onset) / f64::from(RATE));
        }
    }
    signal
}

/// Two drums of one spectrum, which no mask can part. Every other hit of the second falls on one of
/// the first.
fn onsets() -> [Vec<f64>; 2] {
    let every =
        |samples: f64, count| (0..count).map(|hit| 400.3 + samples * f64::from(hit)).collect();
    [every(4000.37, 15), every(6011.11, 10)]
}

/// The residual and each drum's waveforms, given the true powers and onsets that are 4 ms off.
fn separate(tracks: &[Vec<f32>; 2]) -> (Audio, Vec<Audio>) {
    let stft = Stft::new(512, 128).unwrap();
    let axes = Axes { stft: &stft, rate: RATE, bins: stft.bins(), lead: 0 };
    let pooling = Pooling::new(axes.bins, 3);
    let power = |track| {
        let magnitude = stft.magnitude(&[track], 0..stft.frame_count(SAMPLES), axes.bins);
        pooling.power(pooling.pool(&magnitude))
    };
    let powers = Powers { drums: tracks.iter().map(power).collect(), accompaniment: None };
    let blur = |onsets: Vec<f64>| {
        (0..).zip(onsets).map(|(hit, t)| t + f64::from(hit % 3 - 1) * 64.0).collect()
    };
    let mut audio = mono(tracks[0].iter().zip(&tracks[1]).map(|(a, b)| a + b).collect());
    let progress = |_| ControlFlow::Continue(());
    let waveforms = Waveforms::subtract(
        &mut audio,
        &onsets().map(blur),
        &powers,
        &axes,
        &pooling,
        2,
        &progress,
    )
    .unwrap();
    // In two blocks, the second of which begins within a hit.
    let block = |first: usize, length: usize| {
        let mut stems = vec![mono(vec![0.0; length]); 2];
        waveforms.add_to(&mut stems, first);
        stems
    };
    let blocks = block(0, 12_500).into_iter().zip(block(12_500, SAMPLES - 12_500));
    (audio, blocks.map(|(a, b)| mono([a.to_mono(), b.to_mono()].concat())).collect())
}

fn mono(signal: Vec<f32>) -> Audio {
    Audio::mono_signal(RATE, signal).unwrap()
}

fn energy(signal: impl IntoIterator<Item = f32>) -> f32 {
    signal.into_iter().map(|x| x * x).sum()
}

#[test]
fn repeated_samples_are_recovered_where_they_overlap_and_everything_adds_up() {
    let [first, second] = onsets();
    // The first drum alternates between two samples.
    let tracks = [track(&first, |hit| 1 + hit % 2), track(&second, |_| 3)];
    let (residual, stems) = separate(&tracks);
    for (track, stem) in tracks.iter().zip(&stems) {
        let error = energy(track.iter().zip(stem.to_mono()).map(|(a, b)| a - b));
        let sdr = 10.0 * (energy(track.clone()) / error).log10();
        assert!(sdr > 12.0, "{sdr} dB");
    }
    for (sample, (first, second)) in tracks[0].iter().zip(&tracks[1]).enumerate() {
        let sum: f32 = stems.iter().chain([&residual]).map(|x| x.channels()[0][sample]).sum();
        assert!((sum - first - second).abs() < 1e-5);
    }
}

#[test]
fn strokes_that_never_repeat_are_left_to_the_masks() {
    let [first, second] = onsets();
    let tracks = [track(&first, |hit| 1 + hit), track(&second, |hit| 50 + hit)];
    for (track, stem) in tracks.iter().zip(separate(&tracks).1) {
        let share = energy(stem.to_mono()) / energy(track.clone());
        assert!(share < 0.05, "{share}");
    }
}

#[test]
fn silence_stays_silent() {
    let (residual, stems) = separate(&[vec![0.0; SAMPLES], vec![0.0; SAMPLES]]);
    assert!(stems.iter().chain([&residual]).all(|audio| energy(audio.to_mono()) == 0.0));
}

#[test]
fn interpolation_follows_a_sine_and_is_zero_outside() {
    for cycles_per_sample in [0.002, 0.1, 0.35] {
        let sine = |time: f64| (TAU * cycles_per_sample * time).sin();
        let signal: Vec<f32> = (0..300).map(|index| sine(index.into()) as f32).collect();
        for position in [20.0, 20.25, 33.5] {
            for (index, value) in (0..).zip(interpolate(&signal, position, 201)) {
                assert!((f64::from(value) - sine(position + f64::from(index))).abs() < 0.01);
            }
        }
        assert_eq!(interpolate(&signal, -50.5, 30), [0.0; 30]);
        assert_eq!(interpolate(&signal, 320.5, 30), [0.0; 30]);
    }
}
