//! Moving spectra from one frequency axis to another: between sample rates, and between tunings.

use nalgebra::DMatrix;

/// Evenly spaced bins from 0 Hz.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Axis {
    pub(crate) bins: usize,
    /// Hertz from one bin to the next, as it would be if the music were tuned to A = 440 Hz.
    pub(crate) bin_hz: f64,
}

impl Axis {
    /// The axis of a spectrogram whose music is `tuning` cents above A = 440 Hz.
    pub(crate) fn new(bins: usize, bin_hz: f64, tuning: f64) -> Self {
        Self { bins, bin_hz: bin_hz * (-tuning / 1200.0).exp2() }
    }

    /// The columns of `spectra`, which lie on this axis, on `target`. The interpolation is cubic,
    /// since a linear one widens every partial; the last bin stands for whatever lies above it.
    pub(crate) fn warp(self, spectra: &DMatrix<f32>, target: Self) -> DMatrix<f32> {
        if self == target {
            return spectra.clone();
        }
        let last = self.bins - 1;
        let stencil = |bin: usize| {
            let position = (bin as f64 * target.bin_hz / self.bin_hz).min(last as f64);
            let below = position as usize;
            let sources =
                [below.saturating_sub(1), below, (below + 1).min(last), (below + 2).min(last)];
            (sources, catmull_rom(position.fract() as f32))
        };
        let stencils: Vec<_> = (0..target.bins).map(stencil).collect();
        let mut warped = Vec::with_capacity(target.bins * spectra.ncols());
        for x in spectra.as_slice().chunks(self.bins) {
            warped.extend(stencils.iter().map(|&([a, b, c, d], w)| {
                let cubic = w[0] * x[a] + w[1] * x[b] + w[2] * x[c] + w[3] * x[d];
                // Beside a peak the cubic undershoots, and a zero would be read as a constraint.
                cubic.max(0.5 * x[b].min(x[c]))
            }));
        }
        DMatrix::from_vec(target.bins, spectra.ncols(), warped)
    }
}

/// The weights of four neighbours for a point `t` of the way from the second to the third.
fn catmull_rom(t: f32) -> [f32; 4] {
    let rest = 1.0 - t;
    [
        -0.5 * t * rest * rest,
        rest * (1.0 + t - 1.5 * t * t),
        t * (1.0 + rest - 1.5 * rest * rest),
        -0.5 * rest * t * t,
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sharp_partial_moves_to_concert_pitch_and_back() {
        let partial = |axis: Axis| {
            let height =
                |bin: usize, _| (-((bin as f64 * axis.bin_hz - 440.0) / 20.0).powi(2)).exp() as f32;
            DMatrix::from_fn(axis.bins, 2, height)
        };
        let sharp = Axis::new(100, 10.0, 40.0);
        let concert = Axis::new(120, 9.0, 0.0);
        assert_eq!(partial(sharp).column(0).imax(), 45);
        let moved = sharp.warp(&partial(sharp), concert);
        assert!((&moved - partial(concert)).amax() < 0.02);
        assert!((concert.warp(&moved, sharp) - partial(sharp)).amax() < 0.03);
    }
}
