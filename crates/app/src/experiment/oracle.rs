//! Separations that are shown the true stems: ceilings and protocols, not methods.

use nalgebra::DMatrix;
use unbraid_audio::Recording;
use unbraid_dsp::{Audio, split};
use unbraid_numeric::{Loss, inner_product};

use super::task::unsuitable_track;
use crate::Result;
use unbraid_pipeline::StftSettings;

/// The mix under the soft masks of the true stems' magnitudes (Suárez's case 0).
pub(super) fn true_masks(
    mix: &Recording,
    truth: &[(String, Recording)],
    settings: &StftSettings,
    exponent: f32,
) -> Result<Vec<(String, Recording)>> {
    let mix = whole(mix)?;
    let true_sounds = sounds(truth, "true-masks")?;
    let stft = settings.plan(mix.rate())?;
    let magnitudes = |frames: std::ops::Range<usize>| -> Vec<DMatrix<f32>> {
        true_sounds
            .iter()
            .map(|stem| stft.magnitude(stem.channels(), frames.clone(), stft.bins()))
            .collect()
    };
    Ok(named_as(truth, split(&mix, &stft, 0..mix.frames(), truth.len(), exponent, magnitudes)?))
}

/// Adds each component to the true source whose squared error it lowers most, which is the one
/// with which it has the largest inner product.
pub(super) fn true_grouping(
    components: &[(String, Recording)],
    truth: &[(String, Recording)],
) -> Result<Vec<(String, Recording)>> {
    let frames = components.first().map_or(0, |(_, component)| component.frames());
    let column = |sound: &Audio| {
        let mut samples = sound.to_mono();
        samples.resize(frames, 0.0);
        DMatrix::from_vec(frames, 1, samples)
    };
    let sources: Vec<_> = sounds(truth, "true-grouping")?.iter().map(column).collect();
    group(components, truth, |sound| {
        let component = column(sound);
        sources.iter().map(|source| inner_product(source, &component)).collect()
    })
}

/// Adds each component to the true source against which it has the highest signal-to-noise ratio
/// `‖S‖² / ‖S − C‖²` of magnitude spectrograms: Virtanen's rule, which Becker and Rohlfing use.
pub(super) fn true_grouping_by_snr(
    components: &[(String, Recording)],
    truth: &[(String, Recording)],
    settings: &StftSettings,
) -> Result<Vec<(String, Recording)>> {
    let true_sounds = sounds(truth, "true-grouping-by-snr")?;
    let stft = settings.plan(true_sounds[0].rate())?;
    let frames = stft.frame_count(true_sounds[0].frames());
    let magnitude = |sound: &Audio| stft.magnitude(sound.channels(), 0..frames, stft.bins());
    let sources: Vec<_> = true_sounds.iter().map(magnitude).collect();
    group(components, truth, |sound| {
        let component = magnitude(sound);
        let ratio = |source: &DMatrix<f32>| {
            let error = Loss::Euclidean.between(source, &component);
            inner_product(source, source) / error.max(f64::MIN_POSITIVE)
        };
        sources.iter().map(ratio).collect()
    })
}

/// Adds each component to the true source for which its `likeness` is highest.
fn group(
    components: &[(String, Recording)],
    truth: &[(String, Recording)],
    likeness: impl Fn(&Audio) -> Vec<f64>,
) -> Result<Vec<(String, Recording)>> {
    let Some((_, first)) = components.first() else { return Ok(Vec::new()) };
    let silence = Audio::new(first.rate(), vec![vec![0.0; first.frames()]; first.channel_count()])?;
    let mut groups = vec![silence; truth.len()];
    for (_, component) in components {
        let sound = whole(component)?;
        let nearest =
            likeness(&sound).into_iter().zip(&mut groups).max_by(|a, b| a.0.total_cmp(&b.0));
        nearest.into_iter().for_each(|(_, group)| group.mix_in(&sound));
    }
    Ok(named_as(truth, groups))
}

fn whole(recording: &Recording) -> Result<Audio> {
    Ok(recording.read(0..recording.frames())?)
}

fn sounds(truth: &[(String, Recording)], protocol: &str) -> Result<Vec<Audio>> {
    if truth.is_empty() {
        return Err(unsuitable_track(format!(
            "`{protocol}` needs true stems, and this track has none"
        )));
    }
    truth.iter().map(|(_, stem)| whole(stem)).collect()
}

fn named_as(truth: &[(String, Recording)], sounds: Vec<Audio>) -> Vec<(String, Recording)> {
    truth.iter().zip(sounds).map(|((name, _), sound)| (name.clone(), sound.into())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tone(name: &str, step: f32, gain: f32) -> (String, Recording) {
        let samples = (0..8000).map(|n| gain * (step * n as f32).sin()).collect();
        (name.into(), Audio::mono_signal(8000, samples).unwrap().into())
    }

    #[test]
    fn grouping_by_snr_ignores_the_phase() {
        let truth = [tone("low", 0.3, 1.0), tone("high", 1.1, 1.0)];
        let inverted = [tone("component", 0.3, -0.5)];
        let owner = |groups: Vec<(String, Recording)>| {
            let sounds = |stem: &Recording| whole(stem).unwrap().to_mono()[1] != 0.0;
            groups.into_iter().find(|(_, stem)| sounds(stem)).unwrap().0
        };
        let by_snr = true_grouping_by_snr(&inverted, &truth, &StftSettings::default());
        assert_eq!(owner(by_snr.unwrap()), "low");
        assert_eq!(owner(true_grouping(&inverted, &truth).unwrap()), "high");
    }
}
