use unbraid_dsp::{Audio, Recording, resample};

use crate::{largest_difference, tone};

#[test]
fn resampling_keeps_pitch_and_time() {
    for (from, to) in
        [(44100, 22050), (48000, 22050), (8000, 22050), (192_000, 11025), (22050, 22050)]
    {
        let found = resample(&tone(440.0, from, from as usize), from, to).unwrap();
        let inner = 2000..to as usize - 2000;
        assert_eq!(found.len(), to as usize);
        let error = largest_difference(&found[inner.clone()], &tone(440.0, to, to as usize)[inner]);
        assert!(error < 1e-3, "{from} to {to}: {error}");
    }
}

#[test]
fn resampling_removes_what_would_alias() {
    let found = resample(&tone(15000.0, 44100, 44100), 44100, 22050).unwrap();
    assert!(largest_difference(&found[2000..20000], &[0.0; 18000]) < 1e-4);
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
