//! Soft masks `V̂ₚ^α / Σ V̂^α` from the parts' magnitudes.

use unbraid_numeric::{LANES, vectorized};

use super::mixture::Magnitudes;

/// The masks of one frame.
pub(super) struct Masks {
    /// The parts that sound, or all if none does. The others' masks are zero.
    pub(super) parts: Vec<usize>,
    /// A mask for each of `parts`, padded to whole blocks of [`LANES`] bins.
    masks: Vec<Vec<f32>>,
    peak: Vec<f32>,
    total: Vec<f32>,
}

impl Masks {
    pub(super) fn new(bins: usize) -> Self {
        let bins = bins.next_multiple_of(LANES);
        Self { parts: Vec::new(), masks: Vec::new(), peak: vec![0.0; bins], total: vec![0.0; bins] }
    }

    /// Each of the parts with its mask.
    #[inline(always)]
    pub(super) fn iter(&self) -> impl Iterator<Item = (usize, &[f32])> {
        self.parts.iter().copied().zip(self.masks.iter().map(Vec::as_slice))
    }

    /// Computes the masks from one `column` of the `magnitudes`.
    pub(super) fn update(&mut self, magnitudes: &Magnitudes, column: usize, exponent: f32) {
        self.parts.clone_from(&magnitudes.sounding[column]);
        if self.parts.is_empty() {
            self.parts.extend(0..magnitudes.parts());
        }
        self.masks.resize_with(self.parts.len(), || vec![0.0; self.total.len()]);
        let columns: Vec<_> =
            self.parts.iter().map(|&part| magnitudes.column(part, column)).collect();
        vectorized(
            #[inline(always)]
            || self.compute(&columns, exponent),
        );
    }

    #[inline(always)]
    fn compute(&mut self, columns: &[&[f32]], exponent: f32) {
        let rows = columns[0].len();
        // Powers are taken relative to each bin's largest part, so they neither overflow nor vanish.
        self.peak.fill(f32::MIN_POSITIVE);
        for column in columns {
            self.peak.iter_mut().zip(*column).for_each(|(peak, &v)| *peak = peak.max(usable(v)));
        }
        self.total.fill(0.0);
        for (mask, column) in self.masks.iter_mut().zip(columns) {
            let mask = &mut mask[..rows];
            let pairs = column.iter().zip(&self.peak);
            mask.iter_mut().zip(pairs).for_each(|(share, (&v, peak))| *share = usable(v) / peak);
            raise(mask, exponent);
            self.total.iter_mut().zip(&*mask).for_each(|(total, share)| *total += share);
        }
        for (mask, fallback) in self.masks.iter_mut().zip(fallback_shares(columns, exponent)) {
            for (share, &total) in mask.iter_mut().zip(&self.total) {
                *share = if total >= 0.5 { *share / total } else { fallback };
            }
        }
    }
}

/// Negative, subnormal and non-finite magnitudes count as zero.
#[inline(always)]
fn usable(magnitude: f32) -> f32 {
    if (f32::MIN_POSITIVE..f32::INFINITY).contains(&magnitude) { magnitude } else { 0.0 }
}

/// Raises shares of at most one to `exponent`. Tiny ones become zero, since subnormals are slow.
#[inline(always)]
fn raise(shares: &mut [f32], exponent: f32) {
    let floor = 1e-12f32.powf(exponent.recip());
    shares.iter_mut().for_each(|share| *share = if *share < floor { 0.0 } else { *share });
    if exponent == 2.0 {
        shares.iter_mut().for_each(|share| *share *= *share);
    } else if exponent == 1.5 {
        shares.iter_mut().for_each(|share| *share *= share.sqrt());
    } else if exponent != 1.0 {
        shares.iter_mut().for_each(|share| *share = share.powf(exponent));
    }
}

/// Each part's mask in the bins that are not modelled, or where every part's model is zero.
#[inline(always)]
fn fallback_shares(columns: &[&[f32]], exponent: f32) -> Vec<f32> {
    for first_bin in [columns[0].len() / 2, 0] {
        let mut shares: Vec<f32> =
            columns.iter().map(|column| lane_sum(&column[first_bin..])).collect();
        let peak = shares.iter().copied().fold(0.0, f32::max);
        if peak > 0.0 {
            shares.iter_mut().for_each(|share| *share /= peak);
            raise(&mut shares, exponent);
            let total: f32 = shares.iter().sum();
            return shares.iter().map(|share| share / total).collect();
        }
    }
    vec![1.0 / columns.len() as f32; columns.len()]
}

/// The sum of `magnitudes`, in eight lanes so that it vectorises.
#[inline(always)]
fn lane_sum(magnitudes: &[f32]) -> f32 {
    let mut lanes = [0.0; 8];
    for chunk in magnitudes.chunks(8) {
        lanes.iter_mut().zip(chunk).for_each(|(lane, &v)| *lane += usable(v));
    }
    lanes.iter().sum::<f32>().min(f32::MAX)
}
