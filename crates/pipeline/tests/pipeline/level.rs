//! No result depends on the recording's level or DC offset.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use unbraid_pipeline::align::{AlignSettings, align};
use unbraid_pipeline::audio::Recording;
use unbraid_pipeline::dsp::Audio;
use unbraid_pipeline::score::Score;
use unbraid_pipeline::{
    BlindSettings, DrumSettings, Result, ScoreFit, SeparateSettings, Settings, Silent, StemBuffers,
    StemSink, blind, drums, separate, train,
};

/// A gain, and an offset that is added before it.
#[derive(Clone, Copy, Debug)]
struct Change {
    gain: f32,
    offset: f32,
}

const NO_CHANGE: Change = Change { gain: 1.0, offset: 0.0 };

fn changes() -> impl Strategy<Value = Change> {
    let decibels = prop_oneof![-100.0f32..-60.0, -60.0f32..40.0];
    (decibels, -0.5f32..0.5)
        .prop_map(|(decibels, offset)| Change { gain: 10f32.powf(decibels / 20.0), offset })
}

fn fixture(name: &str, seconds: usize) -> Audio {
    let audio = unbraid_audio::read(format!(
        "{}/../../fixtures/{name}/mix.flac",
        env!("CARGO_MANIFEST_DIR")
    ))
    .unwrap();
    audio.excerpt(0..seconds * audio.rate() as usize)
}

fn notes() -> Score {
    Score::from_bytes(include_bytes!("../../../../fixtures/prelude/notes.csv"), "notes").unwrap()
}

impl Change {
    fn of(self, audio: &Audio) -> Recording {
        let mut audio = audio.clone();
        audio
            .channels_mut()
            .flatten()
            .for_each(|sample| *sample = self.gain * (*sample + self.offset));
        audio.into()
    }

    /// Runs `job` on `audio` with this change and without. The stems must be the same but for the
    /// change, and add up to the changed recording. Returns both results.
    fn compare<T>(
        self,
        audio: &Audio,
        job: impl Fn(&Recording, &mut dyn StemSink) -> Result<T>,
    ) -> [T; 2] {
        let [(plain, expected), (changed, found)] = [NO_CHANGE, self].map(|change| {
            let mut buffers = StemBuffers::default();
            let result = job(&change.of(audio), &mut buffers).unwrap();
            (buffers.finish().unwrap(), result)
        });
        assert_eq!(plain.len(), changed.len());
        let mut rest = self.of(audio).into_audio().unwrap().to_mono();
        let share = self.offset / plain.len() as f32;
        let energy: f32 = audio.to_mono().iter().map(|x| x * x).sum();
        for ((name, plain), (_, changed)) in plain.iter().zip(&changed) {
            let changed = changed.to_mono();
            let pairs = plain.to_mono().into_iter().zip(&changed);
            let error: f32 = pairs.map(|(x, y)| (y / self.gain - share - x).powi(2)).sum();
            assert!(error < 1e-4 * energy, "{name}: {} dB", 10.0 * (error / energy).log10());
            rest.iter_mut().zip(changed).for_each(|(rest, sample)| *rest -= sample);
        }
        assert!(rest.iter().all(|sample| sample.abs() < 1e-4 * self.gain));
        [expected, found]
    }
}

fn assert_same_notes(expected: &Score, found: &Score) {
    assert!(expected.notes().len() > 4 && expected.notes().len() == found.notes().len());
    for (expected, found) in expected.notes().iter().zip(found.notes()) {
        assert!(expected.pitch == found.pitch && (expected.start - found.start).abs() < 0.002);
        assert!(expected.velocity.abs_diff(found.velocity) <= 1);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3,
        max_shrink_iters: 0,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn separating(change in changes()) {
        let settings = SeparateSettings::parse_toml("aligned = true").unwrap();
        change.compare(&fixture("prelude", 2), |recording, sink| {
            separate(recording, &notes(), &settings, sink, &Silent)
        });
    }

    #[test]
    fn aligning(change in changes()) {
        let mut settings = AlignSettings::default();
        settings.force = true;
        let [expected, found] = [NO_CHANGE, change].map(|change| {
            align(&change.of(&fixture("prelude", 5)), &notes(), &settings).unwrap().score
        });
        assert_same_notes(&expected, &found);
    }

    #[test]
    fn transcribing_drums(change in changes()) {
        let [expected, found] = change.compare(&fixture("drums", 2), |recording, sink| {
            drums(recording, None, None, &DrumSettings::default(), sink, &Silent)
        });
        assert_same_notes(expected.hits(), found.hits());
    }

    #[test]
    fn separating_blindly(change in changes()) {
        let settings = BlindSettings::parse_toml("components = 3\nnmf.iterations = 20").unwrap();
        change.compare(&fixture("drums", 1), |recording, sink| blind(recording, &settings, sink, &Silent));
    }

    #[test]
    fn training(change in changes()) {
        let settings = "aligned = true\nmethod = 'nmf'\nnmf.iterations = 3";
        let settings = SeparateSettings::parse_toml(settings).unwrap();
        let score = notes();
        let other = Recording::from(fixture("prelude", 3));
        change.compare(&fixture("prelude", 2), |recording, sink| {
            let pieces = [recording, &other].map(|recording| Ok((recording, &score)));
            let model = train(pieces.into_iter(), &settings, None, &Silent)?.model;
            ScoreFit::new(recording, &score, Some(&model), &settings, &Silent)?.write(sink, &Silent)
        });
    }
}
