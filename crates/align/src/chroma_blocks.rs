//! A sequence of chroma, laid out so that one frame is compared with many at once.

use std::ops::Range;

use unbraid_numeric::vectorized;

use crate::view::Comparison;

/// Twelve pitch classes that sound, then twelve that begin.
pub(crate) const DIMENSIONS: usize = 24;
/// The product of two of these is a weighted mean of two correlations, between -1 and 1.
pub(crate) type Chroma = [f32; DIMENSIONS];

/// Frames in a block: enough vectors to hide the latency of their sums.
const FRAMES: usize = 32;

pub(crate) struct ChromaBlocks {
    blocks: Vec<[[f32; FRAMES]; DIMENSIONS]>,
    products: Vec<[f32; FRAMES]>,
}

impl ChromaBlocks {
    pub(crate) fn new(frames: &[Chroma]) -> Self {
        let mut blocks = vec![[[0.0; FRAMES]; DIMENSIONS]; frames.len().div_ceil(FRAMES)];
        for (index, chroma) in frames.iter().enumerate() {
            for (row, &value) in blocks[index / FRAMES].iter_mut().zip(chroma) {
                row[index % FRAMES] = value;
            }
        }
        Self { products: vec![[0.0; FRAMES]; blocks.len()], blocks }
    }
}

impl Comparison<Chroma> for ChromaBlocks {
    /// The inner product of `other` with each of `frames`.
    fn similarities(&mut self, other: &Chroma, frames: Range<usize>) -> &[f32] {
        let used = frames.start / FRAMES..frames.end.div_ceil(FRAMES);
        let pairs = self.products[used.clone()].iter_mut().zip(&self.blocks[used]);
        vectorized(
            #[inline(always)]
            || {
                for (products, block) in pairs {
                    let mut sums = [0.0; FRAMES];
                    for (row, weight) in block.iter().zip(other) {
                        for frame in 0..FRAMES {
                            sums[frame] += weight * row[frame];
                        }
                    }
                    *products = sums;
                }
            },
        );
        &self.products.as_flattened()[frames]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_similarities_are_the_inner_products() {
        let chroma = |n: usize| std::array::from_fn(|class| ((n * 7 + class * class) as f32).sin());
        let frames: Vec<Chroma> = (0..70).map(chroma).collect();
        let other = chroma(100);
        let mut blocks = ChromaBlocks::new(&frames);
        for range in [0..70, 31..33, 64..64, 69..70] {
            let fast = blocks.similarities(&other, range.clone());
            assert_eq!(fast.len(), range.len());
            for (&fast, frame) in fast.iter().zip(&frames[range]) {
                let terms = frame.iter().zip(other).map(|(&a, b)| f64::from(a) * f64::from(b));
                assert!((f64::from(fast) - terms.sum::<f64>()).abs() < 1e-5);
            }
        }
    }
}
