//! Several singers on one staff or track.

use unbraid_score::{Grouping, Score};

use crate::files::*;

/// A note's start and length in quarter notes, and its pitch.
type Sung = (u32, u32, u8);

/// A hymn's voices. They move in different rhythms, and the alto rises over a held soprano.
const SOPRANO: &[Sung] = &[(0, 1, 72), (1, 1, 71), (2, 3, 67), (5, 1, 69), (6, 2, 72)];
const ALTO: &[Sung] = &[(0, 2, 64), (2, 1, 65), (3, 1, 69), (4, 2, 65), (6, 2, 64)];
const TENOR: &[Sung] = &[(0, 1, 55), (1, 1, 57), (2, 2, 59), (4, 2, 60), (6, 2, 55)];
const BASS: &[Sung] = &[(0, 2, 48), (2, 2, 43), (4, 1, 45), (5, 1, 41), (6, 2, 48)];
const HYMN: &str =
    "soprano 72 71 67 69 72; alto 64 65 69 65 64; tenor 55 57 59 60 55; bass 48 43 45 41 48";

/// MIDI of named tracks, sung legato and not quite together.
fn sung(program: u8, tracks: &[(&str, &[&[Sung]])]) -> Score {
    let track = |(channel, (title, voices)): (u8, &(&str, &[&[Sung]]))| {
        let mut keys = Vec::new();
        for (index, &(start, length, pitch)) in (0..).zip(&voices.concat()) {
            keys.push((500 * start + 11 * (index % 4), on(0, channel, pitch).1));
            keys.push((500 * (start + length) + 40, off(0, channel, pitch).1));
        }
        keys.sort();
        let mut now = 0;
        let events = keys.into_iter().map(|(at, key)| (at - std::mem::replace(&mut now, at), key));
        [name(title), (0, vec![0xC0 | channel, program])].into_iter().chain(events).collect()
    };
    read(midi(1, &Vec::from_iter((0..).zip(tracks).map(track))))
}

fn two_staves(program: u8, upper: &str, lower: &str) -> Score {
    sung(program, &[(upper, &[SOPRANO, ALTO]), (lower, &[TENOR, BASS])])
}

fn names(score: &Score) -> String {
    Vec::from_iter(score.parts().iter().map(|part| part.name.as_str())).join(", ")
}

#[test]
fn two_tracks_give_four_voices_whatever_they_are_called() {
    for (upper, lower) in
        [("Soprano Alto", "Tenor Bass"), ("S/A", "T/B"), ("SA", "TB"), ("Women", "Men")]
    {
        for program in [0, 52] {
            assert_eq!(parts(&two_staves(program, upper, lower)), HYMN, "{upper}");
        }
    }
    for (upper, lower) in [("Treble", "Bass"), ("Soprano", "Bass"), ("", ""), ("Choir", "Choir")] {
        assert_eq!(parts(&two_staves(52, upper, lower)), HYMN, "{upper}");
    }
    let score = two_staves(52, "SA", "TB");
    assert_warns(&score, "`SA` holds 2 singers");
    assert_eq!(names(&score.group_by(Grouping::Track).unwrap()), "track_1, track_2");
    let players = std::collections::BTreeSet::from_iter(score.notes().iter().map(|n| n.player()));
    assert_eq!(players.len(), 4);
}

#[test]
fn one_track_or_list_gives_four_voices() {
    let all = [SOPRANO, ALTO, TENOR, BASS];
    assert_eq!(parts(&sung(52, &[("", &all)])), HYMN);
    assert_eq!(parts(&sung(0, &[("SATB", &all)])), HYMN);
    let row = |&(start, length, pitch): &Sung| format!("{start},{length},{pitch},Choir\n");
    let rows: String = all.concat().iter().map(row).collect();
    assert_eq!(parts(&read(format!("start,duration,pitch,part\n{rows}"))), HYMN);
}

#[test]
fn a_piano_that_turns_out_to_be_sung_is_divided_afterwards() {
    for piano in [two_staves(0, "", ""), sung(0, &[("", &[SOPRANO, ALTO, TENOR, BASS])])] {
        assert_eq!(names(&piano), "left, right");
        assert_eq!(piano.with_voices_apart().unwrap(), piano);
        let choir = piano.with_sustained(&["left", "right"]).unwrap().with_voices_apart().unwrap();
        let mut voices = Vec::from_iter(parts(&choir).split("; ").map(String::from));
        voices.sort_by_key(|voice| HYMN.find(voice));
        assert_eq!(voices.join("; "), HYMN);
    }
}

#[test]
fn a_unison_goes_to_both_singers_and_a_rest_to_neither() {
    let soprano: &[Sung] = &[(0, 1, 69), (1, 1, 65), (2, 1, 72), (3, 1, 77), (4, 1, 71)];
    let once: &[Sung] = &[(0, 1, 64), (2, 1, 64), (4, 1, 62)];
    let expected = "soprano 69 65 72 77 71; alto 64 65 64 62";
    assert_eq!(parts(&sung(52, &[("SA", &[soprano, once])])), expected);
    assert_eq!(parts(&sung(52, &[("SA", &[soprano, once, &[(1, 1, 65)]])])), expected);
    // Where one unison is written twice, a single note within both ranges is one singer's.
    let doubled = sung(52, &[("SA", &[soprano, once, &[(5, 1, 65), (5, 1, 65)]])]);
    assert_eq!(doubled.notes().len(), 10);
}

#[test]
fn instruments_and_a_passing_divisi_stay_whole() {
    for (title, program) in [("Organ", 19), ("Guitar", 24), ("Strings", 48), ("Bass", 0)] {
        let score = sung(program, &[(title, &[TENOR, BASS]), ("Flute", &[SOPRANO])]);
        assert_eq!(names(&score), format!("{title}, Flute"));
    }
    assert_eq!(names(&two_staves(0, "Treble", "Bass")), "left, right");
    assert_eq!(names(&sung(52, &[("Soprano", &[SOPRANO, &[(6, 2, 76)]])])), "Soprano");
    assert_eq!(names(&sung(52, &[("Women", &[SOPRANO, SOPRANO])])), "Women");
}

#[test]
fn singers_are_named_by_their_section_and_never_alike() {
    let men = sung(52, &[("Tenors", &[ALTO, TENOR]), ("Basses", &[TENOR, BASS])]);
    assert_eq!(names(&men), "Tenors 1, Tenors 2, Basses 1, Basses 2");
    let with_solo = sung(52, &[("Soprano", &[SOPRANO]), ("Choir", &[SOPRANO, ALTO])]);
    assert_eq!(names(&with_solo), "Soprano, Choir soprano, alto");
    assert_eq!(names(&sung(52, &[("Alto/Tenor", &[ALTO, TENOR])])), "alto, tenor");
}
