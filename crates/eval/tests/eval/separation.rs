use unbraid_eval::{CEILING_DB, Error, MAX_SOURCES, Pairing, StemScores, evaluate, sdr, si_sdr};

/// Three references and their estimates.
fn signals() -> (Vec<Vec<f32>>, Vec<Vec<f32>>) {
    let (pairs, _) = include_bytes!("frozen/signals.i16").as_chunks::<2>();
    let samples: Vec<f32> = pairs.iter().map(|&pair| i16::from_le_bytes(pair).into()).collect();
    let mut references: Vec<_> = samples.chunks(samples.len() / 6).map(<[f32]>::to_vec).collect();
    let estimates = references.split_off(3);
    (references, estimates)
}

fn in_order(references: &[Vec<f32>], estimates: &[Vec<f32>]) -> Vec<StemScores> {
    evaluate(references, estimates, None, Pairing::InOrder).unwrap()
}

#[test]
fn bss_eval_and_nsdr_agree_with_mir_eval() {
    for row in crate::rows(include_str!("frozen/separation.txt")) {
        let (mut references, mut estimates) = signals();
        references.truncate(row[0] as usize);
        estimates.truncate(row[0] as usize);
        let pairing = if row[1] == 1.0 { Pairing::BestSir } else { Pairing::InOrder };
        estimates.rotate_right(row[1] as usize);
        let mixture: Vec<f32> =
            (0..references[0].len()).map(|n| references.iter().map(|s| s[n]).sum()).collect();
        let scores = evaluate(&references, &estimates, Some(&mixture), pairing).unwrap();
        let ours = scores[row[2] as usize];
        assert_eq!(ours.estimate, row[3] as usize);
        for (value, frozen) in [ours.bss_sdr, ours.sir, ours.sar, ours.nsdr].iter().zip(&row[4..]) {
            assert!((value.unwrap() - frozen).abs() < 0.001, "{ours:?} against {row:?}");
        }
    }
}

#[test]
fn plain_ratios_follow_their_formulas() {
    let (reference, estimate) = ([3.0, 0.0, 4.0], [1.5, 0.25, 2.0]);
    let plain = sdr(&reference, &estimate).unwrap().unwrap();
    assert!((plain - 10.0 * f64::log10(25.0 / 6.3125)).abs() < 1e-12);
    assert!((si_sdr(&reference, &estimate).unwrap().unwrap() - 20.0).abs() < 1e-12);
    assert_eq!(sdr(&reference, &reference), Ok(Some(CEILING_DB)));
}

#[test]
fn a_silent_reference_is_undefined_and_leaves_the_others_alone() {
    let (mut references, estimates) = signals();
    let without = in_order(&references[..2], &estimates[..2]);
    references[2].fill(0.0);
    let with = in_order(&references, &estimates);
    assert_eq!(with[..2], without);
    assert_eq!([with[2].sdr, with[2].si_sdr, with[2].bss_sdr, with[2].sir, with[2].sar], [None; 5]);
}

#[test]
fn a_silent_estimate_has_only_a_plain_sdr() {
    let (references, mut estimates) = signals();
    estimates[0].fill(0.0);
    let scores = in_order(&references, &estimates);
    assert_eq!((scores[0].sdr, scores[0].bss_sdr, scores[0].si_sdr), (Some(0.0), None, None));
    assert!(scores[1].bss_sdr.is_some());
}

#[test]
fn a_doubled_reference_explains_nothing_more() {
    let (mut references, estimates) = signals();
    let once = in_order(&references[..2], &estimates[..2]);
    references[2] = references[1].clone();
    let twice = in_order(&references, &estimates);
    assert!((once[0].sar.unwrap() - twice[0].sar.unwrap()).abs() < 0.05, "{once:?} {twice:?}");
}

#[test]
fn signals_shorter_than_the_filter_are_scored() {
    let references = [vec![1.0, 2.0, 0.5], vec![0.0, -1.0, 1.0]];
    assert!(in_order(&references, &references).iter().all(|s| s.bss_sdr.unwrap() > 60.0));
    assert_eq!(in_order(&[vec![]], &[vec![]]), [StemScores::default()]);
}

#[test]
fn the_thread_count_changes_nothing() {
    let (references, estimates) = signals();
    let long = |signals: Vec<Vec<f32>>| signals.iter().map(|s| s.repeat(9)).collect::<Vec<_>>();
    let (references, estimates) = (long(references), long(estimates));
    let with = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| in_order(&references, &estimates))
    };
    assert_eq!(with(1), with(3));
}

#[test]
fn bad_signals_are_refused() {
    assert_eq!(sdr(&[1.0], &[1.0, 2.0]), Err(Error::Length { expected: 1, found: 2 }));
    assert_eq!(si_sdr(&[1.0, f32::NAN], &[1.0, 2.0]), Err(Error::NotFinite { index: 1 }));
    let many = vec![[1.0]; MAX_SOURCES + 1];
    let error =
        |a: &[[f32; 1]], b: &[[f32; 1]]| evaluate(a, b, None, Pairing::InOrder).unwrap_err();
    assert!(matches!(error(&many, &many), Error::TooManySources { .. }));
    assert!(matches!(error(&many[..2], &many[..1]), Error::Count { .. }));
}
