//! The short-time Fourier transform and its least-squares inverse.

use std::f64::consts::TAU;
use std::ops::Range;

use nalgebra::DMatrix;
use rayon::prelude::*;
use unbraid_numeric::vectorized;

use crate::limits::{MAX_OVERLAP, MAX_WINDOW};
use crate::{Complex32, Error, RealFft};

/// Frames given to a thread at a time.
const FRAMES_PER_TASK: usize = 32;

/// A planned short-time Fourier transform with a periodic Hann window `w`:
/// `X(k, n) = Σₜ w(t) · x(n·hop + t − window/2) · e^(−2πikt/window)`, with `x` zero outside the
/// signal.
#[derive(Clone)]
pub struct Stft {
    window: Vec<f32>,
    hop: usize,
    fft: RealFft,
}

impl std::fmt::Debug for Stft {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Stft").field("window", &self.window()).field("hop", &self.hop).finish()
    }
}

impl Stft {
    /// Plans for an even `window` and a `hop` of at most half of it, both in samples.
    pub fn new(window: usize, hop: usize) -> Result<Self, Error> {
        if !(4..=MAX_WINDOW).contains(&window) || !window.is_multiple_of(2) {
            return Err(Error::Invalid(format!(
                "a window of {window} samples cannot be used: choose an even length from 4 to {MAX_WINDOW}"
            )));
        }
        if !(window.div_ceil(MAX_OVERLAP)..=window / 2).contains(&hop) {
            return Err(Error::Invalid(format!(
                "a hop of {hop} samples does not suit a window of {window}: \
                 choose from 1/{MAX_OVERLAP} to 1/2 of the window"
            )));
        }
        let hann = |t: usize| (0.5 - 0.5 * (TAU * t as f64 / window as f64).cos()) as f32;
        Ok(Self { window: (0..window).map(hann).collect(), hop, fft: RealFft::new(window) })
    }

    /// Plans for lengths in seconds at `rate` Hz. The window is rounded to the nearest length
    /// that transforms quickly (a few per cent at most), and the hop keeps its share of it.
    pub fn from_seconds(rate: u32, window: f64, hop: f64) -> Result<Self, Error> {
        let samples = window * f64::from(rate);
        if !(4.0..=MAX_WINDOW as f64).contains(&samples) {
            return Err(Error::Invalid(format!(
                "a window of {window} s is {samples:.0} samples at {rate} Hz: \
                 choose a length, in seconds, that gives 4 to {MAX_WINDOW}"
            )));
        }
        let length = nearest_fast_length(samples);
        // Rounded times are meant as integer overlap factors: 0.023 s is a quarter of 0.093 s.
        let exact = window / hop;
        let whole = (window / hop).round();
        let overlap = if (exact / whole - 1.0).abs() < 0.02 { whole } else { exact };
        Self::new(length, (length as f64 / overlap).round() as usize)
    }

    /// The window's length in samples.
    pub fn window(&self) -> usize {
        self.window.len()
    }

    /// Samples from one frame to the next.
    pub fn hop(&self) -> usize {
        self.hop
    }

    /// Bins from 0 Hz to half the sample rate.
    pub fn bins(&self) -> usize {
        self.window() / 2 + 1
    }

    /// Hertz from one bin to the next at a sample rate of `rate`.
    pub fn bin_hz(&self, rate: u32) -> f64 {
        f64::from(rate) / self.window() as f64
    }

    /// Frames for a signal of `samples`: the last is centred at or past its end.
    pub fn frame_count(&self, samples: usize) -> usize {
        samples.div_ceil(self.hop) + 1
    }

    /// The transform of `signal`, bins × frames.
    pub fn forward(&self, signal: &[f32]) -> DMatrix<Complex32> {
        let frames = 0..self.frame_count(signal.len());
        self.by_frame(frames, self.bins(), |workspace, frame, column| {
            self.analyse(signal, frame, workspace, column);
        })
    }

    /// `√(mean over channels of |X|²)` for the lowest `bins` bins of `frames`. Unlike the
    /// magnitude of a downmix, it loses nothing where channels are out of phase.
    pub fn magnitude<S: AsRef<[f32]> + Sync>(
        &self,
        channels: &[S],
        frames: Range<usize>,
        bins: usize,
    ) -> DMatrix<f32> {
        let share = 1.0 / channels.len().max(1) as f32;
        self.by_frame(frames, bins.clamp(1, self.bins()), |workspace, frame, column: &mut [f32]| {
            let mut spectrum = std::mem::take(&mut workspace.spectrum);
            // Fresh memory that is read before it is written costs two page faults.
            column.fill(0.0);
            for channel in channels {
                self.analyse(channel.as_ref(), frame, workspace, &mut spectrum);
                column.iter_mut().zip(&spectrum).for_each(|(power, x)| *power += x.norm_sqr());
            }
            column.iter_mut().for_each(|power| *power = (*power * share).sqrt());
            workspace.spectrum = spectrum;
        })
    }

    /// The signal of length `samples` whose transform is nearest to `spectrogram` in the least
    /// squares sense: `x = Σₙ wₙ·yₙ / Σₙ wₙ²` (Griffin and Lim, *Signal Estimation from Modified
    /// Short-Time Fourier Transform*).
    pub fn inverse(
        &self,
        spectrogram: &DMatrix<Complex32>,
        samples: usize,
    ) -> Result<Vec<f32>, Error> {
        let expected = (self.bins(), self.frame_count(samples));
        if spectrogram.shape() != expected {
            return Err(Error::Invalid(format!(
                "{samples} samples need a spectrogram of shape {expected:?}, not {:?}",
                spectrogram.shape()
            )));
        }
        let mut signal = vec![0.0; samples];
        let task = self.samples_per_task();
        signal.par_chunks_mut(task).enumerate().for_each(|(index, output)| {
            let start = index * task;
            let mut workspace = self.workspace();
            let frames = self.frames_touching(start..start + output.len(), samples);
            for frame in frames.clone() {
                workspace.spectrum.copy_from_slice(spectrogram.column(frame).as_slice());
                self.synthesise(&mut workspace);
                self.overlap_add(frame, &workspace, start, output);
            }
            let gains = self.synthesis_gains(frames, start, output.len());
            output.iter_mut().zip(gains).for_each(|(sample, gain)| *sample *= gain);
        });
        Ok(signal)
    }

    fn by_frame<T: nalgebra::Scalar + Copy + Default + Send>(
        &self,
        frames: Range<usize>,
        rows: usize,
        fill: impl Fn(&mut Workspace, usize, &mut [T]) + Sync,
    ) -> DMatrix<T> {
        let mut data = vec![T::default(); rows * frames.len()];
        data.par_chunks_mut(rows * FRAMES_PER_TASK).enumerate().for_each_init(
            || self.workspace(),
            |workspace, (task, columns)| {
                let first = frames.start + task * FRAMES_PER_TASK;
                for (frame, column) in (first..).zip(columns.chunks_exact_mut(rows)) {
                    fill(workspace, frame, column);
                }
            },
        );
        DMatrix::from_vec(rows, frames.len(), data)
    }

    pub(crate) fn workspace(&self) -> Workspace {
        let scratch = self.fft.forward.get_scratch_len().max(self.fft.inverse.get_scratch_len());
        Workspace {
            samples: vec![0.0; self.window()],
            spectrum: vec![Complex32::ZERO; self.bins()],
            scratch: vec![Complex32::ZERO; scratch],
        }
    }

    /// Output samples per task: long enough that frames shared by two tasks are few.
    fn samples_per_task(&self) -> usize {
        (16 * self.window()).max(64 * self.hop)
    }

    /// The frames of a signal of `length` whose windows cover any of `samples`.
    pub(crate) fn frames_touching(&self, samples: Range<usize>, length: usize) -> Range<usize> {
        let half = self.window() / 2;
        let first = (samples.start + 1).saturating_sub(half).div_ceil(self.hop);
        first..(samples.end + half).div_ceil(self.hop).min(self.frame_count(length))
    }

    /// Where `frame` meets `length` samples from `start`: a range of the window, and one of them.
    fn overlap(&self, frame: usize, start: usize, length: usize) -> (Range<usize>, Range<usize>) {
        // Positions are shifted by half a window, which keeps them unsigned.
        let window_start = frame * self.hop;
        let start = start + self.window() / 2;
        let from = window_start.max(start);
        let to = (window_start + self.window()).min(start + length);
        if to <= from {
            return (0..0, 0..0);
        }
        (from - window_start..to - window_start, from - start..to - start)
    }

    pub(crate) fn analyse(
        &self,
        signal: &[f32],
        frame: usize,
        workspace: &mut Workspace,
        spectrum: &mut [Complex32],
    ) {
        let (in_window, in_signal) = self.overlap(frame, 0, signal.len());
        workspace.samples[..in_window.start].fill(0.0);
        workspace.samples[in_window.end..].fill(0.0);
        let pairs = self.window[in_window.clone()].iter().zip(&signal[in_signal]);
        vectorized(
            #[inline(always)]
            || {
                for (y, (w, x)) in workspace.samples[in_window].iter_mut().zip(pairs) {
                    *y = w * x;
                }
            },
        );
        self.fft
            .forward
            .process_with_scratch(&mut workspace.samples, spectrum, &mut workspace.scratch)
            .expect("the buffers have the planned lengths");
    }

    /// Transforms `workspace.spectrum` back to samples, for [`overlap_add`](Self::overlap_add).
    pub(crate) fn synthesise(&self, workspace: &mut Workspace) {
        let Workspace { samples, spectrum, scratch } = workspace;
        // Real samples have no imaginary part at 0 Hz or at half the rate, but a filter may add one.
        spectrum[0].im = 0.0;
        spectrum[self.bins() - 1].im = 0.0;
        self.fft
            .inverse
            .process_with_scratch(spectrum, samples, scratch)
            .expect("the buffers have the planned lengths");
    }

    /// Adds the windowed samples of `workspace` to `output`, which begins at `start`.
    pub(crate) fn overlap_add(
        &self,
        frame: usize,
        workspace: &Workspace,
        start: usize,
        output: &mut [f32],
    ) {
        let (in_window, in_output) = self.overlap(frame, start, output.len());
        let pairs = self.window[in_window.clone()].iter().zip(&workspace.samples[in_window]);
        vectorized(
            #[inline(always)]
            || {
                for (x, (w, y)) in output[in_output].iter_mut().zip(pairs) {
                    *x += w * y;
                }
            },
        );
    }

    /// `1 / Σₙ wₙ²` for `length` samples from `start`, with the inverse FFT's scale folded in.
    pub(crate) fn synthesis_gains(
        &self,
        frames: Range<usize>,
        start: usize,
        length: usize,
    ) -> Vec<f32> {
        let mut sums = vec![0.0; length];
        for frame in frames {
            let (in_window, in_output) = self.overlap(frame, start, length);
            let pairs = sums[in_output].iter_mut().zip(&self.window[in_window]);
            pairs.for_each(|(sum, w)| *sum += w * w);
        }
        sums.iter_mut().for_each(|sum| *sum = 1.0 / (*sum * self.window() as f32));
        sums
    }
}

/// One thread's buffers.
pub(crate) struct Workspace {
    samples: Vec<f32>,
    pub(crate) spectrum: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

/// The multiple of four nearest to `samples` that has no prime factor above five.
fn nearest_fast_length(samples: f64) -> usize {
    let powers = |base: usize, first: usize| {
        std::iter::successors(Some(first), move |n| Some(n * base)).take_while(|&n| n <= MAX_WINDOW)
    };
    // A power of two is preferred within 1%, as for 0.093 s at 22.05 kHz.
    let distance =
        |n: usize| (n as f64 / samples).ln().abs() - if n.is_power_of_two() { 0.01 } else { 0.0 };
    powers(2, 4)
        .flat_map(|n| powers(3, n))
        .flat_map(|n| powers(5, n))
        .min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
        .unwrap_or(4)
}
