//! Running the smoother over a run of frames, and applying its corrections to the masks' result.

use nalgebra::DMatrix;
use unbraid_numeric::{LANES, Lanes, vectorized};

use super::complex_lanes::ComplexLanes;
use super::kalman::Smoother;
use super::mixture::{FAINTEST, Magnitudes};
use super::slots::Slots;
use crate::Complex32;

/// `σ` is raised until `|x|/σ` is at most this, so that sound which the model misses does not
/// disturb the frames around it.
const MAX_DEVIATIONS: f32 = 2.0;

/// What the smoother makes of a run of frames.
pub(super) struct Smoothed {
    /// The mixture, by frame and channel.
    pub(super) spectra: Vec<Vec<Vec<Complex32>>>,
    slots: Slots,
    /// The posterior mean minus the Wiener mask's result: by block, channel, frame and slot.
    corrections: Vec<ComplexLanes>,
}

impl Smoothed {
    /// Smooths the lowest `blocks` of `spectra`. `decay` is the share of a steady partial that
    /// carries over to the next frame.
    pub(super) fn new(
        spectra: Vec<Vec<Vec<Complex32>>>,
        slots: Slots,
        blocks: usize,
        magnitudes: &Magnitudes,
        advances: &[DMatrix<f32>],
        decay: f32,
    ) -> Self {
        let size = blocks * spectra[0].len() * spectra.len() * slots.count;
        let mut smoothed = Self { spectra, slots, corrections: Vec::with_capacity(size) };
        vectorized(
            #[inline(always)]
            || smoothed.fill(blocks, magnitudes, advances, decay),
        );
        smoothed
    }

    /// Adds `weight` times the correction of one `part` in one `channel` to its `spectrum`.
    pub(super) fn add_correction(
        &self,
        column: usize,
        [part, channel]: [usize; 2],
        weight: f32,
        spectrum: &mut [Complex32],
    ) {
        let Some(slot) = self.slots.at(column).iter().position(|&holder| holder == Some(part))
        else {
            return;
        };
        let per_channel = self.spectra.len() * self.slots.count;
        let blocks = self.corrections.chunks_exact(per_channel * self.spectra[0].len());
        let index = channel * per_channel + column * self.slots.count + slot;
        vectorized(
            #[inline(always)]
            || {
                for (bins, block) in spectrum.as_chunks_mut().0.iter_mut().zip(blocks) {
                    let sum = ComplexLanes::load(bins, 0) + block[index] * Lanes::splat(weight);
                    *bins = sum.to_array();
                }
            },
        );
    }

    #[inline(always)]
    fn fill(
        &mut self,
        blocks: usize,
        magnitudes: &Magnitudes,
        advances: &[DMatrix<f32>],
        decay: f32,
    ) {
        let slots = self.slots.count;
        let frames = self.spectra.len();
        let mut smoother = Smoother::new(slots, frames);
        let mut levels = vec![Lanes::default(); frames];
        let mut observed = vec![vec![ComplexLanes::default(); frames]; self.spectra[0].len()];
        let mut means = vec![ComplexLanes::default(); slots * frames];
        for block in 0..blocks {
            // These loads miss the cache. In loops of their own, many are under way at once.
            for (channel, observed) in observed.iter_mut().enumerate() {
                for (x, spectra) in observed.iter_mut().zip(&self.spectra) {
                    *x = ComplexLanes::load(&spectra[channel], block);
                }
            }
            self.load(&mut smoother, block, magnitudes, advances);
            normalise(&mut smoother, &mut observed, &mut levels, decay);
            smoother.prepare();
            for observed in &observed {
                smoother.smooth(observed, &mut means);
                let by_frame =
                    means.chunks_exact(slots).zip(smoother.amplitudes.chunks_exact(slots));
                for ((means, amplitudes), &level) in by_frame.zip(&levels) {
                    // The means' sum stands in for the observation, so that rounding cancels too.
                    let mut sum = ComplexLanes::default();
                    for &mean in means {
                        sum = sum + mean;
                    }
                    for (&mean, &g) in means.iter().zip(amplitudes) {
                        self.corrections.push((mean - sum * (g * g)) * level);
                    }
                }
            }
        }
    }

    /// Gives `smoother` the magnitudes and advances of each slot's holder in one `block`.
    #[inline(always)]
    fn load(
        &self,
        smoother: &mut Smoother,
        block: usize,
        magnitudes: &Magnitudes,
        advances: &[DMatrix<f32>],
    ) {
        for frame in 0..self.spectra.len() {
            for (slot, &holder) in self.slots.at(frame).iter().enumerate() {
                let at = frame * self.slots.count + slot;
                smoother.amplitudes[at] = Lanes::default();
                smoother.transitions[at] = ComplexLanes::default();
                let Some(part) = holder else { continue };
                smoother.amplitudes[at] = magnitudes.block(part, frame, block);
                // A slot's new holder takes nothing over from the last.
                if frame > 0 && self.slots.at(frame - 1)[slot] == holder {
                    let rows = advances[part].nrows();
                    let column = &advances[part].as_slice()[frame * rows..];
                    smoother.transitions[at] = ComplexLanes {
                        re: Lanes::load(column, block * LANES),
                        im: Lanes::load(column, block * LANES + rows / 2),
                    };
                }
            }
        }
    }
}

/// Turns the magnitudes and advances that `smoother` holds into its amplitudes and transitions,
/// sets `levels` to `σ`, and divides each channel of `observed` by it.
#[inline(always)]
fn normalise(
    smoother: &mut Smoother,
    observed: &mut [Vec<ComplexLanes>],
    levels: &mut [Lanes],
    decay: f32,
) {
    let slots = smoother.amplitudes.len() / levels.len();
    let tolerance = Lanes::splat(MAX_DEVIATIONS.powi(-2) / observed.len() as f32);
    let amplitudes = smoother.amplitudes.chunks_exact_mut(slots);
    let by_frame = amplitudes.zip(smoother.transitions.chunks_exact_mut(slots)).zip(levels);
    // Each slot's `σ·g` in the frame before.
    let mut previous = vec![Lanes::default(); slots];
    for (frame, ((amplitudes, transitions), level)) in by_frame.enumerate() {
        let mut modelled = Lanes::default();
        for &v in amplitudes.iter() {
            modelled = modelled + v * v;
        }
        let modelled = modelled.max(Lanes::splat(FAINTEST * FAINTEST));
        let mut power = Lanes::default();
        for channel in observed.iter() {
            power = power + channel[frame].norm_sqr();
        }
        *level = modelled.zip_map(power * tolerance, f32::max).map(f32::sqrt);
        let inverse = level.map(f32::recip);
        for channel in observed.iter_mut() {
            channel[frame] = channel[frame] * inverse;
        }
        let scale = modelled.map(|power| power.sqrt().recip());
        for ((g, a), previous) in amplitudes.iter_mut().zip(transitions).zip(&mut previous) {
            let length = a.norm_sqr().map(f32::sqrt).max(*g).max(Lanes::splat(FAINTEST));
            // The floor keeps products of amplitudes normal, and does not change `Σ g²`.
            *g = (*g * scale).map(|g| g.max(1e-5));
            // What a part has gained since the last frame is new sound, with a phase of its own.
            let now = *g * *level;
            let kept = now.zip_map(*previous, |now, before| decay * now.min(before) / now);
            *previous = now;
            let scaled = *a * kept.zip_map(length, |kept, length| kept / length);
            let flush = |x: f32| if x.abs() > 1e-3 { x } else { 0.0 };
            *a = ComplexLanes { re: scaled.re.map(flush), im: scaled.im.map(flush) };
        }
    }
}
