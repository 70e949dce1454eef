//! What is in a file but not in the music: clicks, muted tracks and key switches.

use unbraid_score::Score;

use crate::files::*;
use crate::samples::case;

/// A track whose `keys` come one after the other, each `length` milliseconds long.
fn line(title: &str, channel: u8, program: u8, keys: &[u8], length: u32) -> Vec<Event> {
    let notes = keys.iter().flat_map(|&key| [on(0, channel, key), off(length, channel, key)]);
    [name(title), (0, vec![0xC0 | channel, program])].into_iter().chain(notes).collect()
}

/// The names of the parts of `other` beside a piano that enters after two seconds.
fn beside_piano(other: Vec<Event>) -> String {
    let hand = |pitch| vec![name("Piano"), on(2000, 0, pitch), off(4000, 0, pitch)];
    let score = read(midi(1, &[hand(72), hand(48), other]));
    score.parts().iter().map(|part| part.name.as_str()).collect::<Vec<_>>().join(", ")
}

#[test]
fn a_click_makes_no_ensemble_of_a_piano() {
    let score = case("count_in.mid");
    assert_eq!(parts(&score), "left 48 43; right 67 69 71 72");
    assert_warns(&score, "`Count-in` is a click or count-in");
    for click in [
        line("Metronom", 9, 0, &[76, 77, 77, 77].repeat(3), 500),
        line("Click Track", 1, 115, &[80; 12], 500),
        line("", 9, 0, &[34, 33, 33].repeat(4), 500),
        line("", 9, 0, &[42; 4], 500),
        line("Drums", 9, 0, &[37; 4], 500),
    ] {
        assert_eq!(beside_piano(click), "left, right");
    }
    assert_eq!(beside_piano(line("", 9, 0, &[77; 12], 500)), "left, right, drums");
}

#[test]
fn real_percussion_is_no_click() {
    assert_eq!(beside_piano(line("Woodblock", 9, 0, &[76; 12], 500)), "Piano, Woodblock");
    assert_eq!(beside_piano(line("Claves", 9, 0, &[75; 4], 500)), "Piano, Claves");
    assert_eq!(beside_piano(line("", 9, 0, &[36, 38].repeat(6), 500)), "Piano, drums");
    assert_eq!(beside_piano(line("Count", 1, 52, &[48, 50, 52, 53, 55], 500)), "Piano, Count");
    assert_eq!(parts(&read(midi(1, &[line("Click", 9, 0, &[37; 2], 500)]))), "Click 37 37");
}

#[test]
fn a_click_is_no_drum_hit() {
    let bytes = midi(1, &[line("Click", 9, 0, &[37; 4], 500), line("Kit", 9, 0, &[36], 500)]);
    assert_eq!(spans(&Score::onsets_from_bytes(&bytes, "song").unwrap()), [(0, 500, 36)]);
}

#[test]
fn only_a_track_that_is_silent_throughout_is_left_out() {
    let score = case("muted_track.mid");
    assert_eq!(parts(&score), "Soprano 67 69 71 72; Bass 48 43");
    assert_warns(&score, "`Guide` has a volume of 0");

    let set = |ticks, controller, value| (ticks, vec![0xB1, controller, value]);
    let with = |before: &[Event], during: &[Event]| {
        let (press, release) = (on(0, 1, 80), off(500, 1, 80));
        let flute = [&[name("Flute")], before, &[press], during, &[release]].concat();
        parts(&read(midi(1, &[track("Cello", 0, 42, 48), flute])))
    };
    assert_eq!(with(&[set(0, 11, 0)], &[]), "Cello 48");
    assert_eq!(with(&[set(0, 7, 100), set(0, 7, 0)], &[set(10, 11, 90)]), "Cello 48");
    assert_eq!(with(&[set(0, 7, 0)], &[set(100, 7, 20)]), "Cello 48; Flute 80");
    assert_eq!(with(&[], &[set(100, 7, 0)]), "Cello 48; Flute 80");
    let all_muted = [vec![set(0, 7, 0)], track("Flute", 1, 73, 80)].concat();
    assert_eq!(parts(&read(midi(1, &[all_muted]))), "Flute 80");

    let muted =
        "<part-name>Piano</part-name><midi-instrument id='a'><volume>0</volume></midi-instrument>";
    let bar = [note("C5", 1, "")];
    let rehearsal = ensemble(&[("<part-name>Alto</part-name>", &bar), (muted, &bar)]);
    assert_eq!(parts(&read(&rehearsal)), "Alto 72");
    let audible = rehearsal.replace(">0<", ">80<");
    assert_eq!(parts(&read(&audible)), "Alto 72; Piano 72");
    assert_eq!(parts(&read(audible.replace("Piano", "Piano (for practice only)"))), "Alto 72");
}

#[test]
fn key_switches_are_left_out_and_low_notes_are_not() {
    let score = case("keyswitch.mid");
    assert_eq!(parts(&score), "Violin 67 69 71 72; Cello 48 43");
    assert_warns(&score, "key switches");

    let keeps = |title, program, music: &[u8], (keys, length): (&[u8], u32)| {
        let events = [line(title, 0, program, keys, length), line("", 0, program, music, 500)];
        read(midi(1, &[events.concat()])).notes().len() > music.len()
    };
    assert!(!keeps("Violine", 0, &[67, 69], (&[24, 35], 50)));
    assert!(!keeps("", 73, &[79, 81], (&[24], 500)));
    assert!(!keeps("", 43, &[28, 33], (&[96, 97], 50)));
    assert!(!keeps("Strings", 48, &[48, 60], (&[0, 3], 50)));
    assert!(keeps("", 0, &[72, 74], (&[21], 50)));
    assert!(keeps("", 42, &[36, 43, 48], (&[28, 33], 500)));
    assert!(keeps("", 40, &[67, 69, 71], (&[36, 43], 500)));
    assert!(keeps("", 40, &[], (&[24, 26], 50)));
    assert!(keeps("Bass", 0, &[40, 52], (&[28], 50)));
}
