//! Whole recordings of synthetic strings.

use std::f64::consts::TAU;
use std::ops::ControlFlow;

use unbraid_audio::{Audio, Recording};
use unbraid_numeric::pitch_to_hertz;
use unbraid_transcribe::{Eagerness, Error, Hearing, hear};

const TUNE: [(f64, u8); 5] = [(0.3, 48), (0.9, 64), (1.5, 55), (2.1, 72), (2.7, 61)];

/// [`TUNE`] on strings that are tuned `cents` sharp.
fn tune(rate: u32, cents: f64, level: f64) -> Recording {
    let sample = |time: f64| {
        let note = |&(start, pitch): &(f64, u8)| {
            let (age, hertz) = (time - start, pitch_to_hertz(f64::from(pitch) + cents / 100.0));
            let partial = |n: f64| (TAU * n * hertz * age).sin() * (-(2.0 + n) * age).exp() / n;
            if age < 0.0 { 0.0 } else { (1..8).map(f64::from).map(partial).sum() }
        };
        (level * TUNE.iter().map(note).sum::<f64>()) as f32
    };
    let samples = (0..rate * 7 / 2).map(|n| sample(f64::from(n) / f64::from(rate))).collect();
    Audio::mono_signal(rate, samples).unwrap().into()
}

fn heard(recording: &Recording) -> Hearing {
    hear(recording, &|_| ControlFlow::Continue(())).unwrap()
}

#[test]
fn a_tune_is_heard_at_any_rate_tuning_and_level() {
    for (rate, cents, level) in [(16_000, 0.0, 0.2), (44_100, -42.0, 1e-6), (11_025, 38.0, 300.0)] {
        let hearing = heard(&tune(rate, cents, level));
        assert_eq!(hearing.frames().len(), 175);
        assert!((hearing.tuning_at(2.0) - cents).abs() < 6.0, "{}", hearing.tuning_at(2.0));
        let notes = hearing.notes(Eagerness::Balanced);
        for (start, pitch) in TUNE {
            let is_found = notes.iter().any(|n| n.pitch == pitch && (n.start - start).abs() < 0.03);
            assert!(is_found, "{pitch} at {cents} cents: {notes:?}");
        }
        assert!(notes.len() <= TUNE.len() + 2, "{notes:?}");
    }
}

#[test]
fn the_result_does_not_depend_on_the_threads() {
    let recording = tune(22_050, 10.0, 0.2);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| heard(&recording))
    });
    assert!(one == three);
}

#[test]
fn silence_of_any_length_holds_nothing() {
    for samples in [0, 1, 321, 16_000] {
        let hearing = heard(&Audio::mono_signal(16_000, vec![0.0; samples]).unwrap().into());
        assert_eq!(hearing.frames().len(), samples.div_ceil(320));
        assert_eq!(hearing.notes(Eagerness::Eager), []);
        assert_eq!(hearing.contents().to_string(), "nothing");
        assert!(!hearing.contents().has_music() && !hearing.contents().is_solo_piano());
    }
}

#[test]
fn progress_can_stop_it() {
    let stop_once_begun =
        |share| if share > 0.0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    assert!(matches!(hear(&tune(16_000, 0.0, 0.2), &stop_once_begun), Err(Error::Interrupted)));
}
