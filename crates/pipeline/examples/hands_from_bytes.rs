//! Separates a pianist's hands from bytes, as a server or a plug-in would receive them.
//!
//! `cargo run --example hands_from_bytes`

use unbraid_pipeline::audio::Recording;
use unbraid_pipeline::score::Score;
use unbraid_pipeline::{
    Error, Method, MismatchError, Result, SeparateSettings, Separation, Silent,
};

const RECORDING: &[u8] = include_bytes!("../../../fixtures/prelude/mix.flac");
const SCORE: &[u8] = include_bytes!("../../../fixtures/prelude/score.mid");

fn main() -> Result<()> {
    let recording = Recording::from_bytes("the upload", RECORDING)?;
    let score = Score::from_bytes(SCORE, "the score")?;
    let mut settings = SeparateSettings::default();
    settings.method = Method::Nmfd;

    let Separation { stems, analysis, .. } =
        Separation::of(&recording, &score, &settings, &Silent)?;
    for (name, audio) in &stems {
        println!("{name}: {} samples", audio.frames());
    }
    for note in analysis.notes().map_or(&[][..], Score::notes).iter().take(3) {
        println!("pitch {} is played at {:.2} s", note.pitch, note.start);
    }
    for (passage, confidence) in analysis.confidence().iter().take(3) {
        println!("{passage:.1?} s is aligned with confidence {confidence:.2}");
    }
    println!("{} components, from {:?} on", analysis.labels().len(), analysis.labels().first());

    // Errors have fields, so a host can word them in its own terms.
    settings.aligned = true;
    let opening = Recording::from(recording.read(0..1000)?);
    let late =
        score.with_notes(score.notes().iter().copied().filter(|note| note.start > 5.0).collect());
    if let Err(Error::Incompatible(MismatchError::ScoreOutside { first, .. })) =
        Separation::of(&opening, &late, &settings, &Silent)
    {
        println!("choose an excerpt that lasts beyond {first:.1} s");
    }
    Ok(())
}
