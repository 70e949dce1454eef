//! Cutting a recording of one drum into its strokes.

use unbraid_dsp::pick_peaks;

use super::limits::{MAX_STROKE_SAMPLES, MAX_STROKES};

// Set by hand, not tuned.
/// Samples in a step of the envelope (2.9 ms).
const STEP: usize = 128;
/// Steps over which a level is taken: more than a period of the lowest kick.
const SPAN: usize = 12;
/// A stroke is at least this many times as loud as the moment before it.
const MIN_RISE: f32 = 2.5;
/// Anything softer than this share of the loudest stroke is noise.
const MIN_LEVEL: f32 = 0.06;
const SILENCE: f32 = 1e-4;

/// The first strokes in `signal`, each from its attack on.
pub(super) fn cut(signal: &[f32]) -> Vec<Vec<f32>> {
    let highest = |values: &[f32]| values.iter().fold(0.0f32, |peak, x| peak.max(x.abs()));
    let envelope: Vec<f32> = signal.chunks(STEP).map(highest).collect();
    let floor = (MIN_LEVEL * highest(&envelope)).max(SILENCE);
    let ahead = |step: usize| highest(&envelope[step..envelope.len().min(step + SPAN)]);
    // How much louder it gets from this step on; the step itself must be part of the attack.
    let rise = |step: usize| {
        let before = highest(&envelope[step.saturating_sub(SPAN)..step]);
        let after = ahead(step);
        let is_attack = after >= floor && envelope[step] >= 0.1 * after;
        if is_attack { after / before.max(0.1 * floor) } else { 0.0 }
    };
    let rises: Vec<f32> = (0..envelope.len()).map(rise).collect();
    let attacks = pick_peaks(&rises, 2 * SPAN).into_iter().filter(|peak| peak.height >= MIN_RISE);
    let starts: Vec<usize> = attacks.map(|peak| peak.frame * STEP).collect();
    let ends = starts.iter().skip(1).map(|next| next - STEP).chain([signal.len()]);
    let stroke = |(&start, end): (&usize, usize)| {
        signal[start..end.min(start + MAX_STROKE_SAMPLES)].to_vec()
    };
    starts.iter().zip(ends).take(MAX_STROKES).map(stroke).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kit::limits::RATE;

    #[test]
    fn strokes_are_cut_at_their_attacks_even_while_the_last_one_rings() {
        let mut signal = vec![0.0; 2 * RATE as usize];
        for (start, level) in [(0, 1.0), (12_800, 0.4), (38_400, 0.9)] {
            for (n, sample) in signal[start..].iter_mut().enumerate() {
                *sample += level * (n as f32 * 0.007).cos() * (n as f32 / -5000.0).exp();
            }
        }
        let lengths: Vec<_> = cut(&signal).iter().map(Vec::len).collect();
        assert_eq!(lengths, [12_800 - STEP, 25_600 - STEP, MAX_STROKE_SAMPLES]);
        assert!(cut(&[0.0; 5000]).is_empty() && cut(&[]).is_empty());
    }
}
