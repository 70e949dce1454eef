//! The pipeline as a host with no disk uses it.

mod checkpoints;
mod detection;
mod drum_fit;
mod given_notes;
mod level;
mod played_bars;
mod score_fit;
mod settings;
mod stems;
mod values;

use unbraid_pipeline::audio::Recording;
use unbraid_pipeline::dsp::Audio;
use unbraid_pipeline::score::{Note, Score};

const RATE: u32 = 8000;

/// `seconds` of the notes of `score` as decaying tones.
fn play(score: &Score, seconds: f64) -> Recording {
    let rate = f64::from(RATE);
    let mut samples = vec![0.0; (seconds * rate) as usize];
    for note in score.notes() {
        let hertz = 440.0 * ((f64::from(note.pitch) - 69.0) / 12.0).exp2();
        let span = &mut samples[(note.start * rate) as usize..(note.end * rate) as usize];
        for (index, sample) in span.iter_mut().enumerate() {
            let time = index as f64 / rate;
            *sample +=
                (0.3 * (std::f64::consts::TAU * hertz * time).sin() * (-2.0 * time).exp()) as f32;
        }
    }
    Audio::mono_signal(RATE, samples).unwrap().into()
}

/// A low and a high note of a second each, at every one of `starts`.
fn two_hands(starts: impl IntoIterator<Item = f64>) -> Score {
    let chord = |start| {
        [Note::new(start, start + 1.0, 45, 64, 0), Note::new(start, start + 1.0, 80, 64, 1)]
    };
    Score::new(starts.into_iter().flat_map(chord).collect(), ["left", "right"]).unwrap()
}
