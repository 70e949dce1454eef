//! Fixtures, and comparisons of stems.

use std::ops::Range;

use unbraid_pipeline::dsp::Audio;

pub(crate) fn fixture(name: &str) -> String {
    format!("{}/../../fixtures/{name}", env!("CARGO_MANIFEST_DIR"))
}

/// The first `seconds` of a fixture.
pub(crate) fn start_of(name: &str, seconds: f64) -> Audio {
    let audio = unbraid_audio::read(fixture(name)).unwrap();
    audio.excerpt(frames_in(&audio, 0.0..seconds))
}

pub(crate) fn frames_in(audio: &Audio, seconds: Range<f64>) -> Range<usize> {
    let frame = |time: f64| (time * f64::from(audio.rate())) as usize;
    frame(seconds.start)..frame(seconds.end)
}

pub(crate) fn sum(stems: &[Audio]) -> Audio {
    let mut sum = stems[0].clone();
    for stem in &stems[1..] {
        let pairs = sum.channels_mut().flatten().zip(stem.channels().iter().flatten());
        pairs.for_each(|(sum, sample)| *sum += sample);
    }
    sum
}

/// The stems of `frames` frames, which `render` makes `step` frames at a time.
pub(crate) fn pieced_together(
    frames: usize,
    step: usize,
    render: impl Fn(Range<usize>) -> Vec<Audio>,
) -> Vec<Audio> {
    let pieces: Vec<_> = (0..frames).step_by(step).map(|at| render(at..at + step)).collect();
    let whole = |(stem, first): (usize, &Audio)| {
        let channel =
            |c: usize| pieces.iter().flat_map(|p| p[stem].channels()[c].clone()).collect();
        Audio::new(first.rate(), (0..first.channels().len()).map(channel).collect()).unwrap()
    };
    pieces[0].iter().enumerate().map(whole).collect()
}

#[track_caller]
pub(crate) fn assert_close(found: &[Audio], expected: &[Audio]) {
    assert_eq!(found.len(), expected.len());
    for (stem, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert_eq!(found.frames(), expected.frames());
        let pairs = found.channels().iter().flatten().zip(expected.channels().iter().flatten());
        let error = pairs.map(|(a, b)| (a - b).abs()).max_by(f32::total_cmp).unwrap();
        assert!(error < 2e-5, "stem {stem} is off by {error}");
    }
}

pub(crate) fn energy(audio: &Audio, seconds: Range<f64>) -> f64 {
    let excerpt = audio.excerpt(frames_in(audio, seconds));
    excerpt.channels().iter().flatten().map(|&sample| f64::from(sample).powi(2)).sum()
}

/// In dB.
pub(crate) fn sdr(truth: &Audio, estimate: &Audio) -> f64 {
    unbraid_eval::sdr(&truth.to_mono(), &estimate.to_mono()).unwrap().unwrap()
}
