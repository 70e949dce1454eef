use nalgebra::DMatrix;
use proptest::prelude::*;
use unbraid_dsp::{Audio, Stft, split};

use crate::{largest_difference, samples, seeded};

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn stems_add_up_whatever_the_model(
        signal in samples(3000),
        values in prop::collection::vec(prop::sample::select(vec![0.0, 0.0, 1e-42, 1e-30, 1.0, 1e38, f32::NAN]), 50),
        rows in 1usize..=17,
        exponent in 0.3f32..8.0,
    ) {
        let audio = Audio::new(8000, vec![signal.clone(), signal.iter().rev().copied().collect()]).unwrap();
        let stems = split(&audio, &Stft::new(32, 8).unwrap(), 0..signal.len(), 3, exponent, |frames| {
            let value = |part: usize, bin, n| values[(part * 7 + bin + 13 * (frames.start + n)) % 50];
            (0..3).map(|part| DMatrix::from_fn(rows, frames.len(), |bin, n| value(part, bin, n))).collect()
        }).unwrap();
        for (channel, input) in audio.channels().iter().enumerate() {
            let sum: Vec<f32> = (0..input.len()).map(|n| stems.iter().map(|s| s.channels()[channel][n]).sum()).collect();
            prop_assert!(largest_difference(input, &sum) < 1e-5);
        }
    }

    #[test]
    fn any_stretch_equals_the_plain_mask_on_the_whole(
        signal in samples(3000), from in 0usize..1000, exponent in prop::sample::select(vec![1.0f32, 1.5, 2.0, 2.7]),
    ) {
        let stft = Stft::new(32, 8).unwrap();
        let model = |part: usize, bin: usize, frame: usize| ((bin + frame * (part + 2)) % 5 + part) as f32;
        let mut masked = stft.forward(&signal);
        for frame in 0..masked.ncols() {
            for bin in 0..17 {
                let power = |part| f64::from(model(part, bin, frame)).powf(exponent.into());
                masked[(bin, frame)] *= (power(0) / (power(0) + power(1))) as f32;
            }
        }
        let expected = stft.inverse(&masked, signal.len()).unwrap();
        let from = from.min(signal.len());
        let audio = Audio::mono_signal(8000, signal).unwrap();
        let stems = split(&audio, &stft, from..usize::MAX, 2, exponent, |frames| {
            let part = |part| DMatrix::from_fn(17, frames.len(), |bin, n| model(part, bin, frames.start + n));
            vec![part(0), part(1)]
        }).unwrap();
        prop_assert!(largest_difference(&stems[0].channels()[0], &expected[from..]) < 1e-5);
    }
}

#[test]
fn a_model_of_the_wrong_shape_is_an_error() {
    let audio = Audio::mono_signal(8000, vec![0.0; 100]).unwrap();
    let stems =
        split(&audio, &Stft::new(32, 8).unwrap(), 0..100, 1, 2.0, |_| vec![DMatrix::zeros(17, 1)]);
    assert!(stems.unwrap_err().to_string().contains("columns"));
}
