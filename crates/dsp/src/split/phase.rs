//! Splitting overlapping partials by their phase.
//!
//! A steady partial's phase advances by the same angle from each frame to the next. That angle is
//! measured for every template and bin, mostly where the template sounds alone. A
//! [Kalman smoother](super::kalman) then follows each part through the frames in which another
//! shares the bin, which a real mask cannot do.
//!
//! The constants were chosen on three pairs of MAPS excerpts and on three sampled pianos.

use std::ops::Range;
use std::sync::Arc;

use nalgebra::DMatrix;
use rayon::prelude::*;
use unbraid_numeric::{Factors, PackedTemplates, TiledActivations, adjoint_templates, vectorized};

use super::kalman::Smoother;
use super::lanes::{ComplexLanes, LANES, Lanes};
use super::render::frames_per_task;
use super::{MAX_VALUES, Model, Splitter};
use crate::{Complex32, Error};

/// Higher partials hold too little energy to repay the work.
const TOP_HZ: f64 = 3000.0;
/// Seconds in which a steady partial's correlation with its past falls to 1/e.
const COHERENCE_TIME: f64 = 0.85;
/// `σ` is raised until `|x|/σ` is at most this, so that sound which the model misses does not
/// disturb the frames around it.
const MAX_DEVIATIONS: f32 = 2.0;
/// Window lengths that are smoothed on each side of a task's own frames. Set by hand.
pub(super) const CONTEXT_WINDOWS: usize = 2;
/// The smoother's cost grows with the square of the parts.
const MAX_PARTS: usize = 16;
/// Levels below this fraction of the highest are not told apart, which keeps their powers normal.
const DYNAMIC_RANGE: f32 = 1e-3;
/// The measurement is cut into this many tasks whatever the thread count, so its sums never differ.
const TASKS: usize = 8;
/// The advances (2 MB) that are multiplied at a time.
const PRODUCT_VALUES: usize = 1 << 19;

/// The phase advances of all parts.
pub(super) struct PhaseFilter<'a> {
    /// The bins that are filtered: whole blocks.
    bins: usize,
    measured: Option<TemplateAdvances<'a>>,
    known: Option<Box<KnownAdvances<'a>>>,
}

/// See [`Splitter::with_phase_advances`].
type KnownAdvances<'a> = dyn Fn(usize, usize, Range<usize>) -> DMatrix<f32> + Sync + 'a;

/// The phase advance of every template, and each part's share of the templates.
struct TemplateAdvances<'a> {
    rotated: Arc<RotatedTemplates>,
    shares: Box<Model<'a>>,
}

pub(super) struct RotatedTemplates {
    bins: usize,
    rank: usize,
    lags: usize,
    /// `W ⊙ U`, real parts above imaginary ones, where `U` is the mean of the phase advances as
    /// unit vectors. `|U|` is near 1 for a steady partial and near 0 for noise.
    templates: PackedTemplates,
}

/// What the smoother makes of a run of frames.
pub(super) struct Smoothed {
    /// The mixture, by frame and channel.
    pub(super) spectra: Vec<Vec<Vec<Complex32>>>,
    /// The posterior mean minus the Wiener mask's result: by block, channel, frame and part.
    corrections: Vec<ComplexLanes>,
    parts: usize,
}

/// The frames that are smoothed for the sake of `run`.
pub(super) fn context(Splitter { audio, stft, .. }: &Splitter, run: Range<usize>) -> Range<usize> {
    let margin = CONTEXT_WINDOWS * stft.window() / stft.hop();
    run.start.saturating_sub(margin)..stft.frame_count(audio.frames()).min(run.end + margin)
}

impl<'a> PhaseFilter<'a> {
    /// One without advances, for a model of `modelled` bins. `None` if the filter does not apply.
    pub(super) fn new(splitter: &Splitter, modelled: usize) -> Option<Self> {
        let Splitter { audio, stft, parts, .. } = *splitter;
        let top = (TOP_HZ / stft.bin_hz(audio.rate)) as usize;
        let bins = top.min(modelled) / LANES * LANES;
        let per_frame = 2 * audio.channels.len() * (parts * bins).max(stft.bins());
        let fits = 2 * frames_per_task(stft) * per_frame <= MAX_VALUES;
        let applies = fits && (2..=MAX_PARTS).contains(&parts) && bins > 0;
        applies.then_some(Self { bins, measured: None, known: None })
    }

    pub(super) fn with_known(self, advances: Box<KnownAdvances<'a>>) -> Self {
        Self { known: Some(advances), ..self }
    }

    /// `None` if the filter does not apply.
    pub(super) fn estimate(
        splitter: &Splitter,
        factors: &Factors,
        shares: Box<Model<'a>>,
    ) -> Result<Option<Self>, Error> {
        let Splitter { audio, stft, .. } = *splitter;
        let frames = stft.frame_count(audio.frames());
        if factors.frames() != frames || factors.bins() > stft.bins() {
            return Err(Error::Invalid(format!(
                "the factors must have {frames} frames and at most {} bins",
                stft.bins()
            )));
        }
        let Some(filter) = Self::new(splitter, factors.bins()).filter(|_| factors.rank() > 0)
        else {
            return Ok(None);
        };
        let bins = filter.bins;
        let sums = sum_advances(splitter, factors, bins)?;
        let rotated = |w: &DMatrix<f32>| {
            let mut entries = Vec::with_capacity(2 * bins * w.ncols());
            for (w, sums) in w.as_slice().chunks(w.nrows()).zip(sums.as_slice().chunks(3 * bins)) {
                let (parts, sizes) = sums.split_at(2 * bins);
                for part in parts.chunks(bins) {
                    let rotated =
                        w.iter().zip(part).zip(sizes).map(|((w, z), size)| w * (z / size));
                    entries
                        .extend(rotated.map(|entry| if entry.is_normal() { entry } else { 0.0 }));
                }
            }
            DMatrix::from_vec(2 * bins, w.ncols(), entries)
        };
        let templates: Vec<_> = factors.templates().iter().map(rotated).collect();
        let templates = PackedTemplates::new(&templates);
        let rotated =
            RotatedTemplates { bins, rank: factors.rank(), lags: factors.lags(), templates };
        Ok(Self::of_templates(splitter, Arc::new(rotated), shares))
    }

    /// `None` if the filter does not apply.
    pub(super) fn of_templates(
        splitter: &Splitter,
        rotated: Arc<RotatedTemplates>,
        shares: Box<Model<'a>>,
    ) -> Option<Self> {
        let filter = Self::new(splitter, rotated.bins).filter(|new| new.bins == rotated.bins)?;
        Some(Self { measured: Some(TemplateAdvances { rotated, shares }), ..filter })
    }

    pub(super) fn into_templates(self) -> Option<Arc<RotatedTemplates>> {
        self.measured.map(|measured| measured.rotated)
    }

    /// Smooths `frames`, in which the parts have the magnitudes `models`.
    pub(super) fn smooth(
        &self,
        splitter: &Splitter,
        frames: Range<usize>,
        models: &[DMatrix<f32>],
    ) -> Result<Smoothed, Error> {
        let Splitter { audio, stft, parts, .. } = *splitter;
        let channels = audio.channels.len();
        let advances = self.advances(parts, frames.clone())?;
        let mut workspace = stft.workspace();
        let analyse = |frame| {
            let mut spectra = splitter.empty_spectra(channels);
            splitter.analyse(0..channels, frame, &mut workspace, &mut spectra);
            spectra
        };
        let blocks = self.bins.min(models[0].nrows()) / LANES;
        let mut smoothed = Smoothed {
            corrections: Vec::with_capacity(blocks * channels * frames.len() * parts),
            spectra: frames.map(analyse).collect(),
            parts,
        };
        let decay = (-(stft.hop() as f64) / f64::from(audio.rate) / COHERENCE_TIME).exp() as f32;
        vectorized(
            #[inline(always)]
            || smoothed.fill(blocks, models, &advances, decay),
        );
        Ok(smoothed)
    }

    /// Each part's advances in `frames`, measured and known together.
    fn advances(&self, parts: usize, frames: Range<usize>) -> Result<Vec<DMatrix<f32>>, Error> {
        let shape = (2 * self.bins, frames.len());
        let mut advances = match &self.measured {
            Some(measured) => measured.advances(parts, self.bins, frames.clone())?,
            None => vec![DMatrix::zeros(shape.0, shape.1); parts],
        };
        let Some(known) = &self.known else { return Ok(advances) };
        for (part, advances) in advances.iter_mut().enumerate() {
            let more = known(part, self.bins, frames.clone());
            if more.shape() != shape {
                return Err(Error::Invalid(format!("the advances must be matrices of {shape:?}")));
            }
            *advances += more;
        }
        Ok(advances)
    }
}

impl TemplateAdvances<'_> {
    /// Each part's `(W ⊙ U)·H` in `frames`.
    fn advances(
        &self,
        parts: usize,
        bins: usize,
        frames: Range<usize>,
    ) -> Result<Vec<DMatrix<f32>>, Error> {
        let RotatedTemplates { rank, lags, ref templates, .. } = *self.rotated;
        // Earlier activations still sound through the later frames of their templates.
        let first = frames.start.saturating_sub(lags - 1);
        let shares = (self.shares)(first..frames.end);
        let shape = (rank, frames.end - first);
        if shares.len() != parts || shares.iter().any(|share| share.shape() != shape) {
            return Err(Error::Invalid(format!(
                "the shares must be {parts} matrices of {shape:?}"
            )));
        }
        let product = |share| {
            let mut product = DMatrix::zeros(2 * bins, shape.1);
            TiledActivations::new(share, lags).convolve(templates, &mut product);
            product.remove_columns(0, frames.start - first)
        };
        Ok(shares.iter().map(product).collect())
    }
}

/// For each bin and template, `Σ w·z` and `Σ w·|z|` over the frames: real parts, imaginary parts
/// and magnitudes, one above the other. `z = x(t)·x(t − 1)*`, summed over the channels, and `w` is
/// proportional to the fourth power of the template's share of the model.
fn sum_advances(
    splitter: &Splitter,
    factors: &Factors,
    bins: usize,
) -> Result<DMatrix<f32>, Error> {
    let h = factors.activations();
    let mut peaks = vec![f32::MIN_POSITIVE; h.nrows()];
    for column in h.as_slice().chunks_exact(h.nrows()) {
        peaks.iter_mut().zip(column).for_each(|(peak, &h)| *peak = peak.max(h));
    }
    let mut ceilings = vec![1e-15f32; bins];
    for w in factors.templates() {
        for (column, peak) in w.as_slice().chunks_exact(w.nrows()).zip(&peaks) {
            ceilings.iter_mut().zip(column).for_each(|(top, w)| *top = top.max(w * peak));
        }
    }
    let scales: Vec<f32> = ceilings.into_iter().map(f32::recip).collect();
    let run = frames_per_task(splitter.stft);
    // Each product writes all of the sums, so it takes as many runs as memory allows.
    let length = run * (PRODUCT_VALUES / (3 * bins * run)).max(1);
    let per_task = (h.ncols() - 1).div_ceil(TASKS).max(1);
    let sum_task = |start: usize| {
        let end = h.ncols().min(start + per_task);
        let products = (start..end).step_by(length).map(|first| {
            let frames = first..end.min(first + length);
            let mut weights = h.columns_range(frames.clone()).into_owned();
            for column in weights.as_mut_slice().chunks_exact_mut(h.nrows()) {
                for (h, peak) in column.iter_mut().zip(&peaks) {
                    *h = if *h > DYNAMIC_RANGE * peak { (*h / peak).powi(4) } else { 0.0 };
                }
            }
            let mut advances = DMatrix::zeros(3 * bins, frames.len());
            let runs = advances.as_mut_slice().chunks_mut(3 * bins * run);
            for (first, advances) in frames.step_by(run).zip(runs) {
                write_advances_of_mixture(splitter, first, &scales, advances)?;
            }
            Ok(adjoint_templates(&advances, &weights, 1).swap_remove(0))
        });
        sum_of(products)
    };
    let sums: Vec<_> = (1..h.ncols()).into_par_iter().step_by(per_task).map(sum_task).collect();
    let total = sum_of(sums.into_iter().filter_map(Result::transpose))?;
    Ok(total.unwrap_or_else(|| DMatrix::zeros(3 * bins, h.nrows())))
}

/// `None` if there are no `terms`.
fn sum_of(
    mut terms: impl Iterator<Item = Result<DMatrix<f32>, Error>>,
) -> Result<Option<DMatrix<f32>>, Error> {
    let Some(first) = terms.next().transpose()? else { return Ok(None) };
    terms.try_fold(first, |sum, term| Ok(sum + term?)).map(Some)
}

/// Writes `z / V̂⁴` to `advances`, a column for each frame from `first` on, which is not frame 0.
/// Each bin is first multiplied by its `scales`.
fn write_advances_of_mixture(
    splitter: &Splitter,
    first: usize,
    scales: &[f32],
    advances: &mut [f32],
) -> Result<(), Error> {
    let bins = scales.len();
    let frames = first..first + advances.len() / (3 * bins);
    let channels = splitter.audio.channels.len();
    let models = splitter.magnitudes(frames.clone())?;
    let blocks = bins.min(models[0].nrows()) / LANES;
    let mut workspace = splitter.stft.workspace();
    let mut spectra = splitter.empty_spectra(channels);
    let mut previous = spectra.clone();
    splitter.analyse(0..channels, frames.start - 1, &mut workspace, &mut previous);
    for (column, out) in advances.chunks_exact_mut(3 * bins).enumerate() {
        splitter.analyse(0..channels, frames.start + column, &mut workspace, &mut spectra);
        vectorized(
            #[inline(always)]
            || {
                for block in 0..blocks {
                    let scale = Lanes::load(scales, block);
                    let mut model = Lanes::default();
                    for part in &models {
                        model = model + magnitude(part, column, block) * scale;
                    }
                    let mut z = ComplexLanes::default();
                    for (now, before) in spectra.iter().zip(&previous) {
                        let before = ComplexLanes::load(before, block).conj() * scale;
                        z = z + ComplexLanes::load(now, block) * scale * before;
                    }
                    let square = model.map(|model| model.max(DYNAMIC_RANGE).recip());
                    let square = square * square;
                    let z = z * (square * square);
                    for (term, lanes) in
                        [z.re, z.im, z.norm_sqr().map(f32::sqrt)].iter().enumerate()
                    {
                        out[term * bins + block * LANES..][..LANES].copy_from_slice(&lanes.0);
                    }
                }
            },
        );
        std::mem::swap(&mut spectra, &mut previous);
    }
    Ok(())
}

/// One block of a part's magnitudes, limited so that their squares are normal numbers.
#[inline(always)]
fn magnitude(model: &DMatrix<f32>, column: usize, block: usize) -> Lanes {
    let values = Lanes::load(&model.as_slice()[column * model.nrows()..], block);
    values.map(|value| if value > 1e-15 { value.min(1e15) } else { 1e-15 })
}

impl Smoothed {
    /// Adds `weight` times the correction of one `part` in one `channel` to its `spectrum`.
    pub(super) fn add_correction(
        &self,
        column: usize,
        [part, channel]: [usize; 2],
        weight: f32,
        spectrum: &mut [Complex32],
    ) {
        let per_channel = self.spectra.len() * self.parts;
        let blocks = self.corrections.chunks_exact(per_channel * self.spectra[0].len());
        let index = channel * per_channel + column * self.parts + part;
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
        models: &[DMatrix<f32>],
        advances: &[DMatrix<f32>],
        decay: f32,
    ) {
        let parts = self.parts;
        let frames = self.spectra.len();
        let mut smoother = Smoother::new(parts, frames);
        let mut levels = vec![Lanes::default(); frames];
        let mut observed = vec![vec![ComplexLanes::default(); frames]; self.spectra[0].len()];
        let mut means = vec![ComplexLanes::default(); parts * frames];
        for block in 0..blocks {
            // These loads miss the cache. In loops of their own, many are under way at once.
            for (channel, observed) in observed.iter_mut().enumerate() {
                for (x, spectra) in observed.iter_mut().zip(&self.spectra) {
                    *x = ComplexLanes::load(&spectra[channel], block);
                }
            }
            for (part, (model, advances)) in models.iter().zip(advances).enumerate() {
                for (frame, column) in
                    advances.as_slice().chunks_exact(advances.nrows()).enumerate()
                {
                    smoother.amplitudes[frame * parts + part] = magnitude(model, frame, block);
                    smoother.transitions[frame * parts + part] = ComplexLanes {
                        re: Lanes::load(column, block),
                        im: Lanes::load(&column[column.len() / 2..], block),
                    };
                }
            }
            normalise(&mut smoother, &mut observed, &mut levels, decay);
            smoother.prepare();
            for observed in &observed {
                smoother.smooth(observed, &mut means);
                let by_frame =
                    means.chunks_exact(parts).zip(smoother.amplitudes.chunks_exact(parts));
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
    let parts = smoother.amplitudes.len() / levels.len();
    let tolerance = Lanes::splat(MAX_DEVIATIONS.powi(-2) / observed.len() as f32);
    let amplitudes = smoother.amplitudes.chunks_exact_mut(parts);
    let by_frame = amplitudes.zip(smoother.transitions.chunks_exact_mut(parts)).zip(levels);
    // Each part's `σ·g` in the frame before. Zeros make the first transitions zero.
    let mut previous = [Lanes::default(); MAX_PARTS];
    for (frame, ((amplitudes, transitions), level)) in by_frame.enumerate() {
        let mut modelled = Lanes::default();
        for &v in amplitudes.iter() {
            modelled = modelled + v * v;
        }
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
            let length = a.norm_sqr().map(f32::sqrt).zip_map(*g, f32::max);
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
