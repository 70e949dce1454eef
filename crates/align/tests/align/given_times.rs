//! The check of notes that are said to be aligned.

use unbraid_align::{AlignSettings, Error, Verdict, check_times};
use unbraid_audio::Recording;
use unbraid_dsp::Audio;
use unbraid_score::{Note, Score};

use crate::pianos::{RATE, piece, retimed, rubato, sound};

fn played() -> Vec<Note> {
    retimed(&piece(1, 72), |time| 2.0 + rubato(time))
}

fn check_with(samples: &[f32], notes: &[Note], settings: &AlignSettings) -> Result<Verdict, Error> {
    let recording = Recording::from(Audio::mono_signal(RATE, samples.to_vec()).unwrap());
    check_times(&recording, &Score::new(notes.to_vec(), ["piano"]).unwrap(), settings)
}

fn check(samples: &[f32], notes: &[Note]) -> Result<Verdict, Error> {
    check_with(samples, notes, &AlignSettings::default())
}

fn bass(notes: &[Note]) -> Vec<Note> {
    notes.iter().filter(|note| note.pitch < 60).copied().collect()
}

fn assert_same_notes(found: &Score, played: &[Note]) {
    assert_eq!(found.notes().len(), played.len());
    for note in played {
        let is_it = |n: &Note| n.pitch == note.pitch && (n.start - note.start).abs() < 0.04;
        assert!(found.notes().iter().any(is_it), "{note:?}");
    }
}

#[test]
fn right_notes_stay_whether_they_are_all_or_one_line_or_rough() {
    let played = played();
    let samples = sound(&played, 0.3);
    let roughen = |(n, note): (usize, &Note)| note.retimed(|t| t + 0.09 * (n as f64).sin());
    let rough: Vec<_> = played.iter().enumerate().map(roughen).collect();
    for notes in [&played[..], &bass(&played), &played[..40], &rough] {
        assert!(matches!(check(&samples, notes), Ok(Verdict::Right)));
    }
}

#[test]
fn a_constant_offset_is_removed_even_from_one_line() {
    let played = played();
    let samples = sound(&played, 0.0);
    for (notes, late) in [(&played, 1.5), (&played, -2.0), (&played, 0.15), (&bass(&played), 1.5)] {
        let verdict = check(&samples, &retimed(notes, |time| time + late));
        let Ok(Verdict::Shifted { score, seconds }) = verdict else {
            panic!("{late}: {verdict:?}")
        };
        assert!((seconds + late).abs() < 0.04, "{seconds} for {late}");
        assert_same_notes(&score, notes);
    }
}

#[test]
fn notes_at_another_tempo_or_with_a_jump_are_aligned() {
    let played = played();
    let samples = sound(&played, 0.0);
    let warps: [fn(f64) -> f64; 3] =
        [|time| 1.15 * time, |time| 1.02 * time, |time| time + f64::from(time > 14.0)];
    for (index, warp) in warps.into_iter().enumerate() {
        let verdict = check(&samples, &retimed(&played, warp));
        let Ok(Verdict::Aligned(alignment)) = verdict else { panic!("{index}: {verdict:?}") };
        assert_same_notes(&alignment.score, &played);
    }
}

#[test]
fn notes_in_another_key_are_transposed_and_keep_their_times() {
    let played = played();
    let verdict = check(&sound(&played, -2.0), &played);
    let Ok(Verdict::Transposed { score, semitones: -2 }) = verdict else { panic!("{verdict:?}") };
    assert_eq!(
        (score.notes()[0].pitch, score.notes()[0].start),
        (played[0].pitch - 2, played[0].start)
    );
}

#[test]
fn a_sequence_in_another_key_is_not_taken_for_an_offset() {
    // Each bar lies a whole tone above the last.
    let bar = |n: u8| {
        let bar = retimed(&piece(1, 6), |time| 1.0 + time + 1.5 * f64::from(n));
        bar.into_iter().map(move |mut note| {
            note.pitch = note.pitch + 2 * n - 14;
            note
        })
    };
    let written: Vec<_> = (0..10).flat_map(bar).collect();
    let verdict = check(&sound(&written, -2.0), &written);
    assert!(!matches!(verdict, Ok(Verdict::Shifted { .. } | Verdict::Right)), "{verdict:?}");
}

#[test]
fn another_piece_in_the_same_key_and_rhythm_is_refused_unless_forced() {
    let samples = sound(&played(), 0.0);
    let mut forced = AlignSettings::default();
    forced.force = true;
    for seed in 2..6 {
        let other = retimed(&piece(seed, 72), |time| 2.0 + rubato(time));
        let verdict = check(&samples, &other);
        assert!(matches!(verdict, Err(Error::Mismatch { .. })), "{seed}: {verdict:?}");
        assert!(matches!(check_with(&samples, &other, &forced), Ok(Verdict::Right)));
    }
}

#[test]
fn too_little_evidence_passes() {
    let samples = sound(&played(), 0.0);
    let other = piece(2, 72);
    let mut drums = other.clone();
    drums.iter_mut().for_each(|note| note.is_percussive = true);
    let silence = vec![0.0; samples.len()];
    let short = &samples[..4 * RATE as usize];
    for (samples, notes) in
        [(&silence[..], &other[..]), (short, &other), (&samples, &other[..12]), (&samples, &drums)]
    {
        assert!(matches!(check(samples, notes), Ok(Verdict::Right)));
    }
}
