//! Beat grids, the tempo maps written from them, and quantising.

use midly::{MetaMessage, MidiMessage, Smf, Timing, TrackEventKind};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use unbraid_score::{Beat, BeatGrid, Metre, Note, Score};

use crate::files::read;

/// Hits, each given as a time, a General MIDI key and a velocity.
pub(crate) fn hits(hits: impl IntoIterator<Item = (f64, u8, u8)>) -> Score {
    let hit = |(time, key, velocity): (f64, u8, u8)| {
        let mut hit = Note::new(time, time + 0.03, key, velocity, 0);
        hit.is_percussive = true;
        hit
    };
    Score::new(hits.into_iter().map(hit).collect(), ["drums"]).unwrap()
}

/// Beats at `times`, of which the first is beat `number`.
fn grid(times: impl IntoIterator<Item = f64>, number: u8, metre: &str) -> BeatGrid {
    let first = Beat::new(0.0, number, metre.parse().unwrap());
    BeatGrid::new((0..).zip(times).map(|(count, time)| first.counted_on(count, time)).collect())
        .unwrap()
}

/// What a DAW shows, with positions in quarter notes.
#[derive(Default)]
struct Shown {
    signatures: Vec<(f64, u8, u8)>,
    tempos: Vec<f64>,
    presses: Vec<f64>,
}

fn shown(bytes: &[u8]) -> Shown {
    let file = Smf::parse(bytes).unwrap();
    let Timing::Metrical(resolution) = file.header.timing else { panic!("no ticks per beat") };
    let mut shown = Shown::default();
    for track in file.tracks {
        let mut tick = 0;
        for event in track {
            tick += event.delta.as_int();
            let at = f64::from(tick) / f64::from(resolution.as_int());
            match event.kind {
                TrackEventKind::Meta(MetaMessage::TimeSignature(count, power, ..)) => {
                    shown.signatures.push((at, count, 1 << power));
                }
                TrackEventKind::Meta(MetaMessage::Tempo(pace)) => {
                    shown.tempos.push(60e6 / f64::from(pace.as_int()));
                }
                TrackEventKind::Midi { message: MidiMessage::NoteOn { .. }, .. } => {
                    shown.presses.push(at);
                }
                _ => {}
            }
        }
    }
    shown
}

fn on_beats(grid: &BeatGrid) -> Shown {
    shown(&hits(grid.beats().iter().map(|beat| (beat.time, 36, 99))).to_midi_on(grid).unwrap())
}

#[test]
fn a_pickup_is_a_short_first_bar_and_the_tempo_follows_the_beats() {
    let waltz = on_beats(&grid([0.0, 0.5, 1.0, 1.6, 2.2], 3, "3/4"));
    assert_eq!(waltz.signatures, [(0.0, 1, 4), (1.0, 3, 4)]);
    assert_eq!(waltz.tempos, [120.0, 100.0]);
    assert_eq!(waltz.presses, [0.0, 1.0, 2.0, 3.0, 4.0]);
    let jig = on_beats(&grid([0.0, 0.75, 1.5], 1, "6/8"));
    assert_eq!(jig.signatures, [(0.0, 6, 8)]);
    assert_eq!(jig.presses, [0.0, 1.5, 3.0]);
}

#[test]
fn the_time_before_the_first_beat_is_filled_at_a_playable_tempo() {
    let starting = |start: f64| on_beats(&grid([0.0, 0.5, 1.0].map(|time| start + time), 1, "4/4"));
    assert_eq!(starting(0.01).signatures, [(0.0, 4, 4)]);
    assert_eq!(starting(0.025).signatures, [(0.0, 1, 32), (0.125, 4, 4)]);
    assert_eq!(starting(0.1).signatures, [(0.0, 1, 16), (0.25, 4, 4)]);
    assert_eq!(starting(1.1).signatures, [(0.0, 2, 4), (2.0, 4, 4)]);
    assert_eq!(starting(4.1).presses, [8.0, 9.0, 10.0]);
    for start in 0..100 {
        let tempos = starting(f64::from(start) / 200.0).tempos;
        assert!(tempos.iter().all(|tempo| (40.0..=376.0).contains(tempo)), "{start}: {tempos:?}");
    }
}

#[test]
fn a_steady_hour_keeps_its_hits_on_the_beats() {
    let grid = BeatGrid::steady(97.3, Metre::FOUR_FOUR, 0.0, 3600.0).unwrap();
    let shown = on_beats(&grid);
    assert!(shown.presses.iter().enumerate().all(|(beat, &at)| at == beat as f64));
    assert!(shown.tempos.iter().all(|tempo| (tempo - 97.3).abs() < 0.02));
}

#[test]
fn impossible_grids_and_metres_are_refused() {
    let beats = |beats: &[(f64, u8)]| {
        BeatGrid::new(beats.iter().map(|&(time, n)| Beat::new(time, n, Metre::FOUR_FOUR)).collect())
    };
    assert!(beats(&[(0.0, 2), (0.5, 1)]).is_ok());
    for wrong in [
        &[(0.0, 1)][..],
        &[(0.5, 1), (0.5, 2)],
        &[(0.5, 1), (0.0, 2)],
        &[(0.0, 1), (7.0, 2)],
        &[(0.0, 1), (f64::NAN, 2)],
        &[(0.0, 1), (0.5, 3)],
        &[(0.0, 4), (0.5, 5)],
        &[(0.0, 0), (0.5, 1)],
    ] {
        assert!(beats(wrong).is_err(), "{wrong:?}");
    }
    assert!(BeatGrid::steady(120.0, Metre::FOUR_FOUR, f64::NAN, 1.0).is_err());
    for wrong in ["", "0/4", "16/4", "7/8", "3/2", "waltz"] {
        assert!(wrong.parse::<Metre>().is_err(), "{wrong}");
    }
}

#[test]
fn each_beat_is_quantised_straight_or_in_triplets_as_it_was_played() {
    let beats: [&[f64]; 8] = [
        &[0.0, 6.0, 12.0, 18.0],
        &[0.0, 8.0, 16.0],
        &[0.0, 16.0],
        &[12.0],
        &[0.0, 18.0],
        &[0.0, 4.0, 8.0, 12.0, 16.0, 20.0],
        &[0.0, 3.0, 6.0, 9.0, 12.0, 15.0, 18.0, 21.0],
        &[0.0],
    ];
    let in_beats = |(beat, places): (u8, &[f64])| {
        places.iter().map(|place| f64::from(beat) + place / 24.0).collect::<Vec<_>>()
    };
    let written: Vec<f64> = (0..).zip(beats).flat_map(in_beats).map(|at| 1.0 + 0.6 * at).collect();
    let played = written.iter().map(|time| (time + 0.012 * (time * 1e3).sin(), 38, 90));
    let grid = BeatGrid::steady(100.0, Metre::FOUR_FOUR, 1.0, 6.0).unwrap();
    let quantised = hits(played).quantised(&grid);
    assert_eq!(quantised.notes().len(), written.len());
    for (hit, time) in quantised.notes().iter().zip(written) {
        assert!((hit.start - time).abs() < 1e-9, "{} for {time}", hit.start);
    }
}

#[test]
fn a_beat_in_doubt_is_divided_like_its_neighbours() {
    let grid = BeatGrid::steady(120.0, Metre::FOUR_FOUR, 0.0, 2.0).unwrap();
    for usual in [2.0 / 3.0, 0.75] {
        let places = [0.0, usual, 1.0, 1.71, 2.0, 2.0 + usual];
        let quantised = hits(places.map(|place| (place / 2.0, 51, 90))).quantised(&grid);
        assert!((2.0 * quantised.notes()[3].start - 1.0 - usual).abs() < 1e-9, "{usual}");
    }
}

#[test]
fn no_key_is_struck_while_it_is_down() {
    let notes = vec![
        // Two voices share a note, and one strikes it again while the other holds it.
        Note::new(0.0, 2.0, 60, 50, 1),
        Note::new(0.0, 0.5, 60, 80, 1),
        Note::new(1.0, 1.5, 60, 70, 1),
        // The other hand takes over a key, while a flute doubles it.
        Note::new(3.0, 5.0, 64, 60, 1),
        Note::new(4.0, 6.0, 64, 60, 0),
        Note::new(3.5, 4.5, 64, 60, 2),
    ];
    let back = read(Score::new(notes, ["left", "right", "flute"]).unwrap().to_midi(120.0).unwrap());
    let rounded = |note: &Note| (note.start, (note.end * 100.0).round() / 100.0, note.velocity);
    let played: Vec<_> = back.notes().iter().map(rounded).collect();
    let wanted = [(0.0, 1.0, 80), (1.0, 2.0, 70), (3.0, 4.0, 60), (3.5, 4.5, 60), (4.0, 6.0, 60)];
    assert_eq!(played, wanted);
    assert!(back.notes()[2].end < back.notes()[4].start);
    assert!(!back.has_pedal());
}

/// A wandering tempo in any metre, which starts on any beat.
pub(crate) fn grids() -> impl Strategy<Value = BeatGrid> {
    let metres = prop::sample::select(vec!["2/4", "3/4", "4/4", "5/4", "6/8", "12/8"]);
    (0.0..3.0, vec(0.25..1.5, 2..40), 1..=2u8, metres).prop_map(
        |(start, periods, number, metre)| {
            let times = periods.into_iter().scan(start, |time: &mut f64, period| {
                Some(std::mem::replace(time, *time + period))
            });
            grid(times, number, metre)
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 64, ..ProptestConfig::default() })]

    #[test]
    fn a_tempo_map_keeps_the_times_of_hits(grid in grids(), times in vec(0.0..60.0, 1..30)) {
        let score = hits((40..).zip(times).map(|(key, time)| (time, key, 90)));
        let back = read(score.to_midi_on(&grid).unwrap());
        for hit in score.notes() {
            let twin = back.notes().iter().find(|twin| twin.pitch == hit.pitch).unwrap();
            prop_assert!((twin.start - hit.start).abs() < 0.000_501);
        }
    }
}
