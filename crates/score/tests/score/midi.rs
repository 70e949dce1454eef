use unbraid_score::{Note, Score};

use crate::files::*;

fn control(ticks: u32, channel: u8, controller: u8, value: u8) -> Event {
    (ticks, vec![0xB0 | channel, controller, value])
}

fn sounding_ends(score: &Score) -> Vec<u32> {
    score.notes().iter().map(|note| milliseconds(note.sounding_end)).collect()
}

#[test]
fn a_tempo_in_any_track_applies_to_all() {
    let notes = vec![on(0, 0, 60), off(1000, 0, 60), on(0, 0, 62), (500, vec![0x90, 62, 0])];
    let score = read(midi(1, &[notes, vec![tempo(500, 1_000_000)]]));
    assert_eq!(spans(&score), [(0, 1500, 60), (1500, 2500, 62)]);
}

#[test]
fn format_2_plays_its_tracks_in_turn_each_at_its_own_tempo() {
    let first = vec![tempo(0, 1_000_000), on(0, 0, 60), off(500, 0, 60)];
    let score = read(midi(2, &[first, vec![on(0, 0, 40), off(500, 0, 40)]]));
    assert_eq!(spans(&score), [(0, 1000, 60), (1000, 1500, 40)]);
}

#[test]
fn smpte_time_ignores_the_tempo() {
    let mut bytes = midi(0, &[vec![tempo(0, 100_000), on(250, 0, 60), off(1000, 0, 60)]]);
    bytes[12..14].copy_from_slice(&[-25i8 as u8, 40]);
    assert_eq!(spans(&read(bytes)), [(250, 1250, 60)]);
}

#[test]
fn wrappers_and_foreign_chunks_change_nothing() {
    let plain = midi(0, &[track("", 0, 0, 60)]);
    let length = (plain.len() as u32).to_le_bytes();
    let rmid = [b"RIFF\0\0\0\0RMIDdata", &length[..], &plain, b"LIST\x04\0\0\0INFO"].concat();
    let with_chunk = [&plain[..14], &chunk(b"Junk", b"MTrk"), &plain[14..]].concat();
    for bytes in [rmid, with_chunk, [&plain[..], b"\n"].concat()] {
        assert_eq!(read(bytes), read(&plain));
    }
}

#[test]
fn running_status_continues_over_meta_and_sysex_events() {
    let events = vec![
        on(0, 0, 60),
        name("x"),
        (100, vec![60, 0]),
        (0, vec![0xF0, 1, 0xF7]),
        (0, vec![62, 90]),
        (100, vec![62, 0]),
    ];
    assert_eq!(spans(&read(midi(0, &[events]))), [(0, 100, 60), (100, 200, 62)]);
}

#[test]
fn overlapping_notes_of_one_pitch_end_in_order() {
    let events = vec![on(0, 0, 60), on(100, 0, 60), off(100, 0, 60), off(100, 0, 60)];
    assert_eq!(spans(&read(midi(0, &[events]))), [(0, 200, 60), (100, 300, 60)]);
}

#[test]
fn a_missing_note_off_spoils_no_later_note() {
    let events = vec![
        on(0, 0, 60),
        on(100, 0, 60),
        off(50, 0, 60),
        on(850, 0, 60),
        off(50, 0, 60),
        on(0, 0, 64),
        name(""),
    ];
    let score = read(midi(0, &[[events, vec![control(200, 0, 7, 0)]].concat()]));
    assert_eq!(spans(&score), [(0, 100, 60), (100, 150, 60), (1000, 1050, 60), (1050, 1250, 64)]);
    assert_warns(&score, "2 of the notes have no note-off");
}

#[test]
fn the_sustain_pedal_holds_both_hands_until_it_lifts_or_the_key_is_struck() {
    let right = vec![on(0, 0, 72), off(100, 0, 72), on(200, 0, 72), off(100, 0, 72)];
    let left = vec![on(0, 1, 48), control(50, 1, 64, 127), off(50, 1, 48), control(900, 1, 64, 0)];
    let score = read(midi(1, &[right, left]));
    assert!(score.has_pedal());
    assert_eq!(spans(&score), [(0, 100, 48), (0, 100, 72), (300, 400, 72)]);
    assert_eq!(sounding_ends(&score), [1000, 300, 1000]);
    assert_eq!(sounding_ends(&read(score.to_midi(120.0).unwrap())), [1000, 300, 1000]);
}

#[test]
fn only_a_players_pedal_counts_as_recorded() {
    let pedalled = |length| {
        let notes = (0..20).flat_map(|_| [on(0, 0, 60), off(length, 0, 60)]);
        read(midi(0, &[[control(0, 0, 64, 127)].into_iter().chain(notes).collect()])).has_pedal()
    };
    assert!(pedalled(247) && !pedalled(250));
}

#[test]
fn the_sostenuto_pedal_holds_only_keys_that_were_down() {
    let events = vec![
        on(0, 0, 48),
        control(50, 0, 66, 127),
        off(50, 0, 48),
        on(0, 0, 72),
        off(100, 0, 72),
        control(800, 0, 66, 0),
    ];
    assert_eq!(sounding_ends(&read(midi(0, &[events]))), [1000, 200]);
}

#[test]
fn an_ensemble_has_one_part_for_each_instrument() {
    let tracks = [
        track("Violin", 0, 40, 76),
        track("Violin", 1, 40, 72),
        track("", 2, 24, 55),
        track("Tenor", 3, 0, 57),
        track("", 9, 0, 36),
        track("Piano", 4, 0, 60),
        track("Piano", 4, 0, 40),
    ];
    let score = read(midi(1, &tracks));
    assert_eq!(
        parts(&score),
        "Violin 76; Violin 2 72; nylon guitar 55; Tenor 57; drums 36; Piano 40 60"
    );
    let pitches = |test: fn(&&Note) -> bool| {
        Vec::from_iter(score.notes().iter().filter(test).map(|n| n.pitch))
    };
    assert_eq!(pitches(|note| note.is_sustained), [57, 72, 76]);
    assert_eq!(pitches(|note| note.is_percussive), [36]);
}

#[test]
fn format_0_has_one_part_for_each_channel() {
    let events = [track("My song", 0, 73, 80), track("", 1, 42, 45)].concat();
    assert_eq!(parts(&read(midi(0, &[events]))), "flute 80; cello 45");
}

#[test]
fn track_names_may_be_latin_1_or_shift_jis() {
    let named = |bytes: &[u8], pitch| vec![name(bytes), on(0, 0, pitch), off(1, 0, pitch)];
    let latin = midi(1, &[named(b"Fl\xfbte", 80), named(b"Oboe d\x92amore", 70)]);
    assert_eq!(parts(&read(latin)), "Flûte 80; Oboe d’amore 70");
    let japanese = midi(1, &[named(b"\x8d\xb6\x8e\xe8", 80), named(b"\x89\x45\x8e\xe8", 70)]);
    assert_eq!(parts(&read(japanese)), "left 80; right 70");
}

#[test]
fn control_characters_in_a_name_do_not_reach_a_note_list() {
    let score = read(midi(1, &[track("Oboe\0\0 1,\n2\0", 0, 68, 70)]));
    assert_eq!(parts(&read(score.to_csv())), "Oboe 1, 2 70");
}

#[test]
fn a_file_cut_anywhere_is_refused_or_complete() {
    let whole = midi(1, &[track("RH", 0, 0, 72), track("LH", 0, 0, 48)]);
    for length in 4..whole.len() - 1 {
        assert_refused(&whole[..length], "damaged");
    }
    assert_eq!(read(&whole[..whole.len() - 1]), read(&whole));
}

#[test]
fn impossible_files_say_why() {
    assert_refused(midi(0, &[vec![]]), "holds no notes");
    assert_refused(midi(0, &[vec![tempo(0, 0), on(0, 0, 60)]]), "tempo at tick 0 is 0");
    assert_refused(midi(0, &[vec![on(0, 0, 60), (0, vec![0x90, 62, 0x90])]]), "track 1, byte 8");
    assert_refused(midi(3, &[]), "format 3");
    let mut bytes = midi(0, &[track("", 0, 0, 60)]);
    bytes[12..14].fill(0);
    assert_refused(bytes, "0 ticks");
}

#[test]
fn notes_after_the_end_mark_are_not_dropped_in_silence() {
    let events = vec![on(0, 0, 60), off(9, 0, 60), (0, vec![0xFF, 0x2F, 0]), on(0, 0, 62)];
    assert_warns(&read(midi(0, &[events])), "after their end mark");
}

#[test]
fn drums_are_written_on_channel_10() {
    let hits = Score::onsets_from_bytes(b"0.5 KD\n0.5 OHH\n1.25 SD\n", "hits").unwrap();
    let back = read(hits.to_midi(93.7).unwrap());
    assert_eq!(spans(&back), [(500, 600, 36), (500, 600, 46), (1250, 1350, 38)]);
    assert!(back.notes().iter().all(|note| note.channel == Some(10)));
    assert!(hits.to_midi(0.0).is_err() && hits.to_midi(f64::NAN).is_err());
}
