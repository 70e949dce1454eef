//! Spectra that are padded with zeros, so that they can be worked on in whole [`Lanes`].

use pulp::Simd;
use unbraid_numeric::{LANES, Lanes};

/// The length of a spectrum of `bins` in which [`Lanes`] may start at any bin.
pub(crate) fn padded(bins: usize) -> usize {
    bins.next_multiple_of(LANES) + LANES
}

/// Adds `factor · values` to `total`, whose length is a multiple of [`LANES`].
#[inline(always)]
pub(crate) fn add_scaled<S: Simd>(simd: S, total: &mut [f32], factor: f32, values: &[f32]) {
    let factor = Lanes::splat(factor);
    for (total, values) in total.chunks_exact_mut(LANES).zip(values.chunks_exact(LANES)) {
        Lanes::load(values, 0).mul_add(simd, factor, Lanes::load(total, 0)).store(total, 0);
    }
}
