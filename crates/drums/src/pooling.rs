//! Pooling a spectrogram's bins into bands whose width grows with their frequency.
//!
//! Above a few hundred hertz a drum's spectrum is noise with a smooth envelope, so a model of
//! the bands loses little and is fitted several times faster.

use std::ops::Range;

use nalgebra::DMatrix;

/// A partition of bins into rectangular bands.
#[derive(Clone, Debug)]
pub struct Pooling {
    bands: Vec<Range<usize>>,
}

impl Pooling {
    /// About `per_octave` bands to the octave, but none narrower than a bin. With 0, each of the
    /// `bins` is a band.
    pub fn new(bins: usize, per_octave: usize) -> Self {
        let growth = if per_octave == 0 { 0.0 } else { (1.0 / per_octave as f64).exp2() - 1.0 };
        let from = |first: usize| {
            let width = ((first as f64 * growth).round() as usize).max(1);
            (first < bins).then(|| first..bins.min(first + width))
        };
        Self { bands: std::iter::successors(from(0), |band| from(band.end)).collect() }
    }

    /// The bins of each band, rising.
    pub fn bands(&self) -> &[Range<usize>] {
        &self.bands
    }

    /// The number of bins in all the bands.
    pub fn bins(&self) -> usize {
        self.bands.last().map_or(0, |band| band.end)
    }

    /// Whether each band is one bin.
    pub fn is_identity(&self) -> bool {
        self.bands.len() == self.bins()
    }

    /// From bins × frames to bands × frames: each band's root mean square times its width, which
    /// keeps the weight of the high bands in a loss.
    pub fn pool(&self, magnitude: &DMatrix<f32>) -> DMatrix<f32> {
        if self.is_identity() {
            return magnitude.clone();
        }
        let mut pooled = Vec::with_capacity(self.bands.len() * magnitude.ncols());
        for column in magnitude.as_slice().chunks_exact(self.bins()) {
            pooled.extend(self.bands.iter().map(|band| {
                let energy: f32 = column[band.clone()].iter().map(|x| x * x).sum();
                (energy * band.len() as f32).sqrt()
            }));
        }
        DMatrix::from_vec(self.bands.len(), magnitude.ncols(), pooled)
    }

    /// The inverse of [`pool`](Self::pool) for spectra that are flat within each band.
    pub fn expand(&self, pooled: DMatrix<f32>) -> DMatrix<f32> {
        if self.is_identity() {
            return pooled;
        }
        let mut magnitude = Vec::with_capacity(self.bins() * pooled.ncols());
        for column in pooled.as_slice().chunks_exact(self.bands.len()) {
            for (band, sum) in self.bands.iter().zip(column) {
                magnitude.extend(std::iter::repeat_n(sum / band.len() as f32, band.len()));
            }
        }
        DMatrix::from_vec(self.bins(), pooled.ncols(), magnitude)
    }

    /// The power of one bin in each band of `pooled` magnitudes.
    pub fn power(&self, mut pooled: DMatrix<f32>) -> DMatrix<f32> {
        for column in pooled.as_mut_slice().chunks_exact_mut(self.bands.len()) {
            for (band, x) in self.bands.iter().zip(column) {
                *x = (*x / band.len() as f32).powi(2);
            }
        }
        pooled
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bands_cover_every_bin_once_and_keep_the_energy() {
        for (bins, per_octave) in [(769, 11), (769, 1), (3, 11), (50, 0)] {
            let pooling = Pooling::new(bins, per_octave);
            assert!(pooling.bands().iter().cloned().flatten().eq(0..bins));
            let magnitude = DMatrix::from_fn(bins, 3, |bin, frame| (bin * 7 % 5 + frame) as f32);
            let smooth = pooling.expand(pooling.pool(&magnitude));
            assert!((smooth.norm() / magnitude.norm() - 1.0).abs() < 1e-5);
        }
        let octave = Pooling::new(769, 11).bands.into_iter().filter(|band| band.start >= 384);
        assert_eq!(octave.count(), 11);
    }
}
