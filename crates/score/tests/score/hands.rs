use unbraid_score::{Note, Score};

use crate::files::*;

fn piano(tracks: &[(&str, u8, u8)]) -> Score {
    let tracks: Vec<_> =
        tracks.iter().map(|&(title, channel, pitch)| track(title, channel, 0, pitch)).collect();
    read(midi(1, &tracks))
}

#[test]
fn names_decide_even_when_the_hands_are_crossed() {
    for (right, left) in [
        ("Right hand", "Left hand"),
        ("RH", "LH"),
        ("r.h.", "l.h."),
        ("upper", "lower"),
        ("Treble", "Bass"),
        ("Piano right", "Piano left"),
        ("PianoRight 1", "PianoLeft 1"),
        ("Rechte Hand", "main gauche"),
        ("Right", ""),
    ] {
        let score = piano(&[(left, 0, 80), (right, 1, 40)]);
        assert_eq!(parts(&score), "left 80; right 40", "{right}");
        assert_eq!(score.warnings(), [""; 0]);
    }
}

#[test]
fn two_unnamed_tracks_go_by_register() {
    for (first, second) in
        [("", ""), ("Piano", "Piano"), ("Track 1", "Track 2"), ("All right now", "")]
    {
        assert_eq!(parts(&piano(&[(first, 0, 48), (second, 0, 72)])), "left 48; right 72");
    }
}

#[test]
fn a_hand_may_have_several_tracks_or_channels() {
    let named = piano(&[("RH 1", 0, 76), ("RH 2", 1, 60), ("LH", 2, 62)]);
    assert_eq!(parts(&named), "left 62; right 60 76");
    let on_two_channels = piano(&[("", 0, 76), ("", 0, 55), ("", 1, 57), ("", 1, 40)]);
    assert_eq!(parts(&on_two_channels), "left 40 57; right 55 76");
    let unnamed = piano(&[("", 0, 76), ("", 1, 67), ("", 2, 52), ("", 3, 40)]);
    assert_eq!(parts(&unnamed), "left 40 52; right 67 76");
    assert_warns(&unnamed, "guessed");
}

#[test]
fn singers_and_chosen_names_are_not_hands() {
    let choir = piano(&[("Treble", 0, 72), ("Alto", 1, 65), ("Bass", 2, 48)]);
    assert_eq!(parts(&choir), "Treble 72; Alto 65; Bass 48");
    assert_eq!(parts(&piano(&[("Melody", 0, 72), ("Chords", 1, 55)])), "Melody 72; Chords 55");
    assert_eq!(parts(&read("0,1,40,80,low\n0,1,80,80,high")), "low 40; high 80");
    let guitars = midi(1, &[track("Guitar left", 0, 25, 52), track("Guitar right", 1, 25, 55)]);
    assert_eq!(parts(&read(guitars)), "Guitar left 52; Guitar right 55");
}

/// A melody over an Alberti bass that climbs and falls two octaves, so that no fixed pitch
/// divides them.
fn sonata(bars: u16) -> Vec<Note> {
    let mut notes = Vec::new();
    for bar in 0..bars {
        let (time, root) = (f64::from(bar), 64 - 2 * (bar % 24).abs_diff(12) as u8);
        for (beat, step) in [0.0, 0.25, 0.5, 0.75].into_iter().zip([0, 7, 4, 7]) {
            notes.push(Note::new(time + beat, time + beat + 0.25, root + step, 60, 0));
        }
        notes.push(Note::new(time, time + 0.5, root + 16, 80, 1));
        notes.push(Note::new(time + 0.5, time + 1.0, root + 19, 80, 1));
    }
    notes
}

#[test]
fn a_long_single_track_is_split_by_following_the_hands() {
    let mut notes = sonata(400);
    let truth = Score::new(notes.clone(), ["left", "right"]).unwrap();
    notes.iter_mut().for_each(|note| note.part = 0);
    let guessed = read(Score::new(notes, ["Sonata"]).unwrap().to_midi(120.0).unwrap());
    assert_eq!(parts(&guessed), parts(&truth));
    assert_warns(&guessed, "guessed");
}

#[test]
fn heard_notes_get_their_hands_although_the_pedal_holds_them() {
    // Higher up, a pedalled Alberti figure could as well be the right hand's inner voice.
    let mut notes = sonata(4);
    for index in 0..notes.len() {
        let Note { start, pitch, .. } = notes[index];
        let again = notes[index + 1..].iter().find(|later| later.pitch == pitch);
        notes[index].end = again.map_or(f64::MAX, |again| again.start).min(start.floor() + 1.0);
    }
    let truth = Score::new(notes.clone(), ["left", "right"]).unwrap();
    let unknown = notes.iter().map(|note| Note::new(note.start, note.end, note.pitch, 70, 9));
    assert_eq!(parts(&Score::from_heard_piano(unknown.collect()).unwrap()), parts(&truth));
    assert_eq!(parts(&Score::from_heard_piano(vec![]).unwrap()), "left; right");
    assert!(Score::from_heard_piano(vec![Note::new(f64::NAN, 1.0, 60, 70, 0)]).is_err());
}
