//! Separations that are shown the true stems: ceilings and protocols, not methods.

use nalgebra::DMatrix;
use unbraid_dsp::{Audio, Recording, split};

use crate::{Error, Result, StftSettings};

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
    let sources: Vec<Vec<f32>> =
        sounds(truth, "true-grouping")?.iter().map(Audio::to_mono).collect();
    let Some((_, first)) = components.first() else { return Ok(Vec::new()) };
    let mut groups =
        vec![
            Audio::new(first.rate(), vec![vec![0.0; first.frames()]; first.channel_count()])?;
            truth.len()
        ];
    for (_, component) in components {
        let sound = whole(component)?;
        let mono = sound.to_mono();
        let overlap = |source: &Vec<f32>| {
            source.iter().zip(&mono).map(|(a, b)| f64::from(a * b)).sum::<f64>()
        };
        let nearest =
            sources.iter().map(overlap).zip(&mut groups).max_by(|a, b| a.0.total_cmp(&b.0));
        for (total, channel) in
            nearest.into_iter().flat_map(|(_, group)| group.channels_mut()).zip(sound.channels())
        {
            total.iter_mut().zip(channel).for_each(|(total, sample)| *total += sample);
        }
    }
    Ok(named_as(truth, groups))
}

fn whole(recording: &Recording) -> Result<Audio> {
    Ok(recording.read(0..recording.frames())?)
}

fn sounds(truth: &[(String, Recording)], protocol: &str) -> Result<Vec<Audio>> {
    if truth.is_empty() {
        return Err(Error::Mismatch(format!(
            "`{protocol}` needs true stems, and this track has none"
        )));
    }
    truth.iter().map(|(_, stem)| whole(stem)).collect()
}

fn named_as(truth: &[(String, Recording)], sounds: Vec<Audio>) -> Vec<(String, Recording)> {
    truth.iter().zip(sounds).map(|((name, _), sound)| (name.clone(), sound.into())).collect()
}
