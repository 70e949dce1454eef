use std::f64::consts::TAU;

use proptest::prelude::*;
use unbraid_dsp::{Stft, estimate_tuning};

use crate::{largest_difference, samples, seeded, tone};

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_inverse_gives_the_signal_back_edges_included(
        signal in samples(6000), half in 2usize..130, overlap in 2usize..9,
    ) {
        let stft = Stft::new(2 * half, (2 * half / overlap).max(1)).unwrap();
        let back = stft.inverse(&stft.forward(&signal), signal.len()).unwrap();
        prop_assert!(largest_difference(&signal, &back) < 1e-5);
    }

    #[test]
    fn the_transform_is_the_plain_formula(signal in samples(200)) {
        let stft = Stft::new(24, 6).unwrap();
        let (complex, frames) = (stft.forward(&signal), stft.frame_count(signal.len()));
        let inverted: Vec<f32> = signal.iter().map(|x| -x).collect();
        let magnitude = stft.magnitude(&[&signal, &inverted], 0..frames, 13);
        for (bin, frame) in (0..13).flat_map(|bin| (0..frames).map(move |frame| (bin, frame))) {
            let (mut re, mut im) = (0.0, 0.0);
            for t in 0..24usize {
                let x = (frame * 6 + t).checked_sub(12).and_then(|n| signal.get(n)).map_or(0.0, |&x| x.into());
                let turn = TAU * t as f64 / 24.0;
                re += (0.5 - 0.5 * turn.cos()) * x * (turn * bin as f64).cos();
                im -= (0.5 - 0.5 * turn.cos()) * x * (turn * bin as f64).sin();
            }
            let found = complex[(bin, frame)];
            prop_assert!((f64::from(found.re) - re).hypot(f64::from(found.im) - im) < 1e-5);
            prop_assert!((f64::from(magnitude[(bin, frame)]) - f64::hypot(re, im)).abs() < 1e-5);
        }
    }
}

#[test]
fn a_window_in_seconds_is_alike_at_every_rate() {
    let sizes =
        |rate| Stft::from_seconds(rate, 0.093, 0.023).map(|s| (s.window(), s.hop())).unwrap();
    assert_eq!(sizes(22050), (2048, 512));
    for rate in [8000, 16000, 32000, 44100, 48000, 96000, 192_000] {
        let (window, hop) = sizes(rate);
        assert!((window as f64 / f64::from(rate) / 0.093 - 1.0).abs() < 0.04, "{rate}: {window}");
        assert_eq!(window, 4 * hop);
    }
}

#[test]
fn impossible_windows_are_refused() {
    for (window, hop) in
        [(f64::NAN, 0.01), (0.1, f64::NAN), (1e9, 1.0), (0.1, 0.0), (0.1, 0.09), (0.1, -1.0)]
    {
        assert!(Stft::from_seconds(44100, window, hop).is_err(), "{window} {hop}");
    }
}

#[test]
fn the_tuning_of_a_tone_is_found() {
    let stft = Stft::new(2048, 512).unwrap();
    for cents in [-40.0, 0.0, 19.5] {
        let signal = tone(330.0 * 2f64.powf((cents - 1.955) / 1200.0), 22050, 22050);
        let found = estimate_tuning(&stft.magnitude(&[signal], 4..36, 1025), stft.bin_hz(22050));
        assert!((found - cents).abs() < 0.5, "{found} for {cents}");
    }
}
