//! Alignment of synthetic ensembles: soft onsets, players apart, drifting pitch, and drum solos.

use std::f64::consts::TAU;

use unbraid_align::{AlignSettings, Alignment, Error, PitchDrift, align};
use unbraid_audio::Recording;
use unbraid_dsp::Audio;
use unbraid_score::{Note, Score};

const RATE: u32 = 11_025;
const BEAT: f64 = 0.6;
const PARTS: [&str; 4] = ["bass", "tenor", "soprano", "drums"];

/// Evenly spread numbers from 0 to 1.
fn uniform(mut state: u64) -> impl FnMut() -> f64 {
    move || {
        state = state.wrapping_mul(2_862_933_555_777_941_757).wrapping_add(3_037_000_493);
        (state >> 40) as f64 / f64::from(1 << 24)
    }
}

/// Three voices in C major, each of which moves on every beat.
fn hymn(seed: u64, beats: usize) -> Vec<Note> {
    let mut next = uniform(seed);
    let mut degrees = [0, 2, 4];
    let mut notes = Vec::new();
    for beat in 0..beats {
        for (part, degree) in degrees.iter_mut().enumerate() {
            *degree = (*degree + 1 + (6.0 * next()) as usize) % 7;
            let pitch = 48 + 12 * part as u8 + [0, 2, 4, 5, 7, 9, 11][*degree];
            let start = beat as f64 * BEAT;
            let mut note = Note::new(start, start + BEAT, pitch, 64, part);
            note.is_sustained = true;
            notes.push(note);
        }
    }
    notes
}

fn rubato(notes: &[Note]) -> Vec<Note> {
    notes.iter().map(|note| note.retimed(|t| 0.5 + 1.1 * t + 0.2 * (0.7 * t).sin())).collect()
}

/// Sings `notes` with vibrato, `cents(time)` above their pitches. Each note swells for 80 ms
/// around its start and fades likewise. A drum is a burst of noise.
fn sing(notes: &[Note], cents: impl Fn(f64) -> f64) -> Vec<f32> {
    let rate = f64::from(RATE);
    let end = notes.iter().map(|note| note.end).fold(0.0, f64::max);
    let mut samples = vec![0.0; ((end + 1.0) * rate) as usize];
    let mut noise = uniform(0);
    for note in notes {
        let mut phase = 0.0;
        let span = samples.iter_mut().enumerate().take(((note.end + 0.04) * rate) as usize);
        for (index, sample) in span.skip(((note.start - 0.04) * rate) as usize) {
            let time = index as f64 / rate;
            let age = time - note.start;
            if note.is_percussive {
                let level = if age < 0.0 { 0.0 } else { (-40.0 * age).exp() };
                *sample += (level * (noise() - 0.5)) as f32;
                continue;
            }
            let detuning = cents(time) + 15.0 * (TAU * (5.0 + 0.4 * note.part as f64) * time).sin();
            let semitones = f64::from(note.pitch) - 69.0 + detuning / 100.0;
            phase += TAU * 440.0 * (semitones / 12.0).exp2() / rate;
            let level = (0.5 + age.min(note.end - time) / 0.08).clamp(0.0, 1.0);
            let (sin, cos) = phase.sin_cos();
            *sample += (0.1 * level * sin * (1.0 + cos + 0.3 * (3.0 - 4.0 * sin * sin))) as f32;
        }
    }
    samples
}

/// Adds echoes that die away in about a second.
fn in_a_hall(dry: Vec<f32>) -> Vec<f32> {
    let mut next = uniform(1);
    let mut wet = dry.clone();
    for _ in 0..200 {
        let delay = 0.02 + next();
        let gain = (0.5 * (next() - 0.5) * (-6.0 * delay).exp()) as f32;
        let late = wet.iter_mut().skip((delay * f64::from(RATE)) as usize);
        late.zip(&dry).for_each(|(wet, dry)| *wet += gain * dry);
    }
    wet
}

fn recording(samples: Vec<f32>) -> Recording {
    Recording::from(Audio::mono_signal(RATE, samples).unwrap())
}

fn score(notes: &[Note]) -> Score {
    Score::new(notes.to_vec(), PARTS).unwrap()
}

fn aligned(samples: Vec<f32>, written: &[Note]) -> Alignment {
    align(&recording(samples), &score(written), &AlignSettings::default()).unwrap()
}

/// The share of the `played` notes whose `time` the alignment has within `tolerance` seconds.
fn found(alignment: &Alignment, played: &[Note], time: fn(&Note) -> f64, tolerance: f64) -> f64 {
    let is_found = |played: &&Note| {
        let is_it = |note: &Note| {
            (note.pitch, note.part) == (played.pitch, played.part)
                && (time(note) - time(played)).abs() < tolerance
        };
        alignment.score.notes().iter().any(is_it)
    };
    played.iter().filter(is_found).count() as f64 / played.len() as f64
}

#[track_caller]
fn assert_starts(alignment: &Alignment, played: &[Note], least: f64) {
    let share = found(alignment, played, |note| note.start, 0.05);
    assert!(share >= least, "{share} of the starts; {:?}", alignment.remarks);
}

#[test]
fn players_who_are_not_together_get_their_own_times_also_in_a_hall() {
    let written = hymn(1, 24);
    let late = |note: &Note| note.retimed(|time| time + [0.08, 0.0, -0.08][note.part]);
    let played: Vec<_> = rubato(&written).iter().map(late).collect();
    let dry = sing(&played, |_| 0.0);
    assert_starts(&aligned(dry.clone(), &written), &played, 0.9);
    assert_starts(&aligned(in_a_hall(dry), &written), &played, 0.85);
}

#[test]
fn a_note_ends_where_the_singer_breathes_or_holds_on() {
    let mut written = hymn(2, 24);
    written.iter_mut().step_by(7).for_each(|note| note.end -= 0.6 * BEAT);
    let mut played = rubato(&written);
    played.iter_mut().step_by(7).for_each(|note| note.end += 0.2);
    played.iter_mut().skip(3).step_by(7).for_each(|note| note.end -= 0.25);
    let alignment = aligned(sing(&played, |_| 0.0), &written);
    for first in [0, 3] {
        let changed: Vec<_> = played.iter().skip(first).step_by(7).copied().collect();
        let share = found(&alignment, &changed, |note| note.end, 0.08);
        assert!(share > 0.7, "{share} of the ends from note {first}");
    }
}

#[test]
fn a_choir_that_sinks_is_followed_whatever_instrument_the_score_names() {
    let mut written = hymn(3, 40);
    let played = rubato(&written);
    let sinking = |time: f64| -7.0 * time;
    for is_sustained in [true, false] {
        written.iter_mut().for_each(|note| note.is_sustained = is_sustained);
        let alignment = aligned(sing(&played, sinking), &written);
        assert_eq!(alignment.transposition, 0);
        assert_starts(&alignment, &played, 0.9);
        for time in [4.0, 13.0, 23.0] {
            assert!((alignment.drift.cents_at(time) - sinking(time)).abs() < 12.0, "at {time} s");
        }
        assert!(alignment.remarks[0].contains("sinks by about 1"), "{:?}", alignment.remarks);
    }
}

#[test]
fn a_sudden_semitone_is_told_by_the_score() {
    let written = hymn(4, 40);
    let played = rubato(&written);
    let alignment =
        aligned(sing(&played, |time| if time < 11.0 { 200.0 } else { 100.0 }), &written);
    assert_eq!(alignment.transposition, 2);
    let alignment = alignment.in_written_key();
    assert_starts(&alignment, &played, 0.9);
    assert!((alignment.drift.cents_at(4.0) - 200.0).abs() < 10.0);
    assert!((alignment.drift.cents_at(20.0) - 100.0).abs() < 10.0);
}

#[test]
fn drift_does_not_make_another_piece_fit() {
    let recording = recording(sing(&rubato(&hymn(5, 40)), |time| -5.0 * time));
    for seed in 6..9 {
        let refused = align(&recording, &score(&hymn(seed, 40)), &AlignSettings::default());
        assert!(matches!(refused, Err(Error::Mismatch { .. })), "seed {seed}");
    }
}

#[test]
fn drift_is_measured_from_aligned_notes() {
    let played = rubato(&hymn(9, 30));
    let rising = |time: f64| -230.0 + 9.0 * time;
    let drift = PitchDrift::measure(&recording(sing(&played, rising)), &score(&played)).unwrap();
    for time in [4.0, 10.0, 16.0] {
        assert!((drift.cents_at(time) - rising(time)).abs() < 10.0, "at {time} s");
    }
    assert_eq!(drift.cents_at(f64::INFINITY), drift.cents_at(100.0));
    assert_eq!(drift.cents_at(f64::NAN), drift.cents_at(-1.0));
    for samples in [vec![0.0; 30_000], vec![0.1]] {
        let silent = PitchDrift::measure(&recording(samples), &score(&played)).unwrap();
        assert!(silent.cents_at(1.0).abs() < 1e-6);
    }
}

#[test]
fn drum_solos_at_both_ends_are_followed_at_their_own_tempo() {
    let hit = |start: f64| {
        let mut note = Note::new(start, start + 0.1, 38, 64, 3);
        note.is_percussive = true;
        note
    };
    let bars = [0.0, 2.0, 4.0, 21.0, 23.0, 25.0].into_iter();
    let drums: Vec<_> = bars.flat_map(|bar| [0.0, 0.5, 0.75, 1.5].map(|t| hit(bar + t))).collect();
    let voices = hymn(10, 24).into_iter().map(|note| note.retimed(|time| time + 6.0));
    let written: Vec<_> = drums.iter().copied().chain(voices).collect();
    let warp = |time: f64| 1.5 + time + 0.1 * (time - time.clamp(6.0, 20.4));
    let played: Vec<_> = written.iter().map(|note| note.retimed(warp)).collect();
    let alignment = aligned(sing(&played, |_| 0.0), &written);
    assert_starts(&alignment, &played[..drums.len()], 1.0);
    assert!(alignment.remarks.is_empty(), "{:?}", alignment.remarks);
}

#[test]
fn the_thread_count_changes_nothing() {
    let written = hymn(11, 56);
    let samples = sing(&rubato(&written), |time| -3.0 * time);
    let with = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let alignment = pool.install(|| aligned(samples.clone(), &written));
        (alignment.score, alignment.drift)
    };
    assert_eq!(with(1), with(3));
}

#[test]
fn any_ensemble_can_be_forced_onto_any_recording() {
    let mut forced = AlignSettings::default();
    forced.force = true;
    let samples = sing(&hymn(12, 6), |_| 0.0);
    let mut next = uniform(13);
    for case in 0..30 {
        let span = [0.0, 0.01, 3.0, 100.0, 1500.0][case % 5];
        let longest = [0.0, 0.5, 50_000.0][case % 3];
        let note = |index: usize| {
            let start = span * next();
            let pitch = (128.0 * next()) as u8;
            let mut note = Note::new(start, start + longest * next(), pitch, 64, index % 4);
            note.is_sustained = true;
            note.is_percussive = note.part == 3;
            note
        };
        let written: Vec<_> = (0..[1, 2, 9, 300][case % 4]).map(note).collect();
        let length = 1 + (next().powi(2) * (samples.len() - 1) as f64) as usize;
        let recording = recording(samples[..length].to_vec());
        let alignment = align(&recording, &score(&written), &forced).unwrap();
        let notes = alignment.score.notes();
        assert!(!notes.is_empty() && notes.len() == alignment.score_starts.len(), "case {case}");
        assert!(notes.iter().all(|n| n.sounding_end <= recording.duration()), "case {case}");
        assert!(alignment.drift.cents_at(1.0).is_finite(), "case {case}");
    }
}
