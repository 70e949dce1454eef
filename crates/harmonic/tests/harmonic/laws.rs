//! What holds for any input.

use nalgebra::DMatrix;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use unbraid_harmonic::{Error, Note, Settings, longest_fit};

use crate::{FRAMES, HOP, axes, fit, mix, only, play};

proptest! {
    #![proptest_config(Config { cases: 32, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_model_is_finite_and_silent_where_no_note_may_sound(
        (bins, frames) in (1..200usize, 1..90usize),
        level in prop::sample::select(vec![0.0, 1e-30, 1.0, 1e30f32]),
        notes in prop::collection::vec((-1.0..3.0, 0.0..1.0, 0..128u8, 0..2usize), 1..6),
    ) {
        let v = DMatrix::from_fn(bins, frames, |k, n| level * ((k * 7 + n / 20 * 3) % 5 / 3) as f32);
        let note = |(start, length, pitch, part): (f64, f64, _, _)| Note::new(start, start + length, pitch, part);
        let model = fit(&v, &notes.into_iter().map(note).collect::<Vec<_>>()).unwrap();
        for note in 0..6 {
            prop_assert!(model.magnitudes(&only(note), 0..frames).iter().all(|x| x.is_finite() && *x >= 0.0));
            prop_assert!(model.phase_advances(&only(note), bins, 0..frames).iter().all(|x| x.is_finite()));
        }
        prop_assert_eq!(model.magnitudes(&|_| false, 0..frames).max(), 0.0);
        prop_assert!(model.pitch_tracks().iter().flat_map(|t| t.mean).all(|c| c.abs() < 151.0));
        prop_assert!(model.summary().unwrap().fitted.reconstruct().iter().all(|x| x.is_finite()));
    }
}

#[test]
fn neither_the_level_nor_the_threads_change_the_fit() {
    let notes = [Note::new(0.2, 1.7, 69, 0), Note::new(0.5, 1.9, 57, 1)];
    let v = mix(notes.map(|note| play(note, f64::recip, |time| 20.0 * time)));
    let [one, three] = [(1, 1.0), (3, 1024.0)].map(|(threads, level)| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let model = pool.install(|| fit(&(&v * level), &notes)).unwrap();
        let loss = model.trace().loss();
        assert!(loss[loss.len() - 1] < 0.1 * loss[0]);
        model.magnitudes(&only(1), 0..FRAMES) / level
    });
    assert_eq!(one, three);
}

#[test]
fn the_longest_fit_is_accepted_and_is_not_needlessly_short() {
    // A thousand notes begin in each frame.
    let note = |n: usize| Note::new(n as f64 * HOP / 1e3, n as f64 * HOP / 1e3 + 0.1, 127, 0);
    let notes: Vec<_> = (0..120_000).map(note).collect();
    let frames = (longest_fit(&notes, axes(), &Settings::default()) / HOP) as usize;
    let mut settings = Settings::default();
    settings.iterations = 1;
    let fit = |frames: usize| {
        let sounds = |note: &&Note| note.start < frames as f64 * HOP + 0.2;
        let notes: Vec<_> = notes.iter().filter(sounds).copied().collect();
        let v = DMatrix::from_element(4, frames, 1.0);
        let mut observer = |_: &_| std::ops::ControlFlow::Continue(());
        unbraid_harmonic::fit(&v, axes(), &notes, None, &settings, &mut observer).map(drop)
    };
    assert_eq!(fit(frames), Ok(()));
    assert!(matches!(fit(frames + 50), Err(Error::TooLarge { .. })));
}

#[test]
fn bad_input_is_refused() {
    let mut v = DMatrix::from_element(20, 30, 1.0);
    let note = Note::new(0.0, 1.0, 60, 0);
    let backwards = Note::new(1.0, 0.5, 60, 0);
    assert!(matches!(fit(&v, &[backwards]), Err(Error::Range { name: "end", .. })));
    assert!(matches!(fit(&v, &vec![note; 40_000]), Err(Error::TooLarge { .. })));
    assert!(matches!(fit(&DMatrix::zeros(0, 3), &[note]), Err(Error::Empty)));
    v[(3, 4)] = f32::NAN;
    assert!(matches!(fit(&v, &[note]), Err(Error::Entry { bin: 3, frame: 4, .. })));
}
