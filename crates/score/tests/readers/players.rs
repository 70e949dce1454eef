//! Singers, closed scores and several pianists.

use unbraid_score::{Grouping, Score};

use crate::files::*;
use crate::samples::case;

const LYRIC: &str = "<lyric><text>la</text></lyric>";
const BACK: &str = "<backup><duration>2</duration></backup>";

/// The names of the parts whose notes hold their level.
fn sustained(score: &Score) -> String {
    let holds = |index| score.notes().iter().any(|note| note.part == index && note.is_sustained);
    let parts = score.parts().iter().enumerate().filter(|part| holds(part.0));
    parts.map(|part| part.1.name.as_str()).collect::<Vec<_>>().join(", ")
}

fn by_voice(score: &Score) -> String {
    parts(&score.group_by(Grouping::Voice).unwrap())
}

/// A `<score-part>` on a program counted from 1.
fn player(name: &str, program: u8) -> String {
    let midi =
        format!("<midi-instrument id='a'><midi-program>{program}</midi-program></midi-instrument>");
    format!("<part-name>{name}</part-name>{midi}")
}

/// MIDI tracks of one note, as names, channels and pitches, all on `program`.
fn tracks(program: u8, rows: &[(&str, u8, u8)]) -> Score {
    let one = |&(title, channel, pitch): &(&str, u8, u8)| track(title, channel, program, pitch);
    read(midi(1, &Vec::from_iter(rows.iter().map(one))))
}

fn named(program: u8, titles: &[&str]) -> Score {
    tracks(program, &Vec::from_iter((0..).zip(titles).map(|(n, title)| (*title, n, 72 - 5 * n))))
}

#[test]
fn lyrics_or_a_vocal_sound_make_a_singer() {
    let score = case("sung_lyrics.musicxml");
    assert_eq!(sustained(&score), "Solo Voice, Quinto, T.");
    assert!(score.notes().iter().all(|note| note.is_sung() == note.is_sustained));

    let is_sung = |description: &str, bar: String| {
        read(ensemble(&[(description, &[bar])])).notes()[0].is_sung()
    };
    let sound = "<score-instrument id='a'><instrument-sound>voice.alto</instrument-sound></score-instrument>";
    assert!(is_sung(&(player("Carmen", 1) + sound), note("C5", 2, "")));
    assert!(is_sung(&player("Carmen", 5), note("C5", 2, LYRIC)));
    assert!(!is_sung(&player("Guitar", 25), note("C5", 2, LYRIC)));
    assert!(!is_sung(&player("Flute", 74), note("C5", 2, LYRIC)));
    assert!(!is_sung(&player("", 1), note("C5", 2, "<lyric><text>3</text></lyric>")));
    let two_staves = note("C5", 2, LYRIC) + BACK + &note("C3", 2, "<staff>2</staff>");
    assert!(is_sung(&player("Congregation", 1), two_staves.clone()));
    assert!(!is_sung(&player("Piano", 1), two_staves));

    let melody = [vec![(0, b"\xFF\x05\x02la".to_vec())], track("Carmen", 0, 0, 72)].concat();
    assert_eq!(sustained(&read(midi(1, &[melody, track("Piano", 1, 0, 48)]))), "Carmen");
}

#[test]
fn initials_are_singers_beside_one_another() {
    for titles in [&["S", "A", "T", "B"][..], &["S.", "A."], &["T1", "T2", "B I"], &["Sopran", "A"]]
    {
        for program in [0, 4] {
            assert_eq!(sustained(&named(program, titles)), titles.join(", "));
        }
    }
    assert_eq!(sustained(&named(0, &["S", "A", "Piano"])), "S, A");
    assert_eq!(sustained(&read("start,end,pitch,part\n0,1,72,S\n0,1,48,B")), "S, B");
    assert_eq!(sustained(&named(0, &["A", "B", "C"])), "");
    assert_eq!(sustained(&named(0, &["T1", "T2"])), "");
}

#[test]
fn a_name_outranks_a_program_that_all_were_given() {
    let scanned = case("voice_oohs.musicxml");
    assert_eq!(sustained(&scanned), "Flute");
    assert!(!scanned.notes().iter().any(|note| note.is_sung()));
    assert_eq!(sustained(&named(53, &["Harfe", "Alto"])), "Alto");
    assert_eq!(sustained(&named(73, &["Guitar", "Flute"])), "Flute");
    assert_eq!(sustained(&named(45, &["Violin", "Cello"])), "");
    assert_eq!(sustained(&named(30, &["Guitar", "Guitar 2"])), "Guitar, Guitar 2");
    assert!(named(53, &["Vocals and guitar"]).notes()[0].is_sung());
    let both = note("C5", 2, "") + BACK + &note("C3", 2, "<staff>2</staff>");
    assert_eq!(parts(&read(ensemble(&[(&player("Piano", 54), &[both])]))), "left 48; right 72");
}

#[test]
fn two_singers_on_a_staff_both_sing_its_unisons() {
    let score = case("closed_chords.musicxml");
    assert_eq!(parts(&score), "soprano 76 67 72; alto 67 67 65 64");
    assert_eq!(score.warnings(), [""; 0]);
    assert_eq!(by_voice(&score), "soprano_voice_1 76 67 72; alto_voice_2 67 67 65 64");
    let alto = score.regroup(&["alto=voice:2".parse().unwrap()]).unwrap();
    assert_eq!(parts(&alto), "alto 67 67 65 64; other 76 67 72");

    let chord = note("E5", 2, "<voice>1</voice>") + &note("G4", 2, "<chord/><voice>1</voice>");
    let alone = note("C5", 2, "<voice>1</voice>");
    let rest = "<note><rest/><duration>2</duration><voice>2</voice></note>";
    let bars = [chord.clone(), format!("{alone}{BACK}{rest}").repeat(2)];
    let voices =
        |program, bars: &[String]| by_voice(&read(ensemble(&[(&player("x", program), bars)])));
    assert_eq!(voices(53, &bars), "x_voice_1 76 72 72; x_voice_2 67");
    assert_eq!(voices(41, &bars), "x_voice_1 67 76 72 72");
    let with_one_alternative = [vec![chord], vec![alone; 20]].concat();
    assert!(!voices(53, &with_one_alternative).contains("voice_2"));
}

#[test]
fn staves_that_reuse_voice_numbers_are_told_apart() {
    assert_eq!(parts(&case("voice_per_staff.musicxml")), "soprano 76; alto 67; tenor 60; bass 48");
    let on_staff =
        |pitch, staff| note(pitch, 2, &format!("<voice>1</voice><staff>{staff}</staff>"));
    let duet = [on_staff("E5", 1) + BACK + &on_staff("C4", 2)];
    let violins = read(ensemble(&[(&player("x", 41), &duet)]));
    assert_eq!(by_voice(&violins), "x_staff_1_voice_1 76; x_staff_2_voice_1 60");
    let chord = |high, low, number| {
        let place = format!("<voice>{number}</voice><staff>{number}</staff>");
        note(high, 2, &place) + &note(low, 2, &format!("<chord/>{place}"))
    };
    let hymn = [chord("E5", "G4", 1) + BACK + &chord("C4", "C3", 2)];
    let voices =
        read(ensemble(&[(&player("Choir", 53), &hymn)])).group_by(Grouping::Voice).unwrap();
    assert_eq!(Vec::from_iter(voices.notes().iter().map(|note| note.part)), [3, 2, 1, 0]);
}

#[test]
fn an_octave_clef_and_a_transposition_lower_a_part_once() {
    let score = case("tenor_twice_down.musicxml");
    assert_eq!(parts(&score), "Tenor 50 60; Bass 47 48");
    assert_warns(&score, "lowered only once");
    let sounding = |name, sign, pitch| {
        let bar = format!(
            "<attributes><clef><sign>{sign}</sign><clef-octave-change>-1</clef-octave-change></clef>\
             <transpose><octave-change>-1</octave-change></transpose></attributes>{}",
            note(pitch, 1, "")
        );
        read(ensemble(&[(&player(name, 1), &[bar])])).notes()[0].pitch
    };
    assert_eq!([sounding("Tenor", "G", "G3"), sounding("Tenor", "G", "G4")], [55, 55]);
    assert_eq!([sounding("Guitar", "G", "E2"), sounding("Guitar", "G", "E3")], [40, 40]);
    assert_eq!([sounding("Contrabass", "F", "E1"), sounding("Contrabass", "F", "E2")], [28, 28]);
}

#[test]
fn each_of_two_pianists_is_a_part_with_two_hands() {
    let score = case("two_pianos.mid");
    let expected = "Piano 1 48 55 79 84 48 55 79 84; Piano 2 36 43 72 76 36 43 72 76";
    assert_eq!(parts(&score), expected);
    let left = score.regroup(&["x=part:Piano 2,hand:left".parse().unwrap()]).unwrap();
    assert!(parts(&left).starts_with("x 36 43 36 43;"));

    let duo = |[a, b, c, d]: [&str; 4]| {
        parts(&tracks(0, &[(a, 0, 80), (b, 0, 50), (c, 1, 70), (d, 1, 40)]))
    };
    for (titles, [first, second]) in [
        (["Klavier I", "Klavier I", "Klavier II", "Klavier II"], ["Klavier I", "Klavier II"]),
        (["Primo", "", "Secondo", ""], ["Primo", "Secondo"]),
        (
            ["Piano 1 RH", "Piano 1 LH", "Piano 2 (right hand)", "Piano 2 (left hand)"],
            ["Piano 1", "Piano 2"],
        ),
        (["Piano"; 4], ["Piano", "Piano 2"]),
    ] {
        assert_eq!(duo(titles), format!("{first} 50 80; {second} 40 70"));
    }
    let voices = ["Piano right 1", "Piano left 1", "Piano right 2", "Piano left 2"];
    assert_eq!(duo(voices), "left 40 50; right 70 80");
    assert_eq!(parts(&named(0, &["Piano 1", "Piano 2"])), "left 67; right 72");
}
