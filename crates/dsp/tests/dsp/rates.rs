use unbraid_dsp::resample;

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
