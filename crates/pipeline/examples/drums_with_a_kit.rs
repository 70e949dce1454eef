//! Makes a kit from samples in memory, splits a drum track with it, and scores the stems and hits.
//!
//! `cargo run --example drums_with_a_kit`

use unbraid_pipeline::audio::Recording;
use unbraid_pipeline::evaluate::{Metric, Pairing};
use unbraid_pipeline::score::Score;
use unbraid_pipeline::{
    DrumSettings, Kit, Result, Silent, StemBuffers, drums, evaluate_hits, evaluate_stems,
};

macro_rules! fixture {
    ($name:literal) => {
        Recording::from_bytes(
            $name,
            &include_bytes!(concat!("../../../fixtures/drums/", $name))[..],
        )?
    };
}

fn main() -> Result<()> {
    let kit = Kit::from_samples([
        ("kick", fixture!("hits/kick.flac")),
        ("snare", fixture!("hits/snare.flac")),
        ("hihat", fixture!("hits/hihat.flac")),
    ])?;
    let mix = fixture!("mix.flac");
    let mut stems = StemBuffers::default();
    let found = drums(&mix, Some(&kit), None, &DrumSettings::default(), &mut stems, &Silent)?;

    let (name, kick) = stems.finish()?.swap_remove(0);
    let truth = fixture!("stems/kick.flac");
    let (scores, _) =
        evaluate_stems(&[(&name, &truth)], &[&kick.into()], Some(&mix), Pairing::InOrder)?;
    println!("{name}: SDR {:.1} dB", scores.overall[&Metric::Sdr]);

    let played = Score::onsets_from_bytes(
        include_bytes!("../../../fixtures/drums/onsets.txt"),
        "onsets.txt",
    )?;
    let scores = evaluate_hits(&played, found.hits(), &["kick", "snare", "hihat"], 0.05)?;
    println!("{} hits: F {:.3}", found.hits().notes().len(), scores.overall[&Metric::F]);
    Ok(())
}
