//! The kernel of a layer: a matrix product whose left operand is gathered from windows.

use pulp::{Simd, WithSimd};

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
                let Self(product, y) = self;
                let y = S::as_mut_simd_f32s(y).0;
                // Either tile has twelve sums, which with the operands fill AVX2's 16 registers.
                if S::as_simd_f32s(product.bias).0.len().is_multiple_of(3) {
                    product.tiles::<S, 4, 3>(simd, y);
                } else {
                    product.tiles::<S, 6, 2>(simd, y);
                }
            }
        }

        unbraid_numeric::with_simd(Kernel(self, y));
    }

    /// Works on `M` windows and `N` vectors of outputs at a time.
    #[inline(always)]
    fn tiles<S: Simd, const M: usize, const N: usize>(&self, simd: S, y: &mut [S::f32s]) {
        let vectors = S::as_simd_f32s(self.bias).0.len();
        let count = y.len() / vectors;
        let run = self.weights.len() / self.bias.len() / self.taps;
        for (tile, y) in y.chunks_mut(M * vectors).enumerate() {
            let starts = std::array::from_fn(|n| (self.start)((tile * M + n).min(count - 1)));
            for group in 0..vectors / N {
                self.tile::<S, M, N>(simd, starts, run, N * group, y);
            }
            if !vectors.is_multiple_of(N) {
                self.tile::<S, M, 1>(simd, starts, run, vectors - 1, y);
            }
        }
    }

    /// Writes `N` vectors of outputs, from vector `first` on, for the windows at `starts`, whose
    /// taps have `run` values each.
    #[inline(always)]
    fn tile<S: Simd, const M: usize, const N: usize>(
        &self,
        simd: S,
        starts: [usize; M],
        run: usize,
        first: usize,
        y: &mut [S::f32s],
    ) {
        let bias = S::as_simd_f32s(self.bias).0;
        let vectors = bias.len();
        let mut weights = S::as_simd_f32s(self.weights).0;
        let mut sums = [std::array::from_fn::<_, N, _>(|n| bias[first + n]); M];
        for tap in 0..self.taps {
            let mut runs = [&self.x[..0]; M];
            for (values, start) in runs.iter_mut().zip(starts) {
                *values = &self.x[start + tap * self.tap_stride..][..run];
            }
            #[allow(clippy::needless_range_loop, reason = "one index serves all the runs")]
            for input in 0..run {
                let row;
                (row, weights) = weights.split_at(vectors);
                let row = &row[first..][..N];
                for window in 0..M {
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
