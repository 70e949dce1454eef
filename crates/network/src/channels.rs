//! What happens to the channels between layers.

/// Adds `terms` to `sums`, as far as both go.
pub fn add(sums: &mut [f32], terms: &[f32]) {
    unbraid_numeric::vectorized(
        #[inline(always)]
        || sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term),
    );
}

/// The greatest value of each channel over `frames` of `width` channels.
///
/// # Panics
/// If `width` is 0.
pub fn maximum(frames: &[f32], width: usize) -> Vec<f32> {
    let mut greatest = vec![f32::NEG_INFINITY; width];
    for frame in frames.chunks_exact(width) {
        greatest.iter_mut().zip(frame).for_each(|(greatest, &x)| *greatest = greatest.max(x));
    }
    greatest
}

/// Turns `logits` into probabilities that add up to 1.
pub fn softmax(logits: &mut [f32]) {
    let greatest = logits.iter().copied().fold(f32::NEG_INFINITY, f32::max);
    // The limit keeps subnormal numbers, which are slow, out of the next product.
    logits.iter_mut().for_each(|x| *x = (*x - greatest).max(-30.0).exp());
    let scale = logits.iter().sum::<f32>().recip();
    logits.iter_mut().for_each(|x| *x *= scale);
}
