use nalgebra::DMatrix;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use unbraid_score::{Grid, ModelSettings, Note, NoteModel, Score};

/// 10 Hz a bin, 50 ms a frame.
fn grid() -> Grid {
    Grid::new((400, 200), 10.0, 0.05, 0.0)
}

fn model(notes: Vec<Note>, settings: &ModelSettings, doubt: f64) -> NoteModel {
    let score = Score::new(notes, ["left", "right"]).unwrap();
    NoteModel::new(&score, grid(), settings, |_| doubt).unwrap()
}

fn open_frames(model: &NoteModel, row: usize) -> Vec<usize> {
    let activations = model.activations();
    (0..200).filter(|&frame| activations[(row, frame)] > 0.0).collect()
}

#[test]
fn a_note_in_doubt_sounds_in_both_hands_but_in_no_other_stem() {
    let chord = |at: f64| [36, 48, 60, 72, 84].map(|pitch| Note::new(at, at + 1.0, pitch, 64, 0));
    let score = Score::from_heard_piano([1.0, 2.0, 3.0].map(chord).concat()).unwrap();
    let model = NoteModel::new(&score, grid(), &ModelSettings::default(), |_| 0.0).unwrap();
    let fitted = model.activations();
    let left_share = |shares: &[DMatrix<f32>], pitch| {
        let row = model.components().iter().rposition(|component| component.pitch == pitch);
        shares[0].row(row.unwrap()).sum() / fitted.row(row.unwrap()).sum()
    };
    let hands = model.shares(&fitted, 0..200);
    assert!((&hands[0] + &hands[1] - &fitted).amax() < 1e-5);
    let [low, middle, high] = [36, 60, 84].map(|pitch| left_share(&hands, pitch));
    assert!(low > 0.9 && high < 0.1 && (0.1..0.9).contains(&middle), "{low} {middle} {high}");

    let is_above_bass = |note: Option<usize>| usize::from(score.notes()[note.unwrap()].pitch > 36);
    let by_pitch = model.shares_by_note(&fitted, 0..200, 2, &is_above_bass);
    assert_eq!(left_share(&by_pitch, 48), 0.0);
}

#[test]
fn the_thesis_start_has_partials_of_one_over_h_and_binary_activations() {
    let model = model(vec![Note::new(1.0, 2.0, 69, 64, 0)], &ModelSettings::thesis(), 0.0);
    let labels: Vec<_> = model.components().iter().map(ToString::to_string).collect();
    assert_eq!(labels, ["A4 onset", "A4"]);
    let w = &model.templates(0.0)[0];
    assert!(w.column(0).iter().all(|&value| value == 0.1));
    assert_eq!([0, 44, 66, 88, 176].map(|bin| w[(bin, 1)]), [0.0, 1.0, 0.0, 0.5, 0.25]);
    assert_eq!(open_frames(&model, 0), Vec::from_iter(14..=22));
    assert_eq!(open_frames(&model, 1), Vec::from_iter(16..=50));
    assert_eq!(model.activations().max(), 1.0);
}

#[test]
fn doubt_widens_a_note_on_both_sides() {
    let frames = |doubt| {
        open_frames(
            &model(vec![Note::new(2.0, 3.0, 60, 64, 0)], &ModelSettings::default(), doubt),
            0,
        )
    };
    assert_eq!((frames(0.0), frames(0.2)), (Vec::from_iter(39..=42), Vec::from_iter(35..=46)));
}

#[test]
fn a_piano_note_decays_and_a_bowed_one_does_not() {
    let mut note = Note::new(0.0, 5.0, 60, 64, 0);
    let kept = |note| {
        let activations = model(vec![note], &ModelSettings::default(), 0.0).activations();
        activations[(1, 90)] / activations[(1, 4)]
    };
    assert!(kept(note) < 0.2);
    note.is_sustained = true;
    assert!(kept(note) > 0.99);
}

#[test]
fn the_tuning_is_found_even_a_semitone_away() {
    let notes = [57, 64, 73].map(|pitch| Note::new(0.0, 9.0, pitch, 64, 0)).to_vec();
    let model = model(notes, &ModelSettings::default(), 0.0);
    for (cents, peaks) in [(-101.0, -1.0), (-30.0, -30.0), (0.0, 0.0), (60.0, -40.0)] {
        let found =
            model.resolve_tuning(&(&model.templates(cents)[0] * model.activations()), peaks);
        assert!((found - cents).abs() < 8.0, "{found} for {cents}");
    }
}

#[test]
fn a_setting_out_of_range_is_named() {
    let mut settings = ModelSettings::default();
    settings.before = f64::NAN;
    let score = Score::new(vec![], ["left"]).unwrap();
    let error = NoteModel::new(&score, grid(), &settings, |_| 0.0).unwrap_err();
    assert!(error.to_string().contains("`before` is NaN"));
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 32, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn shares_add_up_to_the_activations_that_the_score_allows(
        notes in prop::collection::vec((0.0..11.0, 0.0..2.0, 60u8..63, 1u8..128, 0usize..2), 1..20),
        shaped: bool,
        first in 0usize..200,
    ) {
        let notes = notes.iter().map(|&(at, long, key, force, part)| Note::new(at, at + long, key, force, part));
        let mut settings = ModelSettings::default();
        settings.shaped = shaped;
        let model = model(notes.collect(), &settings, 0.0);
        let allowed = model.activations().map(|level| if level > 0.0 { 3.0 } else { 0.0 });
        let shares = model.shares(&DMatrix::from_element(allowed.nrows(), 200, 3.0), first..200);
        prop_assert!(shares.iter().flatten().all(|&share| share >= 0.0));
        let error = &shares[0] + &shares[1] - allowed.columns(first, 200 - first);
        prop_assert!(error.iter().all(|error| error.abs() < 1e-5));
    }
}
