//! The files in `fixtures/scores`.

use unbraid_score::Score;

use crate::files::*;

fn sample(name: &str) -> Score {
    let path = format!("{}/../../fixtures/scores/{name}", env!("CARGO_MANIFEST_DIR"));
    Score::read(path).unwrap().as_played().unwrap()
}

/// A file of `fixtures/cases`, with its repeats played.
pub(crate) fn case(name: &str) -> Score {
    sample(&format!("../cases/{name}"))
}

fn drums(score: &Score) -> Vec<u8> {
    score.notes().iter().filter(|note| note.is_percussive).map(|note| note.pitch).collect()
}

#[test]
fn each_has_its_parts_and_pitches() {
    for (name, expected) in [
        ("small_notes.musicxml", "left 44 51 56 60; right 75 68 72 75"),
        ("negative_duration.musicxml", "Flute 72 74 76"),
        ("da_capo_movement.musicxml", "Flute 72 74 76 67 69 71 67 69"),
        ("menuetto_dc.musicxml", "Flute 72 74 72 74"),
        ("after_jump.musicxml", "Flute 72 72 74 76 72 72 74"),
        ("time_only.musicxml", "Flute 72 76"),
        ("double.musicxml", "Cello and Bass 36 48"),
        ("tab.musicxml", "Guitar 52"),
        ("slash.musicxml", "Guitar 52"),
        ("piano_in_two_parts.musicxml", "left 48; right 76 79"),
        ("drum_channel.musicxml", "Drumset 36 38; Flute 72"),
        ("drums_xg.mid", "drums 36 38; piano 72 74"),
        ("drums_named.mid", "Drums 36 38; Piano 72 74"),
        ("coarse_tuning.mid", "clarinet 60; cello 48"),
        ("padding.mid", "left 48; right 72"),
        ("names_gbk.mid", "left 48; right 76"),
        ("russian_hands.mid", "left 48; right 76"),
        ("musicnet.csv", "violin 69; cello 53"),
        ("one_track.csv", "left 48; right 72"),
        ("staff.csv", "left 48; right 72"),
    ] {
        assert_eq!(parts(&sample(name)), expected, "{name}");
    }
    for name in ["drum_channel.musicxml", "drums_xg.mid", "drums_named.mid"] {
        assert_eq!(drums(&sample(name)), [36, 38], "{name}");
    }
}

#[test]
fn each_has_its_times() {
    let trill = [(1000, 1250, 72), (1250, 1500, 74), (1500, 1750, 72), (1750, 2000, 74)];
    let expected: [(&str, &[_]); 11] = [
        ("muted_trill.musicxml", &[&[(0, 1000, 67)], &trill[..], &[(2000, 3000, 76)]].concat()),
        ("whole_bar_rest.musicxml", &[(0, 3000, 72), (3000, 6000, 48), (3000, 6000, 74)]),
        (
            "overfull_bar.musicxml",
            &[(0, 4000, 48), (0, 4000, 72), (4000, 8000, 50), (4000, 8000, 74)],
        ),
        ("late_tempo.musicxml", &[(0, 1000, 72), (1000, 2000, 74), (2000, 2300, 76)]),
        ("tie_into_ending.musicxml", &[(0, 2000, 79), (2000, 3000, 79), (3000, 4000, 81)]),
        ("swing.musicxml", &[(0, 667, 72), (667, 1000, 74)]),
        ("byte_over_127.mid", &[(0, 500, 60), (500, 1000, 62)]),
        ("many_ticks.mid", &[(0, 500, 60), (500, 1000, 62)]),
        ("basic_pitch.csv", &[(500, 1000, 60), (1000, 1500, 64)]),
        ("musicnet.csv", &[(208, 1000, 69), (2043, 3000, 53)]),
        ("hertz.txt", &[(500, 1000, 69), (1000, 1500, 60)]),
    ];
    for (name, expected) in expected {
        assert_eq!(spans(&sample(name)), expected, "{name}");
    }
}

#[test]
fn repairs_and_omissions_name_their_bar() {
    for (name, warning) in [
        ("negative_duration.musicxml", "bar 1: a damaged duration"),
        ("overfull_bar.musicxml", "bar 1: rests that overfill"),
        ("late_tempo.musicxml", "bar 1: the tempo is given in words"),
        ("slash.musicxml", "bar 2: slashes"),
        ("small_notes.musicxml", "bar 1: 6 cue notes are played"),
        ("byte_over_127.mid", "bar 1: a value above 127"),
        ("many_ticks.mid", "read as ticks per beat"),
    ] {
        assert_warns(&sample(name), warning);
    }
}
