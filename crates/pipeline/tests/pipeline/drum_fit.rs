//! Adding, removing and choosing hits in a fit that is kept.

use std::sync::LazyLock;

use unbraid_pipeline::audio::Recording;
use unbraid_pipeline::dsp::Audio;
use unbraid_pipeline::{DrumFit, HitEdits, KeptDrumFit};
use unbraid_pipeline::{DrumSettings, ErrorKind, Silent, StemBuffers, drums};

use crate::stems::{assert_close, energy, pieced_together, sdr, start_of, sum};

const SECONDS: f64 = 8.0;
const KICK: usize = 0;
const SNARE: usize = 1;
const TOMS: usize = 3;
const SELECTION: usize = 6;

static MIX: LazyLock<Audio> = LazyLock::new(|| start_of("drums/mix.flac", SECONDS));
static FIT: LazyLock<KeptDrumFit> = LazyLock::new(|| {
    DrumFit::new(&MIX.clone().into(), None, None, &settings(), &Silent)
        .unwrap()
        .keep(&Silent)
        .unwrap()
});

/// Two segments.
fn settings() -> DrumSettings {
    let mut settings = DrumSettings::default();
    settings.segment = 6.0;
    settings
}

fn stems(change: impl FnOnce(&mut HitEdits)) -> Vec<Audio> {
    let mut edits = HitEdits::default();
    change(&mut edits);
    let whole = FIT.stems(&edits, 0..usize::MAX).unwrap();
    assert_close(&[sum(&whole)], std::slice::from_ref(&MIX));
    let render = |frames| FIT.stems(&edits, frames).unwrap();
    assert_close(&pieced_together(MIX.frames(), 90_001, render), &whole);
    whole
}

fn hits_on(drum: usize) -> Vec<usize> {
    let hits = FIT.hits().notes();
    (0..hits.len()).filter(|&hit| hits[hit].part == drum).collect()
}

/// The index of a loud hit on the snare, and the seconds of its attack.
fn backbeat() -> (usize, std::ops::Range<f64>) {
    let hits = FIT.hits().notes();
    let loudest = hits_on(SNARE).into_iter().max_by_key(|&hit| hits[hit].velocity).unwrap();
    (loudest, hits[loudest].start..hits[loudest].start + 0.1)
}

#[test]
fn with_no_edits_the_stems_and_hits_are_those_of_drums() {
    let mut buffers = StemBuffers::default();
    let recording = Recording::from(MIX.clone());
    let found = drums(&recording, None, None, &settings(), &mut buffers, &Silent).unwrap();
    assert_eq!(FIT.hits().to_csv(), found.hits().to_csv());
    let expected: Vec<_> = buffers.finish().unwrap().into_iter().map(|(_, stem)| stem).collect();
    let stems = stems(|_| ());
    assert_close(&stems[..3], &expected);
    assert!(stems[3..].iter().all(|stem| energy(stem, 0.0..SECONDS) == 0.0));
}

#[test]
fn a_selected_hit_leaves_its_drum() {
    let (hit, attack) = backbeat();
    let before = stems(|_| ());
    let after = stems(|edits| edits.selected = vec![hit]);
    let whole = energy(&before[SNARE], attack.clone());
    assert!(energy(&after[SELECTION], attack.clone()) > 0.8 * whole);
    assert!(energy(&after[SNARE], attack.clone()) < 0.02 * whole);
    assert!(energy(&after[SELECTION], 0.0..attack.start - 0.2) < 1e-6 * whole);
    assert_close(&after[KICK..=KICK], &before[KICK..=KICK]);

    let all_kicks = stems(|edits| edits.selected = hits_on(KICK));
    assert!(sdr(&before[KICK], &all_kicks[SELECTION]) > 40.0);
}

#[test]
fn a_removed_hit_leaves_its_drum_and_an_added_one_takes_its_sound() {
    let (hit, attack) = backbeat();
    let whole = energy(&stems(|_| ())[SNARE], attack.clone());
    let removed = stems(|edits| edits.removed = vec![hit]);
    assert!(energy(&removed[SNARE], attack.clone()) < 0.02 * whole);
    // On a drum that was found, and on one that was not.
    for (drum, least) in [(SNARE, 0.6), (TOMS, 0.2)] {
        let replaced = stems(|edits| {
            edits.removed = vec![hit];
            edits.added = vec![(attack.start, drum)];
        });
        let share = energy(&replaced[drum], attack.clone()) / whole;
        assert!(share > least, "drum {drum} gets {share}");
    }
}

#[test]
fn edits_change_the_list_of_hits() {
    let (hit, attack) = backbeat();
    let mut edits = HitEdits::default();
    edits.removed = vec![hit];
    edits.added = vec![(0.0, TOMS), (SECONDS, KICK)];
    let hits = FIT.edited_hits(&edits).unwrap();
    assert_eq!(hits.notes().len(), FIT.hits().notes().len() + 1);
    assert!(!hits.notes().iter().any(|hit| (hit.start, hit.part) == (attack.start, SNARE)));
    assert_eq!((hits.notes()[0].start, hits.notes()[0].part), (0.0, TOMS));
    stems(|own| *own = edits);
}

#[test]
fn edits_of_what_does_not_exist_are_refused() {
    let count = FIT.hits().notes().len();
    let mut wrong = vec![HitEdits::default(); 5];
    wrong[0].removed = vec![count];
    wrong[1].selected = vec![count];
    wrong[2].added = vec![(f64::NAN, KICK)];
    wrong[3].added = vec![(SECONDS + 1.0, KICK)];
    wrong[4].added = vec![(1.0, 5)];
    for edits in wrong {
        assert_eq!(FIT.stems(&edits, 0..10).unwrap_err().kind(), ErrorKind::Settings);
    }
}
