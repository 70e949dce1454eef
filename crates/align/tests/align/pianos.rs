//! Alignment of synthetic performances, whose true times are known.

use std::f64::consts::TAU;

use unbraid_align::{AlignSettings, Alignment, Error, align};
use unbraid_audio::Recording;
use unbraid_dsp::Audio;
use unbraid_score::{Note, Score};

pub(crate) const RATE: u32 = 11_025;
const BEAT: f64 = 0.25;

/// Evenly spread numbers from 0 to 1.
fn chance(mut state: u64) -> impl FnMut() -> f64 {
    move || {
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 40) as f64 / f64::from(1 << 24)
    }
}

/// A random tune in C major, with a bass note on every other beat.
pub(crate) fn piece(seed: u64, beats: usize) -> Vec<Note> {
    let mut next = chance(seed);
    let mut degree = || [0, 2, 4, 5, 7, 9, 11][(next() * 7.0) as usize];
    let mut notes = Vec::new();
    for beat in 0..beats {
        let start = beat as f64 * BEAT;
        if beat % 2 == 0 {
            notes.push(Note::new(start, start + 2.0 * BEAT, 48 + degree(), 64, 0));
        }
        notes.push(Note::new(start, start + BEAT, 72 + degree(), 64, 0));
    }
    notes
}

pub(crate) fn rubato(time: f64) -> f64 {
    0.5 + 1.1 * time + 0.3 * (1.1 * time).sin()
}

pub(crate) fn retimed(notes: &[Note], warp: impl Fn(f64) -> f64) -> Vec<Note> {
    notes.iter().map(|note| note.retimed(&warp)).collect()
}

/// Plays `notes`, `semitones` higher: struck and decaying, or swelling with vibrato if sustained.
pub(crate) fn sound(notes: &[Note], semitones: f64) -> Vec<f32> {
    let rate = f64::from(RATE);
    let end = notes.iter().map(|note| note.end).fold(0.0, f64::max);
    let mut samples = vec![0.0; ((end + 0.5) * rate) as usize];
    for note in notes {
        let hz = 440.0 * ((f64::from(note.pitch) + semitones - 69.0) / 12.0).exp2();
        let length = note.end - note.start;
        let span = samples[(note.start * rate) as usize..].iter_mut();
        for (index, sample) in span.take(((length + 0.05) * rate) as usize).enumerate() {
            let time = index as f64 / rate;
            let (level, wobble) = match note.is_sustained {
                true => ((time / 0.08).min(1.0), 2e-4 * (TAU * 5.5 * time).sin()),
                false => ((-3.0 * time).exp(), 0.0),
            };
            let phase = TAU * hz * (time + wobble);
            let tone = phase.sin() + 0.5 * (2.0 * phase).sin() + 0.3 * (3.0 * phase).sin();
            *sample += (0.1 * level * tone * ((length + 0.05 - time) / 0.05).min(1.0)) as f32;
        }
    }
    samples
}

fn try_align(
    samples: Vec<f32>,
    notes: &[Note],
    settings: &AlignSettings,
) -> Result<Alignment, Error> {
    let recording = Recording::from(Audio::mono_signal(RATE, samples).unwrap());
    align(&recording, &Score::new(notes.to_vec(), ["piano"]).unwrap(), settings)
}

fn aligned(samples: Vec<f32>, notes: &[Note]) -> Alignment {
    try_align(samples, notes, &AlignSettings::default()).unwrap()
}

/// The share of the `played` notes that the alignment has within `tolerance` seconds.
fn found(alignment: &Alignment, played: &[Note], tolerance: f64) -> f64 {
    let is_found = |played: &&Note| {
        let is_it =
            |n: &Note| n.pitch == played.pitch && (n.start - played.start).abs() < tolerance;
        alignment.score.notes().iter().any(is_it)
    };
    played.iter().filter(is_found).count() as f64 / played.len() as f64
}

#[test]
fn rubato_is_followed_whatever_the_written_tempo() {
    let written = piece(1, 48);
    let played = retimed(&written, rubato);
    let samples = sound(&played, 0.0);
    for factor in [0.4, 1.0, 2.5] {
        let alignment = aligned(samples.clone(), &retimed(&written, |time| factor * time));
        assert_eq!(found(&alignment, &played, 0.02), 1.0, "written {factor} times as slow");
        for (note, start) in alignment.score.notes().iter().zip(&alignment.score_starts) {
            assert!((note.start - rubato(start / factor)).abs() < 0.02);
        }
        assert!(alignment.remarks.is_empty(), "{:?}", alignment.remarks);
    }
}

#[test]
fn the_notes_of_a_spread_chord_get_their_own_times() {
    let written = piece(2, 40);
    let mut played = retimed(&written, |time| 0.5 + 1.6 * time);
    for note in played.iter_mut().step_by(6) {
        note.start -= 0.09;
    }
    assert!(found(&aligned(sound(&played, 0.0), &written), &played, 0.025) > 0.95);
}

#[test]
fn key_and_tuning_are_found() {
    let written = piece(3, 40);
    let played = retimed(&written, rubato);
    for (semitones, transposition, cents) in
        [(-1.01, -1, -1.0), (3.2, 3, 20.0), (-12.4, -12, -40.0)]
    {
        let alignment = aligned(sound(&played, semitones), &written);
        assert_eq!(alignment.transposition, transposition);
        assert!((alignment.tuning - cents).abs() < 4.0, "{} cents", alignment.tuning);
        assert_eq!(found(&alignment.in_written_key(), &played, 0.03), 1.0);
    }
}

#[test]
fn an_excerpt_is_found() {
    let written = piece(4, 240);
    let played = retimed(&written[120..180], |time| rubato(time - written[120].start));
    let alignment = aligned(sound(&played, 0.0), &written);
    assert_eq!(alignment.score.notes().len(), played.len());
    assert_eq!(found(&alignment, &played, 0.02), 1.0);
    assert_eq!(alignment.score_starts[0], written[120].start);
    assert!(alignment.remarks[0].contains("plays 0:20-0:3"), "{:?}", alignment.remarks);
}

#[test]
fn applause_and_pauses_are_passed_over() {
    let written = piece(5, 48);
    let pause = |time: f64| if time > 5.9 { 8.0 } else { 0.0 };
    let played: Vec<_> =
        written.iter().map(|n| n.retimed(|t| 6.0 + rubato(t) + pause(n.start))).collect();
    let mut samples = sound(&played, 0.0);
    let mut next = chance(0);
    let applause: Vec<f32> = (0..4 * RATE).map(|_| (next() - 0.5) as f32 * 0.6).collect();
    samples[..applause.len()].copy_from_slice(&applause);
    samples.extend(applause);
    let alignment = aligned(samples, &written);
    assert_eq!(found(&alignment, &played, 0.02), 1.0);
    assert!(alignment.remarks.is_empty(), "{:?}", alignment.remarks);
}

#[test]
fn closing_chords_that_ring_on_into_a_written_rest_keep_their_times() {
    let mut written = piece(7, 24);
    for (start, pitches) in [(6.0, [55, 64, 72]), (6.4, [60, 67, 76]), (6.8, [36, 48, 60])] {
        written.extend(pitches.map(|pitch| Note::new(start, start + 0.1, pitch, 64, 0)));
    }
    written.extend(retimed(&piece(8, 24), |time| time + 11.0));
    // The pedal holds the three chords, of which the score knows nothing.
    let held = |note: &Note| match (6.0..7.0).contains(&note.start) {
        true => Note::new(note.start, 9.8, note.pitch, 64, 0),
        false => *note,
    };
    let played = retimed(&written.iter().map(held).collect::<Vec<_>>(), |time| time + 0.5);
    assert_eq!(found(&aligned(sound(&played, 0.0), &written), &played, 0.03), 1.0);
}

#[test]
fn slips_and_a_trill_do_not_move_the_other_notes() {
    let written = piece(6, 48);
    let (mut right, mut slips) = (Vec::new(), Vec::new());
    for (index, mut note) in retimed(&written, rubato).into_iter().enumerate() {
        match index % 10 {
            4 => {}
            8 => {
                note.pitch += 1;
                slips.push(note);
            }
            _ => right.push(note),
        }
    }
    let trill =
        |n: u8| Note::new(5.0 + 0.07 * f64::from(n), 5.07 + 0.07 * f64::from(n), 85 + n % 2, 64, 0);
    slips.extend((0..12).map(trill));
    let alignment = aligned(sound(&[right.clone(), slips].concat(), 0.0), &written);
    assert!(found(&alignment, &right, 0.03) > 0.97);
}

#[test]
fn the_notes_of_a_trill_are_found_and_join_its_part() {
    let mut written: Vec<_> = piece(16, 32).into_iter().filter(|note| note.pitch < 72).collect();
    written.push(Note::new(3.0, 4.0, 81, 64, 1));
    let stroke = |n: u8| {
        let start = 3.0 + 0.125 * f64::from(n);
        Note::new(start, start + 0.1, 81 + n % 2, 64, 1)
    };
    let bass = written.iter().filter(|note| note.part == 0).copied();
    let played: Vec<_> = bass.chain((0..8).map(stroke)).collect();
    let recording = Recording::from(Audio::mono_signal(RATE, sound(&played, 0.0)).unwrap());
    let score = Score::new(written, ["left", "right"]).unwrap();
    let unwritten = align(&recording, &score, &AlignSettings::default()).unwrap().unwritten;
    let is_stroke = |note: &Note| {
        let is_it = |s: Note| s.pitch == note.pitch && (s.start - note.start).abs() < 0.03;
        note.part == 1 && (1..8).map(stroke).any(is_it)
    };
    assert!(unwritten.len() >= 6 && unwritten.iter().all(is_stroke), "{unwritten:?}");
}

#[test]
fn soft_onsets_are_found() {
    let mut written = retimed(&piece(7, 24), |time| 2.0 * time);
    written.iter_mut().for_each(|note| note.is_sustained = true);
    let played = retimed(&written, rubato);
    assert!(found(&aligned(sound(&played, 0.0), &written), &played, 0.05) > 0.9);
}

/// Six bars with a first and a second ending, and four more bars with a repeat of their own.
fn score_with_repeats() -> Score {
    let mut next = chance(8);
    let mut bar = |number: usize| {
        let mut note = |_| {
            let step = ["C", "D", "E", "F", "G", "A", "B"][(next() * 7.0) as usize];
            format!(
                "<note><pitch><step>{step}</step><octave>5</octave></pitch><duration>1</duration></note>"
            )
        };
        let notes: String = (0..4).map(&mut note).collect();
        let (before, after) = match number {
            1 => ("<attributes><divisions>2</divisions></attributes><sound tempo='120'/>", ""),
            7 => (
                "<barline location='left'><ending number='1' type='start'/></barline>",
                "<barline><ending number='1' type='stop'/><repeat direction='backward'/></barline>",
            ),
            8 => (
                "<barline location='left'><ending number='2' type='start'/></barline>",
                "<barline><ending number='2' type='stop'/></barline>",
            ),
            9 => ("<barline location='left'><repeat direction='forward'/></barline>", ""),
            12 => ("", "<barline><repeat direction='backward'/></barline>"),
            _ => ("", ""),
        };
        format!("<measure number='{number}'>{before}{notes}{after}</measure>")
    };
    let bars: String = (1..=12).map(&mut bar).collect();
    let text = format!(
        "<score-partwise><part-list><score-part id='a'><part-name>Harp</part-name></score-part>\
         </part-list><part id='a'>{bars}</part></score-partwise>"
    );
    let file = tempfile::Builder::new().suffix(".musicxml").tempfile().unwrap();
    std::fs::write(&file, text).unwrap();
    Score::read(file.path()).unwrap()
}

#[test]
fn each_repeat_is_decided() {
    let score = score_with_repeats();
    for path in [&[0, 1, 0, 2, 3, 3][..], &[0, 1, 0, 2, 3], &[0, 2, 3, 3], &[0, 2, 3]] {
        let played = retimed(score.unroll(path).unwrap().notes(), rubato);
        let recording = Recording::from(Audio::mono_signal(RATE, sound(&played, 0.0)).unwrap());
        let alignment = align(&recording, &score, &AlignSettings::default()).unwrap();
        let bars = |notes: &[Note]| notes.iter().map(|note| note.bar).collect::<Vec<_>>();
        assert_eq!(bars(alignment.score.notes()), bars(&played), "{path:?}");
        assert!(found(&alignment, &played, 0.05) > 0.97, "{path:?}");
    }
}

#[test]
fn confidence_falls_where_other_music_is_played() {
    let written = piece(9, 96);
    let mut played = written.clone();
    played[54..96].copy_from_slice(&piece(10, 96)[54..96]);
    let alignment = aligned(sound(&played, 0.0), &written);
    assert!(alignment.confidence_at(2.0) > 0.9 && alignment.confidence_at(22.0) > 0.9);
    assert!(alignment.confidence_at(13.0) < 0.3, "{:?}", alignment.passages);
    assert!(alignment.remarks.iter().any(|remark| remark.contains("unsure")));
}

#[test]
fn another_piece_is_refused_unless_forced() {
    let (samples, other) = (sound(&retimed(&piece(11, 80), rubato), 0.0), piece(12, 80));
    let mut settings = AlignSettings::default();
    let refused = try_align(samples.clone(), &other, &settings);
    assert!(matches!(refused, Err(Error::Mismatch { .. })), "{:?}", refused.map(|a| a.confidence));
    settings.force = true;
    assert!(try_align(samples, &other, &settings).unwrap().confidence < 0.3);
}

#[test]
fn silence_and_tiny_clips_are_refused_and_can_be_forced() {
    let written = piece(13, 16);
    let mut forced = AlignSettings::default();
    forced.force = true;
    for samples in [vec![0.0; 3 * RATE as usize], vec![0.1; 1], vec![0.3; 700]] {
        assert!(try_align(samples.clone(), &written, &AlignSettings::default()).is_err());
        let seconds = samples.len() as f64 / f64::from(RATE);
        let alignment = try_align(samples, &written, &forced).unwrap();
        assert!(alignment.score.notes().iter().all(|note| note.end <= seconds));
    }
}

#[test]
fn a_single_note_is_found() {
    let played = [Note::new(1.0, 2.0, 60, 64, 0)];
    let alignment = aligned(sound(&played, 0.0), &[Note::new(0.0, 1.0, 60, 64, 0)]);
    assert_eq!(found(&alignment, &played, 0.02), 1.0);
}

#[test]
fn drums_follow_the_pitched_notes() {
    let mut written = piece(14, 32);
    let played = retimed(&written, rubato);
    let mut drum = Note::new(4.0, 4.1, 36, 64, 0);
    drum.is_percussive = true;
    written.push(drum);
    let alignment = aligned(sound(&played, 2.0), &written);
    assert_eq!(found(&alignment, &[drum.retimed(rubato)], 0.03), 1.0);
    let alone = try_align(sound(&played, 0.0), &[drum], &AlignSettings::default());
    assert!(matches!(alone, Err(Error::Invalid(_))));
}

#[test]
fn the_thread_count_changes_nothing() {
    let written = piece(15, 48);
    let samples = sound(&retimed(&written, rubato), 0.0);
    let with = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let alignment = pool.install(|| aligned(samples.clone(), &written));
        (alignment.score, alignment.passages)
    };
    assert_eq!(with(1), with(3));
}

#[test]
fn any_score_can_be_forced_onto_any_recording() {
    let mut forced = AlignSettings::default();
    forced.force = true;
    let samples = sound(&piece(17, 12), 0.0);
    let mut next = chance(18);
    for case in 0..20 {
        let span = [0.0, 0.01, 3.0, 100.0, 1500.0][case % 5];
        let longest = [0.0, 0.5, 50_000.0][case % 3];
        let note = |_| {
            let start = span * next();
            Note::new(start, start + longest * next(), (128.0 * next()) as u8, 64, 0)
        };
        let written: Vec<_> = (0..[1, 2, 9, 300][case % 4]).map(note).collect();
        let length = 1 + (next().powi(2) * (samples.len() - 1) as f64) as usize;
        let alignment = try_align(samples[..length].to_vec(), &written, &forced).unwrap();
        let (notes, seconds) = (alignment.score.notes(), length as f64 / f64::from(RATE));
        assert!(!notes.is_empty() && notes.len() == alignment.score_starts.len(), "case {case}");
        assert!(notes.iter().all(|note| note.sounding_end <= seconds), "case {case}");
        assert!((0.0..=1.0).contains(&alignment.confidence), "case {case}");
    }
}
