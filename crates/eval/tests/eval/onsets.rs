use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use unbraid_eval::{Counts, ONSET_WINDOW, match_onsets, oracle_counts};

#[test]
fn scores_equal_mir_evals() {
    for case in crate::rows(include_str!("frozen/onsets.txt")).chunks(3) {
        let counts = match_onsets(&case[0], &case[1], ONSET_WINDOW).unwrap();
        let ours = [counts.f_score(), counts.precision(), counts.recall()];
        for (value, frozen) in ours.iter().zip(&case[2]) {
            assert!((value.unwrap() - frozen).abs() < 1e-12, "{counts:?} against {:?}", case[2]);
        }
    }
}

#[test]
fn an_absent_class_is_undefined_until_it_is_invented() {
    assert_eq!(match_onsets(&[], &[], ONSET_WINDOW).unwrap().f_score(), None);
    let invented = match_onsets(&[], &[1.0], ONSET_WINDOW).unwrap();
    assert_eq!((invented.f_score(), invented.recall()), (Some(0.0), None));
}

#[test]
fn bad_times_and_windows_are_refused() {
    assert!(match_onsets(&[f64::NAN], &[], ONSET_WINDOW).is_err());
    assert!(match_onsets(&[], &[], -1.0).is_err());
    assert!(oracle_counts(&[[0.0]], &[[1.0]], 0.0).is_err());
}

#[test]
fn the_oracle_takes_as_many_classes_as_were_struck() {
    let references = [vec![0.0, 0.2], vec![0.21], vec![0.1]];
    // Frame 1 ranks the first class wrongly; frame 3 is loud, but holds no true hit.
    let activations = [[0.9, 0.5, 0.3, 9.0], [0.1, 0.0, 0.2, 9.0], [0.0, 0.4, 0.1, 9.0]];
    let counts = oracle_counts(&references, &activations, 0.1).unwrap();
    let scores: Vec<_> = counts.iter().map(Counts::f_score).collect();
    assert_eq!(scores, [Some(0.8), Some(1.0), Some(0.0)]);
    assert_eq!(counts.into_iter().sum::<Counts>().f_score(), Some(0.75));
}

/// The size of a maximum matching, by trying every one.
fn exhaustive(reference: &[f64], estimate: &[f64]) -> usize {
    let Some((&time, rest)) = estimate.split_first() else { return 0 };
    (0..reference.len())
        .filter(|&index| (reference[index] - time).abs() <= ONSET_WINDOW)
        .map(|index| 1 + exhaustive(&[&reference[..index], &reference[index + 1..]].concat(), rest))
        .fold(exhaustive(reference, rest), usize::max)
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_matching_is_larger(reference in vec(0.0..0.4, 0..7), estimate in vec(0.0..0.4, 0..7)) {
        let counts = match_onsets(&reference, &estimate, ONSET_WINDOW).unwrap();
        prop_assert_eq!(counts.matched, exhaustive(&reference, &estimate));
    }
}
