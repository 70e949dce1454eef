//! MIDI as sequencers and sound modules write it: drum channels, tuning, code pages and damage.

use unbraid_score::Score;

use crate::files::*;

fn control(channel: u8, controller: u8, value: u8) -> Event {
    (0, vec![0xB0 | channel, controller, value])
}

fn sysex(data: &[u8]) -> Event {
    (0, [&[0xF0, data.len() as u8 + 1], data, &[0xF7]].concat())
}

fn gs(setting: [u8; 4]) -> Event {
    sysex(&[&[0x41, 0x10, 0x42, 0x12], &setting[..], &[0]].concat())
}

fn xg(setting: [u8; 4]) -> Event {
    sysex(&[&[0x43, 0x10, 0x4C], &setting[..]].concat())
}

/// Key 38 on `channel`, after `setup` in another track.
fn after(setup: &[Event], title: &str, channel: u8) -> Score {
    read(midi(1, &[setup.to_vec(), track(title, channel, 0, 38)]))
}

#[test]
fn drums_are_told_by_bank_sysex_or_name() {
    let is_drum =
        |setup: &[Event], title, channel| after(setup, title, channel).notes()[0].is_percussive;
    assert!(is_drum(&[control(2, 0, 120)], "", 2));
    assert!(is_drum(&[control(2, 0, 127)], "", 2));
    assert!(is_drum(&[gs([0x40, 0x1A, 0x15, 2])], "", 10));
    assert!(is_drum(&[gs([0x40, 0x13, 0x15, 1])], "", 2));
    assert!(is_drum(&[xg([8, 2, 7, 1])], "", 2));
    assert!(is_drum(&[control(9, 0, 0)], "", 9));
    assert!(!is_drum(&[gs([0x40, 0, 0x7F, 0]), control(2, 0, 127)], "", 2));
    assert!(!is_drum(&[gs([0x40, 0x10, 0x15, 0])], "", 9));
    assert!(!is_drum(&[control(9, 0, 121)], "", 9));
    for title in ["Rock Drums 2", "Batterie", "Bass Drum", "Hi-Hat", "Ударные", "Drum Kit"] {
        assert!(is_drum(&[], title, 0), "{title}");
    }
    for title in ["Steel Drums", "Night Ride", "Bass", "Tom", "Piano and Drums"] {
        assert!(!is_drum(&[], title, 0), "{title}");
    }
}

#[test]
fn tuning_and_held_bends_move_the_pitch() {
    let parameter =
        |number, value| vec![control(0, 101, 0), control(0, 100, number), control(0, 6, value)];
    let lowest_bend = (0, vec![0xE0, 0, 0]);
    for (setup, pitch) in [
        (parameter(2, 76), 50),
        (parameter(1, 0), 37),
        ([parameter(0, 12), vec![lowest_bend.clone()]].concat(), 26),
        (vec![lowest_bend], 36),
        (vec![sysex(&[0x7F, 0x7F, 4, 4, 0, 66])], 40),
        (vec![sysex(&[0x7F, 0x7F, 4, 3, 0, 0])], 37),
        (vec![gs([0x40, 0x11, 0x16, 61])], 35),
        (vec![xg([0, 0, 6, 65])], 39),
        ([parameter(2, 64), vec![control(0, 99, 1), control(0, 6, 90)]].concat(), 38),
    ] {
        let score = after(&setup, "Cello", 0);
        assert_eq!((score.notes()[0].pitch, score.warnings()), (pitch, &[][..]), "{setup:?}");
        assert_eq!(after(&setup, "", 9).notes()[0].pitch, 38);
    }
    assert_warns(&after(&parameter(1, 84), "Cello", 0), "bar 1: a note that is tuned");
}

#[test]
fn a_moving_bend_is_reported_in_its_bar() {
    let three_eight = (0, vec![0xFF, 0x58, 4, 3, 3, 24, 8]);
    let events = vec![three_eight, on(1500, 0, 60), (400, vec![0xE0, 127, 127]), off(100, 0, 60)];
    let score = read(midi(0, &[events]));
    assert_eq!(spans(&score), [(1500, 2000, 60)]);
    assert_warns(&score, "bar 3: a note that bends");
}

fn named(titles: [&[u8]; 2]) -> String {
    let one = |title, pitch| vec![name(title), on(0, 0, pitch), off(1, 0, pitch)];
    parts(&read(midi(1, &[one(titles[0], 40), one(titles[1], 80)])))
}

#[test]
fn hands_are_named_in_many_languages_and_code_pages() {
    use encoding_rs::*;
    for (right, left, encodings) in [
        ("Правая рука", "Левая рука", &[WINDOWS_1251, KOI8_R, IBM866][..]),
        ("п.р.", "л.р.", &[]),
        ("右手", "左手", &[GBK, BIG5, SHIFT_JIS, EUC_JP]),
        ("钢琴右手", "钢琴左手", &[GBK]),
        ("피아노 오른손", "피아노 왼손", &[EUC_KR]),
        ("Prawa ręka", "Lewa ręka", &[WINDOWS_1250]),
        ("Mão direita", "Mão esquerda", &[WINDOWS_1252]),
        ("Sağ el", "Sol el", &[WINDOWS_1254]),
        ("Δεξί χέρι", "Αριστερό χέρι", &[WINDOWS_1253]),
        ("Höger", "Vänster", &[WINDOWS_1252]),
        ("Rechterhand", "Linkerhand", &[]),
    ] {
        for encoding in encodings.iter().chain([&UTF_8]) {
            let [right, left] = [right, left].map(|title| encoding.encode(title).0);
            assert_eq!(named([&right, &left]), "left 80; right 40", "{encoding:?} {right:?}");
        }
    }
    for (titles, encoding) in [
        (["Виолончель", "Скрипка"], WINDOWS_1251),
        (["Аккомпанемент", "Мелодия"], WINDOWS_1251),
        (["大提琴", "长笛"], GBK),
    ] {
        let [low, high] = titles.map(|title| encoding.encode(title).0);
        assert_eq!(named([&low, &high]), format!("{} 40; {} 80", titles[0], titles[1]));
    }
}

#[test]
fn single_voices_on_the_piano_program_are_parts() {
    let quartet = |titles: [&str; 4]| {
        let line = |(channel, title): (u8, &str)| {
            let pitch = 76 - 10 * channel;
            [track(title, channel, 1, pitch), vec![on(0, channel, pitch), off(500, channel, pitch)]]
                .concat()
        };
        read(midi(1, &Vec::from_iter((0..).zip(titles).map(line))))
    };
    let unnamed = quartet(["Instrument 1", "Instrument 2", "Instrument 3", "Instrument 4"]);
    assert_eq!(unnamed.parts().len(), 4);
    assert_warns(&unnamed, "single voices");
    let strings = quartet(["Violin", "Violin", "Viola", "Cello"]);
    assert!(strings.notes().iter().all(|note| note.is_sustained));
}

#[test]
fn one_damaged_byte_costs_one_note_at_most() {
    let notes = [60, 62, 64].into_iter().flat_map(|pitch| [on(0, 0, pitch), off(100, 0, pitch)]);
    let whole = midi(1, &[notes.collect(), track("", 1, 0, 40)]);
    let with = |at: usize, byte: u8| {
        let mut bytes = whole.clone();
        bytes[at] = byte;
        read(bytes)
    };
    let pitches = |score: &Score| Vec::from_iter(score.notes().iter().map(|note| note.pitch));
    for (at, byte, expected, warning) in [
        (33, 200, &[40, 60, 62, 64][..], "bar 1: a value above 127"),
        (32, 200, &[40, 60, 64], "bar 1: an event with a key"),
        (23, 0x10, &[40, 62, 64], "bar 1: damaged bytes"),
        (21, 9, &[40, 60, 62, 64], "header of a track"),
        (20, 9, &[40, 60, 62, 64], "header of a track"),
        (15, b'x', &[40, 60, 62, 64], "header of a track"),
    ] {
        let score = with(at, byte);
        assert_eq!(pitches(&score), expected, "byte {at}");
        assert_warns(&score, warning);
    }
    assert_eq!(read([&[0; 128][..], &whole].concat()), read(&whole));
}
