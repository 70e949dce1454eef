//! Notes that are given as aligned: in many parts, at wrong times, and of another piece.

use unbraid_pipeline::audio::Recording;
use unbraid_pipeline::score::{Note, Score};
use unbraid_pipeline::{ErrorKind, Result, SeparateSettings, Separation, Silent};

use crate::stems::{fixture, sdr, start_of, sum};

const SECONDS: f64 = 12.0;
const PLAYERS: [&str; 4] = ["bassoon", "clarinet", "saxophone", "violin"];

fn notes_of(piece: &str) -> Score {
    Score::read(fixture(&format!("{piece}/notes.csv"))).unwrap()
}

fn aligned() -> SeparateSettings {
    let mut settings = SeparateSettings::default();
    settings.aligned = true;
    settings
}

fn separate_chorale(score: &Score, settings: &SeparateSettings) -> Result<Separation> {
    let recording = Recording::from(start_of("chorale/mix.flac", SECONDS));
    Separation::of(&recording, score, settings, &Silent)
}

/// The mean SDR of the players, each of whom has the stems that begin with their name.
fn quality(separation: &Separation) -> f64 {
    let of_player = |player: &str| {
        let own = separation.stems.iter().filter(|(name, _)| name.starts_with(player));
        let stems: Vec<_> = own.map(|(_, stem)| stem.clone()).collect();
        sdr(&start_of(&format!("chorale/stems/{player}.flac"), SECONDS), &sum(&stems))
    };
    PLAYERS.map(of_player).iter().sum::<f64>() / 4.0
}

#[test]
fn a_seventeenth_stem_costs_the_others_nothing() {
    let score = notes_of("chorale");
    let quartet = quality(&separate_chorale(&score, &aligned()).unwrap());
    for count in [17, 60] {
        // The added parts come in only after the end.
        let late = |part| Note::new(SECONDS + 2.0, SECONDS + 3.0, 60, 64, part);
        let notes = score.notes().iter().copied().chain((4..count).map(late)).collect();
        let names = score.parts().iter().map(|part| part.name.clone());
        let names: Vec<_> = names.chain((4..count).map(|n| format!("extra {n}"))).collect();
        let separation = separate_chorale(&Score::new(notes, names).unwrap(), &aligned()).unwrap();
        assert_eq!(separation.stems.len(), count);
        let found = quality(&separation);
        assert!(found > quartet - 0.1, "{found} dB with {count} stems, and {quartet} dB with four");
    }
}

#[test]
fn notes_at_wrong_times_are_corrected_with_a_warning() {
    let score = notes_of("chorale");
    let right = separate_chorale(&score, &aligned()).unwrap();
    assert!(!right.analysis.warnings().concat().contains("so they were"));
    let cases = [(1.0, 1.5, "s late, so they were moved"), (0.8, 0.0, "leave out `aligned`")];
    for (stretch, delay, warning) in cases {
        let warp = |time| stretch * time + delay;
        let wrong = score.with_notes(score.notes().iter().map(|note| note.retimed(warp)).collect());
        let corrected = separate_chorale(&wrong, &aligned()).unwrap();
        let warnings = corrected.analysis.warnings();
        assert!(warnings[0].contains(warning), "{warnings:?}");
        let [found, expected] = [&corrected, &right].map(quality);
        assert!(found > expected - 1.0, "{warning}: {found} dB, not {expected} dB");
    }
}

#[test]
fn another_pieces_notes_are_refused_unless_forced() {
    let mut settings = aligned();
    let refusal = separate_chorale(&notes_of("prelude"), &settings).unwrap_err();
    assert_eq!(refusal.kind(), ErrorKind::Mismatch);
    settings.align.force = true;
    assert!(separate_chorale(&notes_of("prelude"), &settings).is_ok());
}
