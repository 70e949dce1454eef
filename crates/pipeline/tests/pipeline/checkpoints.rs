//! Going on from a checkpoint.

use std::ops::ControlFlow;

use unbraid_pipeline::{Progress, SeparateSettings, Settings, Silent, TrainedModel, train};

use crate::{play, two_hands};

struct StopHalfway;

impl Progress for StopHalfway {
    fn report(&self, _: &str, fraction: f64) -> ControlFlow<()> {
        if fraction < 0.5 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}

#[test]
fn a_checkpoint_keeps_its_cuts() {
    let score = two_hands((0..20).map(f64::from));
    let recording = play(&score, 20.0);
    let run = |segment: u32, checkpoint, progress: &dyn Progress| {
        let settings =
            SeparateSettings::parse_toml(&format!("aligned = true\nsegment = {segment}")).unwrap();
        train([Ok((&recording, &score))].into_iter(), &settings, checkpoint, progress)
            .unwrap()
            .model
    };
    let stopped = run(8, None, &StopHalfway);
    assert!(!stopped.is_finished());
    let stored = TrainedModel::from_bytes(&stopped.to_bytes().unwrap()).unwrap();
    // With this `segment` the recording would not be cut at all.
    assert!(run(60, Some(stored), &Silent) == run(8, None, &Silent));
}
