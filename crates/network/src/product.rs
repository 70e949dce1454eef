//! The kernel of a layer: a matrix product whose left operand is gathered from windows.

use pulp::{Simd, WithSimd};

/// Windows that are multiplied together. With two vectors of outputs, their sums and the operands
/// fill AVX2's 16 registers.
const TILE: usize = 6;

pub(crate) struct Product<'a> {
    /// For each input, its weight in every output.
    pub(crate) weights: &'a [f32],
    pub(crate) bias: &'a [f32],
    pub(crate) x: &'a [f32],
    pub(crate) start: &'a dyn Fn(usize) -> usize,
    pub(crate) taps: usize,
    pub(crate) tap_stride: usize,
    /// The least value of an output.
    pub(crate) floor: f32,
}

impl Product<'_> {
    /// Fills `y` with the outputs of as many windows as it has room for.
    pub(crate) fn write(self, y: &mut [f32]) {
        struct Kernel<'a>(Product<'a>, &'a mut [f32]);

        impl WithSimd for Kernel<'_> {
            type Output = ();

            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) {
                self.0.tiles(simd, S::as_mut_simd_f32s(self.1).0);
            }
        }

        unbraid_numeric::with_simd(Kernel(self, y));
    }

    #[inline(always)]
    fn tiles<S: Simd>(&self, simd: S, y: &mut [S::f32s]) {
        let vectors = S::as_simd_f32s(self.bias).0.len();
        let count = y.len() / vectors;
        let run = self.weights.len() / self.bias.len() / self.taps;
        for (tile, y) in y.chunks_mut(TILE * vectors).enumerate() {
            let starts = std::array::from_fn(|n| (self.start)((tile * TILE + n).min(count - 1)));
            for pair in 0..vectors / 2 {
                self.tile::<S, 2>(simd, starts, run, 2 * pair, y);
            }
            if vectors % 2 == 1 {
                self.tile::<S, 1>(simd, starts, run, vectors - 1, y);
            }
        }
    }

    /// Writes `N` vectors of outputs, from vector `first` on, for the windows at `starts`, whose
    /// taps have `run` values each.
    #[inline(always)]
    fn tile<S: Simd, const N: usize>(
        &self,
        simd: S,
        starts: [usize; TILE],
        run: usize,
        first: usize,
        y: &mut [S::f32s],
    ) {
        let bias = S::as_simd_f32s(self.bias).0;
        let vectors = bias.len();
        let mut weights = S::as_simd_f32s(self.weights).0;
        let mut sums = [std::array::from_fn::<_, N, _>(|n| bias[first + n]); TILE];
        for tap in 0..self.taps {
            let mut runs = [&self.x[..0]; TILE];
            for (values, start) in runs.iter_mut().zip(starts) {
                *values = &self.x[start + tap * self.tap_stride..][..run];
            }
            #[allow(clippy::needless_range_loop, reason = "one index serves all the runs")]
            for input in 0..run {
                let row;
                (row, weights) = weights.split_at(vectors);
                let row = &row[first..][..N];
                for window in 0..TILE {
                    let value = simd.splat_f32s(runs[window][input]);
                    for n in 0..N {
                        sums[window][n] = simd.mul_add_e_f32s(value, row[n], sums[window][n]);
                    }
                }
            }
        }
        for (window, sums) in sums.into_iter().enumerate() {
            let place = window * vectors + first;
            // The last tile may reach past the last window.
            if let Some(y) = y.get_mut(place..place + N) {
                for n in 0..N {
                    y[n] = simd.max_f32s(sums[n], simd.splat_f32s(self.floor));
                }
            }
        }
    }
}
