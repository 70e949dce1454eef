//! What the fit finds.

use std::f64::consts::TAU;

use unbraid_harmonic::Note;

use crate::{BIN_HZ, FRAMES, HOP, fit, mix, only, play};

#[test]
fn vibrato_and_a_slide_are_followed_beside_each_other() {
    let notes = [Note::new(0.2, 1.7, 69, 0), Note::new(0.2, 1.7, 53, 1)];
    let curves: [fn(f64) -> f64; 2] =
        [|t| 20.0 + 40.0 * (TAU * 5.0 * t).sin(), |t| 60.0 * t - 80.0];
    let v = mix([0, 1].map(|part| play(notes[part], f64::recip, curves[part])));
    for (track, curve) in fit(&v, &notes).unwrap().pitch_tracks().iter().zip(curves) {
        assert!(track.cents.len() > 55);
        for (index, &cents) in track.cents.iter().enumerate() {
            let expected = curve(track.first_time + index as f64 * track.hop);
            assert!((f64::from(cents) - expected).abs() < 5.0, "{cents} for {expected}");
        }
    }
}

#[test]
fn the_search_is_centred_on_the_tuning() {
    let mut note = Note::new(0.2, 1.7, 60, 0);
    let v = mix([play(note, f64::recip, |_| -320.0)]);
    note.tuning = -300.0;
    let mean = fit(&v, &[note]).unwrap().pitch_tracks()[0].mean.unwrap();
    assert!((mean + 320.0).abs() < 1.0, "{mean}");
}

#[test]
fn times_that_are_wrong_are_corrected() {
    let v = mix([play(Note::new(0.51, 1.41, 60, 0), f64::recip, |_| 0.0)]);
    let track = &fit(&v, &[Note::new(0.42, 1.32, 60, 0)]).unwrap().pitch_tracks()[0];
    assert!((track.start - 0.51).abs() < HOP && (track.end - 1.41).abs() < HOP, "{track:?}");
}

#[test]
fn a_section_has_a_wider_spread_than_a_soloist() {
    let notes = [Note::new(0.2, 1.7, 72, 0), Note::new(0.2, 1.7, 62, 1)];
    let section = (-3..=3).map(|singer| play(notes[0], f64::recip, |_| 10.0 * f64::from(singer)));
    let v = mix(section.chain([play(notes[1], f64::recip, |_| 0.0)]));
    let tracks = fit(&v, &notes).unwrap().pitch_tracks();
    // The singers have a standard deviation of 20 cents, of which the blur takes up some.
    let [section, soloist] = [0, 1].map(|part| tracks[part].spread.unwrap());
    assert!((12.0..22.0).contains(&section) && soloist < 5.0, "{section} {soloist}");
}

#[test]
fn a_note_in_the_clear_tells_what_a_shared_partial_holds() {
    // The low part plays alone, and then under its octave. Its second partial is weak or strong.
    let notes =
        [Note::new(0.1, 0.9, 57, 0), Note::new(1.1, 1.9, 57, 0), Note::new(1.1, 1.9, 69, 1)];
    let [weak, strong] = [0.15, 1.0].map(|second| {
        let low = |number: f64| if number == 2.0 { second } else { number.recip() };
        let high = play(notes[2], f64::recip, |_| 0.0);
        let v = mix([play(notes[0], low, |_| 0.0), play(notes[1], low, |_| 0.0), high]);
        let column = fit(&v, &notes).unwrap().magnitudes(&|note| note < 2, 60..61);
        column[(440.0 / BIN_HZ) as usize] / column[(220.0 / BIN_HZ) as usize]
    });
    assert!(weak < 0.3 && strong > 0.6, "{weak} {strong}");
}

#[test]
fn a_note_that_is_not_played_has_no_pitch() {
    let notes = [Note::new(0.1, 0.6, 60, 0), Note::new(1.3, 1.8, 64, 0)];
    let tracks = fit(&mix([play(notes[0], f64::recip, |_| 0.0)]), &notes).unwrap().pitch_tracks();
    assert!(tracks[0].mean.is_some() && tracks[1].mean.is_none() && tracks[1].cents.is_empty());
}

#[test]
fn the_phase_advances_at_the_partials_frequency() {
    let note = Note::new(0.0, FRAMES as f64 * HOP, 69, 0);
    let hertz = 447.0f64;
    let v = mix([play(note, f64::recip, |_| 1200.0 * (hertz / 440.0).log2())]);
    let advances = fit(&v, &[note]).unwrap().phase_advances(&only(0), 128, 40..41);
    for (number, bin) in [(1.0, 45), (2.0, 89)] {
        let (sine, cosine) = (TAU * number * hertz * HOP).sin_cos();
        let found = [advances[bin], advances[128 + bin]].map(f64::from);
        let agreement = (found[0] * cosine + found[1] * sine) / found[0].hypot(found[1]);
        assert!(agreement > 0.99, "{agreement}");
    }
}
