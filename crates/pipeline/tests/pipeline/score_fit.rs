//! Stems of any notes from a fit that is kept.

use unbraid_pipeline::audio::Recording;
use unbraid_pipeline::dsp::Audio;
use unbraid_pipeline::score::{Note, Score};
use unbraid_pipeline::{ErrorKind, SeparateSettings, Separation, Silent};
use unbraid_pipeline::{KeptScoreFit, ScoreFit};

use crate::stems::{assert_close, energy, fixture, pieced_together, sdr, start_of, sum};

/// A stereo piano with templates, and four instruments whose pitch is followed.
const PIECES: [&str; 2] = ["prelude", "chorale"];
const SECONDS: f64 = 11.0;

/// A fixture in two or more segments.
fn inputs(piece: &str) -> (Audio, Score, SeparateSettings) {
    let mut settings = SeparateSettings::default();
    settings.aligned = true;
    settings.segment = 8.0;
    let score = match piece {
        "chorale" => {
            settings.aligned = false;
            "chorale/score.musicxml"
        }
        _ => "prelude/notes.csv",
    };
    (
        start_of(&format!("{piece}/mix.flac"), SECONDS),
        Score::read(fixture(score)).unwrap(),
        settings,
    )
}

fn fit(mix: &Audio, score: &Score, settings: &SeparateSettings) -> KeptScoreFit {
    ScoreFit::new(&mix.clone().into(), score, None, settings, &Silent)
        .unwrap()
        .keep(&Silent)
        .unwrap()
}

fn stem_of_notes(fit: &KeptScoreFit, stem: impl Fn(usize, &Note) -> usize) -> Vec<usize> {
    fit.notes().notes().iter().enumerate().map(|(index, note)| stem(index, note)).collect()
}

#[test]
fn with_no_choice_the_stems_are_those_of_separate() {
    for (mix, score, settings) in PIECES.map(inputs) {
        let recording = Recording::from(mix.clone());
        let separation = Separation::of(&recording, &score, &settings, &Silent).unwrap();
        let (names, expected): (Vec<_>, Vec<_>) = separation.stems.into_iter().unzip();
        let fit = fit(&mix, &score, &settings);
        assert_eq!(fit.names(), names);
        let parts = stem_of_notes(&fit, |_, note| note.part);
        let render = |frames| fit.stems(&parts, names.len() + 1, frames).unwrap();
        let mut stems = pieced_together(mix.frames(), 40_001, render);
        assert_eq!(energy(&stems.pop().unwrap(), 0.0..SECONDS), 0.0);
        assert_close(&stems, &expected);
    }
}

#[test]
fn any_choice_adds_up_to_the_mix_however_it_is_cut() {
    for (mix, score, settings) in PIECES.map(inputs) {
        let fit = fit(&mix, &score, &settings);
        let parts = fit.names().len();
        let scattered = stem_of_notes(&fit, |index, note| match index % 5 {
            0 => parts,
            1 => (note.part + 1) % parts,
            _ => note.part,
        });
        let early_ones =
            stem_of_notes(&fit, |_, note| if note.start < 2.0 { parts } else { note.part });
        for choice in [scattered, early_ones] {
            let render = |frames| fit.stems(&choice, parts + 1, frames).unwrap();
            let whole = render(0..usize::MAX);
            assert!(energy(&whole[parts], 0.0..SECONDS) > 0.01 * energy(&mix, 0.0..SECONDS));
            assert_close(&[sum(&whole)], std::slice::from_ref(&mix));
            assert_close(&pieced_together(mix.frames(), 50_003, render), &whole);
        }
    }
}

#[test]
fn notes_chosen_from_one_part_sound_like_those_notes() {
    for (piece, chosen) in [("prelude", "right"), ("chorale", "violin")] {
        let (mix, score, mut settings) = inputs(piece);
        let part = score.part_index(chosen).unwrap();
        // The fit is not told the parts: each note's is remembered in its channel.
        let as_one_part = score.notes().iter().map(|&note| {
            let mut merged = note;
            merged.channel = Some(1 + u8::from(note.part == part));
            merged.part = 0;
            merged
        });
        settings.segment = SECONDS + 1.0;
        let fit = fit(&mix, &Score::new(as_one_part.collect(), ["all"]).unwrap(), &settings);
        let choice = stem_of_notes(&fit, |_, note| usize::from(note.channel == Some(2)));
        let stems = fit.stems(&choice, 2, 0..mix.frames()).unwrap();
        let truth = start_of(&format!("{piece}/stems/{chosen}.flac"), SECONDS);
        let gain = sdr(&truth, &stems[1]) - sdr(&truth, &mix);
        assert!(gain > 8.0, "{piece}: {gain} dB");
    }
}

#[test]
fn a_part_whose_notes_all_leave_is_silent() {
    let (mix, score, settings) = inputs("prelude");
    let fit = fit(&mix, &score, &settings);
    let parts = stem_of_notes(&fit, |_, note| note.part);
    let before = fit.stems(&parts, 3, 0..mix.frames()).unwrap();
    let choice = stem_of_notes(&fit, |_, note| 2 * note.part);
    let mut after = fit.stems(&choice, 3, 0..mix.frames()).unwrap();
    after.swap(1, 2);
    assert_close(&after, &before);
}

#[test]
fn a_choice_that_does_not_fit_is_refused() {
    let score = crate::two_hands([0.0]);
    let mut settings = SeparateSettings::default();
    settings.aligned = true;
    let fit = ScoreFit::new(&crate::play(&score, 1.0), &score, None, &settings, &Silent)
        .unwrap()
        .keep(&Silent)
        .unwrap();
    for (choice, count) in [(&[0][..], 2), (&[0, 2], 2), (&[0, 0], 1), (&[0, 1], usize::MAX)] {
        assert_eq!(fit.stems(choice, count, 0..10).unwrap_err().kind(), ErrorKind::Settings);
    }
    assert_eq!(fit.stems(&[0, 1], 2, usize::MAX - 1..usize::MAX).unwrap()[0].frames(), 0);
}
