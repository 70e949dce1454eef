//! How a drum was struck, as a General MIDI key.

use std::ops::Range;

use nalgebra::DMatrix;
use unbraid_score::Note;

use super::bands::centre;
use super::network::{ARTICULATIONS, OUTPUTS, SHARE};
use crate::drum_set::CLASSES;

/// The keys of each class's articulations, in the order of the network's outputs: snare, side
/// stick and clap; closed, pedal and open hi-hat; crash, ride and the ride's bell.
const KEYS: [&[u8]; CLASSES] = [&[36], &[38, 37, 39], &[42, 44, 46], &[47], &[CRASH, 51, 53]];
pub(super) const CRASH: u8 = 49;
/// The keys of low, middle and high toms, and their usual pitches in octaves above 120 Hz: 85, 120
/// and 170 Hz. Set by hand, not tuned.
const TOMS: [(u8, f32); 3] = [(43, -0.5), (47, 0.0), (50, 0.5)];
/// Octaves between the mean pitches of two groups of hits from which they are two toms. Set by
/// hand: neighbouring toms are seldom closer than a minor third.
const TOM_INTERVAL: f32 = 0.22;
/// The bands of a tom's fundamental (65 to 320 Hz), the frames after a hit in which it has settled,
/// and the share of the earlier power that still rings then. Set by hand, not tuned.
const TOM_BANDS: Range<usize> = 2..15;
const SETTLED: Range<usize> = 4..9;
const RINGING: f32 = 0.7;

/// The likeliest key of a hit of `class`, from the network's `outputs` for its frame.
pub(super) fn key(class: usize, outputs: &[f32; OUTPUTS]) -> u8 {
    let first = ARTICULATIONS + KEYS[..class].iter().map(|keys| keys.len()).sum::<usize>();
    let logits = KEYS[class].iter().zip(&outputs[first..]);
    logits.max_by(|a, b| a.1.total_cmp(b.1)).map_or(KEYS[class][0], |(&key, _)| key)
}

/// The strongest low partial that a hit in `frame` adds to the drums' share of the band `power`, in
/// octaves above 120 Hz.
pub(super) fn tom_pitch(power: &DMatrix<f32>, outputs: &[[f32; OUTPUTS]], frame: usize) -> f32 {
    let rise = |band: usize| {
        let drums = |frame: usize| power[(band, frame)] * outputs[frame][SHARE + band].powi(2);
        let after = SETTLED.map(|lag| drums((frame + lag).min(outputs.len() - 1)));
        let before = drums(frame.saturating_sub(3));
        (after.sum::<f32>() / SETTLED.len() as f32 - RINGING * before).max(f32::MIN_POSITIVE)
    };
    let peak = TOM_BANDS.max_by(|&a, &b| rise(a).total_cmp(&rise(b))).unwrap_or(TOM_BANDS.start);
    let offset = (rise(peak + 1) - rise(peak - 1)) / (peak - 1..=peak + 1).map(rise).sum::<f32>();
    (centre(peak as f64 + f64::from(offset)) / 120.0).log2() as f32
}

/// Gives the tom hits of one kit, each with its pitch, the keys of high, middle and low toms. The
/// hits fall into at most three groups by pitch, and these get the nearest keys that keep their
/// order.
pub(super) fn assign_toms(mut toms: Vec<(&mut Note, f32)>) {
    toms.sort_by(|a, b| a.1.total_cmp(&b.1));
    let pitches: Vec<f32> = toms.iter().map(|tom| tom.1).collect();
    let mut groups = vec![&pitches[..]];
    while groups.len() < TOMS.len() {
        let splits =
            groups.iter().enumerate().filter_map(|(index, group)| Some((index, split(group)?)));
        let Some((index, (at, _))) = splits.max_by(|a, b| a.1.1.total_cmp(&b.1.1)) else { break };
        groups.splice(index..=index, <[_; 2]>::from(groups[index].split_at(at)));
    }
    let mut hits = toms.into_iter();
    let mut lowest = 0;
    for (index, group) in groups.iter().enumerate() {
        let distance = |tom: &usize| (TOMS[*tom].1 - mean(group)).abs();
        let free = lowest..=TOMS.len() - groups.len() + index;
        let tom = free.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(lowest);
        hits.by_ref().take(group.len()).for_each(|(hit, _)| hit.pitch = TOMS[tom].0);
        lowest = tom + 1;
    }
}

/// Where rising `pitches` divide into two toms, if they do, and the variance that this explains
/// (Otsu, *A Threshold Selection Method from Gray-Level Histograms*).
fn split(pitches: &[f32]) -> Option<(usize, f32)> {
    let total: f32 = pitches.iter().sum();
    let mut below = 0.0;
    let cuts = (1..pitches.len()).map(|at| {
        below += pitches[at - 1];
        let above = pitches.len() - at;
        let interval = (total - below) / above as f32 - below / at as f32;
        (at, interval, interval.powi(2) * at as f32 * above as f32 / pitches.len() as f32)
    });
    let (at, interval, explained) = cuts.max_by(|a, b| a.2.total_cmp(&b.2))?;
    (interval > TOM_INTERVAL).then_some((at, explained))
}

fn mean(values: &[f32]) -> f32 {
    values.iter().sum::<f32>() / values.len().max(1) as f32
}

#[cfg(test)]
mod tests {
    use super::*;

    fn keys(pitches: &[f32]) -> Vec<u8> {
        let mut hits = vec![Note::new(0.0, 0.1, 47, 64, 3); pitches.len()];
        assign_toms(hits.iter_mut().zip(pitches.iter().copied()).collect());
        hits.iter().map(|hit| hit.pitch).collect()
    }

    #[test]
    fn toms_get_their_keys_by_rank_and_then_by_pitch() {
        assert_eq!(keys(&[1.0, 0.97, 0.6, 0.65, 0.2, 0.25]), [50, 50, 47, 47, 43, 43]);
        assert_eq!(keys(&[-0.9, -0.5, -0.85]), [43, 47, 43]);
        assert_eq!(keys(&[0.5, -0.5]), [50, 43]);
        assert_eq!(keys(&[-0.5, -0.42, -0.55]), [43, 43, 43]);
        assert!(keys(&[]).is_empty());
    }
}
