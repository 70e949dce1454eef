use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;
use unbraid_score::{Note, Score, StemSpec};

use crate::files::*;

/// Up to an hour of notes on different keys, in three parts that all play.
fn scores() -> impl Strategy<Value = Score> {
    vec((0.0..3600.0, 0.01..4.0, 1..=127u8), 3..60).prop_map(|notes| {
        let note = |(key, (start, length, velocity)): (usize, (f64, f64, u8))| {
            Note::new(start, start + length, key as u8 + 30, velocity, key % 3)
        };
        Score::new(
            notes.into_iter().enumerate().map(note).collect(),
            ["left", "right", "Cor, en fa"],
        )
        .unwrap()
    })
}

fn assert_same_notes(written: &Score, back: &Score, tolerance: f64) {
    assert_eq!(back.notes().len(), written.notes().len());
    for note in written.notes() {
        let twin = back.notes().iter().find(|twin| twin.pitch == note.pitch).unwrap();
        assert!((twin.start - note.start).abs().max((twin.end - note.end).abs()) <= tolerance);
        assert_eq!(twin.velocity, note.velocity);
        assert_eq!(back.parts()[twin.part], written.parts()[note.part]);
    }
}

fn samples() -> Vec<Vec<u8>> {
    let repeat =
        "<barline><ending number='1' type='start'/><repeat direction='backward'/></barline>";
    let xml = flute(&[
        note("C5", 1, "<tie type='start'/>"),
        note("C5", 3, "<tie type='stop'/>") + repeat,
    ]);
    vec![
        midi(1, &[vec![tempo(0, 400_000)], track("RH", 0, 0, 72), track("", 9, 0, 36)]),
        b"start;duration;pitch;part\n0,5;1;C4;lh\n1;2;72;\"rh\"\n".into(),
        b"0.5\tKD\n1.5\tSD\n".into(),
        archive(&[("a.xml", xml.as_bytes())]),
        xml.into_bytes(),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn csv_reads_back(score in scores()) {
        assert_same_notes(&score, &read(score.to_csv()), 0.000_051);
    }

    #[test]
    fn midi_keeps_the_times_at_any_tempo(score in scores(), tempo in prop_oneof![10.0..70.0, 70.0..=1000.0]) {
        assert_same_notes(&score, &read(score.to_midi(tempo).unwrap()), 0.000_501);
    }

    #[test]
    fn regrouping_keeps_every_note_once(score in scores(), highest in 30..100u8) {
        let stem: StemSpec = format!("low=pitch:-{highest}").parse().unwrap();
        let regrouped = score.regroup(&[stem]).unwrap();
        prop_assert_eq!(spans(&regrouped), spans(&score));
        prop_assert!(regrouped.notes().iter().all(|note| (note.part == 0) == (note.pitch <= highest)));
    }

    #[test]
    fn a_damaged_file_gives_an_error_or_a_valid_score(damage in vec(any::<(Index, u8)>(), 1..4)) {
        for mut bytes in samples() {
            damage.iter().for_each(|(at, byte)| *at.get_mut(&mut bytes) = *byte);
            let outcomes = [Score::from_bytes(&bytes, "sample"), Score::onsets_from_bytes(&bytes, "sample")];
            for score in outcomes.into_iter().flatten() {
                let played = score.as_played().unwrap();
                let names = played.parts().iter().map(|part| part.name.as_str());
                let checked = Score::new(played.notes().to_vec(), names).unwrap();
                prop_assert_eq!(checked.notes(), played.notes());
            }
        }
    }
}
