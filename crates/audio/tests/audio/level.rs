//! The level and the DC offset that analysis sees.

use proptest::prelude::*;
use unbraid_audio::Recording;
use unbraid_dsp::Audio;

use crate::{largest_difference, samples, seeded, tone};

fn normalised(samples: Vec<f32>) -> Recording {
    Recording::from(Audio::mono_signal(2000, samples).unwrap()).normalised().unwrap()
}

fn all(recording: &Recording) -> Vec<f32> {
    recording.read(0..usize::MAX).unwrap().to_mono()
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_level_and_offset_give_the_same_samples_and_come_back(
        sound in samples(3000),
        decibels in -120.0f32..60.0,
        offset in -3.0f32..3.0,
    ) {
        let signal = [sound, vec![0.0; 4000]].concat();
        let gain = 10f32.powf(decibels / 20.0);
        let changed: Vec<f32> = signal.iter().map(|x| gain * (x + offset)).collect();
        let recording = normalised(changed.clone());
        prop_assert!(largest_difference(&all(&recording), &all(&normalised(signal))) < 1e-4);

        let part = |share: f32| all(&recording).iter().map(|x| share * x).collect();
        let mut stems = [0.3, 0.7].map(|share| Audio::mono_signal(2000, part(share)).unwrap());
        recording.restore_level(&mut stems);
        let sum: Vec<f32> = stems[0].to_mono().iter().zip(stems[1].to_mono()).map(|(a, b)| a + b).collect();
        prop_assert!(largest_difference(&sum, &changed) < 1e-5 * gain);
    }
}

#[test]
fn one_sided_strokes_are_no_offset() {
    let strokes = (0..8000).map(|n| if n % 1000 < 40 { 0.5 } else { 0.0 }).collect();
    assert_eq!(all(&normalised(strokes))[500], 0.0);
}

#[test]
fn silence_and_a_steady_noise_floor_are_not_raised() {
    assert_eq!(all(&normalised(vec![0.3; 777])), [0.0; 777]);
    assert_eq!(normalised(Vec::new()).frames(), 0);
    let hum = tone(100.0, 2000, 4000).iter().map(|x| 1e-4 * x).collect();
    assert_eq!(normalised(hum).gain(), 1.0);
}

#[test]
fn a_downmix_survives_opposite_phase_and_an_offset() {
    let signal = tone(440.0, 8000, 80000);
    let channels =
        vec![signal.iter().map(|x| x + 0.2).collect(), signal.iter().map(|x| -0.8 * x).collect()];
    let mono = Recording::from(Audio::new(8000, channels).unwrap()).downmix(8000).unwrap();
    let expected: Vec<f32> = signal.iter().map(|x| 0.9 * x).collect();
    assert!(largest_difference(&mono, &expected) < 1e-3);
}
