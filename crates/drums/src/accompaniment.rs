//! The model of the other instruments in a song.

use nalgebra::DMatrix;

/// Seconds to each side over which the power is averaged. Chosen on seven songs of MDB Drums.
const AVERAGING_SECONDS: f64 = 0.06;

/// The accompaniment's magnitudes, from a first split of the mixture's into `drums` and `others`.
/// All are bins × frames, `hop` seconds apart.
///
/// The split is least certain at the hits, and notes outlast a drum's attack. So the power that the
/// split leaves to the others is averaged over time, which carries it across the hits.
pub fn magnitudes(drums: &DMatrix<f32>, others: DMatrix<f32>, hop: f64) -> DMatrix<f32> {
    let mut power = others;
    // The split is a Wiener gain: a share of the power, applied to the magnitudes.
    for (other, drum) in power.as_mut_slice().iter_mut().zip(drums.as_slice()) {
        *other *= *other + drum;
    }
    let (bins, frames) = power.shape();
    let radius = (AVERAGING_SECONDS / hop).round() as usize;
    let mut magnitudes = DMatrix::<f32>::zeros(bins, frames);
    for (frame, column) in magnitudes.as_mut_slice().chunks_exact_mut(bins).enumerate() {
        let near = frame.saturating_sub(radius)..frames.min(frame + radius + 1);
        let scale = 1.0 / near.len() as f32;
        for power in power.as_slice()[near.start * bins..near.end * bins].chunks_exact(bins) {
            column.iter_mut().zip(power).for_each(|(sum, power)| *sum += power);
        }
        column.iter_mut().for_each(|sum| *sum = (*sum * scale).sqrt());
    }
    magnitudes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_held_note_is_carried_across_a_hit_that_took_all_of_it() {
        let drums = DMatrix::from_fn(1, 41, |_, frame| if frame == 20 { 9.0 } else { 0.0 });
        let others = drums.map(|drum| if drum > 0.0 { 0.0 } else { 2.0 });
        let model = magnitudes(&drums, others, 0.01);
        assert!((model[0] - 2.0).abs() < 1e-6);
        assert!((model[20] - (4.0f32 * 12.0 / 13.0).sqrt()).abs() < 1e-6);
    }
}
