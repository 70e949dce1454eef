//! Applying the masks and filters frame by frame, and adding the frames up to signals.
//!
//! Tasks are fixed runs of frames, so a frame's result depends neither on the range of samples
//! asked for nor on the number of threads.

use std::ops::Range;

use rayon::prelude::*;
use unbraid_numeric::vectorized;

use super::masks::Masks;
use super::mixture::{Mixture, frames_per_task};
use super::phase::{self, PhaseFilter};
use super::wiener::WienerFilter;
use crate::Error;

/// A mixture, with the filters that it is split by.
pub(super) struct Renderer<'a> {
    pub(super) mixture: Mixture<'a>,
    /// Consecutive groups of channels, each with its filter. `None` applies the masks.
    pub(super) groups: Vec<(Range<usize>, Option<WienerFilter>)>,
    pub(super) phase: Option<PhaseFilter<'a>>,
}

/// A run of frames, and the samples from its first window's start to the next task's.
struct Task<'a> {
    /// The whole run, of which only the frames that touch the wanted samples are rendered.
    run: Range<usize>,
    samples: Range<usize>,
    /// Those samples of each part's channels in turn.
    outputs: Vec<&'a mut [f32]>,
}

/// `samples` of each part's channels in turn.
pub(super) fn signals(renderer: &Renderer, samples: Range<usize>) -> Result<Vec<Vec<f32>>, Error> {
    let Mixture { audio, stft, parts, .. } = renderer.mixture;
    let mut signals = vec![vec![0.0; samples.len()]; parts * audio.channels.len()];
    if samples.is_empty() {
        return Ok(signals);
    }
    let frames = stft.frames_touching(samples.clone(), audio.frames());
    let length = frames_per_task(stft);
    let window_start = |frame: usize| match frame < frames.end {
        true => {
            (frame * stft.hop()).saturating_sub(stft.window() / 2).clamp(samples.start, samples.end)
        }
        false => samples.end,
    };
    let mut unassigned: Vec<&mut [f32]> = signals.iter_mut().map(Vec::as_mut_slice).collect();
    let task = |first: usize| {
        let own = window_start(first)..window_start(first + length);
        let outputs = unassigned.iter_mut().filter_map(|rest| rest.split_off_mut(..own.len()));
        Task { run: first..first + length, outputs: outputs.collect(), samples: own }
    };
    let tasks: Vec<Task> =
        (frames.start / length * length..frames.end).step_by(length).map(task).collect();
    let overhangs = tasks.into_par_iter().map(|task| {
        let overhang = task.samples.end..samples.end.min(task.samples.end + stft.window());
        Ok((overhang.start - samples.start, task.render(renderer, &frames, overhang)?))
    });
    for (offset, overhangs) in overhangs.collect::<Result<Vec<_>, Error>>()? {
        for (signal, overhang) in signals.iter_mut().zip(overhangs) {
            signal[offset..].iter_mut().zip(overhang).for_each(|(sample, rest)| *sample += rest);
        }
    }
    Ok(signals)
}

impl Task<'_> {
    /// Renders the run's frames among `wanted`, and returns what they add to the samples
    /// `overhang`, which belong to the next task.
    fn render(
        mut self,
        Renderer { mixture, groups, phase }: &Renderer,
        wanted: &Range<usize>,
        overhang: Range<usize>,
    ) -> Result<Vec<Vec<f32>>, Error> {
        let Mixture { audio, stft, exponent, .. } = *mixture;
        let channels = audio.channels.len();
        let frames = self.run.start.max(wanted.start)..self.run.end.min(wanted.end);
        let modelled = match phase {
            Some(_) => phase::context(mixture, self.run),
            None => frames.clone(),
        };
        let magnitudes = mixture.magnitudes(modelled.clone())?;
        let smooth = |phase: &PhaseFilter| phase.smooth(mixture, modelled.clone(), &magnitudes);
        let smoothed = phase.as_ref().map(smooth).transpose()?;

        // Fresh memory that is read before it is written costs two page faults.
        self.outputs.iter_mut().for_each(|output| output.fill(0.0));
        let mut overhangs = vec![vec![0.0; overhang.len()]; self.outputs.len()];
        let mut workspace = stft.workspace();
        let mut analysed = mixture.empty_spectra(channels);
        let mut masks = Masks::new(stft.bins());
        let mut solved = Vec::new();
        for frame in frames {
            let column = frame - modelled.start;
            masks.update(&magnitudes, column, exponent);
            let spectra = match &smoothed {
                Some(smoothed) => &smoothed.spectra[column],
                None => {
                    mixture.analyse(0..channels, frame, &mut workspace, &mut analysed);
                    &analysed
                }
            };
            for (group, filter) in groups {
                if let Some(filter) = filter {
                    filter.solve_frame(&spectra[group.clone()], &masks, &mut solved);
                }
                for (part, mask) in masks.iter() {
                    // The phase filter can move sound to a part whose mask is too small to count.
                    if smoothed.is_none() && mask[..stft.bins()].iter().all(|&m| m == 0.0) {
                        continue;
                    }
                    for channel in group.clone() {
                        let stem = &mut workspace.spectrum;
                        let filtered = filter.as_ref().map_or(0, |filter| {
                            filter.write_image(part, channel - group.start, mask, &solved, stem)
                        });
                        let pairs = spectra[channel][filtered..].iter().zip(&mask[filtered..]);
                        vectorized(
                            #[inline(always)]
                            || {
                                for (y, (x, m)) in stem[filtered..].iter_mut().zip(pairs) {
                                    *y = x * m;
                                }
                            },
                        );
                        let signal = part * channels + channel;
                        if let Some(smoothed) = &smoothed {
                            let weight = filter.as_ref().map_or(1.0, WienerFilter::phase_weight);
                            smoothed.add_correction(column, [part, channel], weight, stem);
                        }
                        stft.synthesise(&mut workspace);
                        stft.overlap_add(
                            frame,
                            &workspace,
                            self.samples.start,
                            self.outputs[signal],
                        );
                        stft.overlap_add(frame, &workspace, overhang.start, &mut overhangs[signal]);
                    }
                }
            }
        }
        normalise(mixture, self.samples, self.outputs);
        normalise(mixture, overhang, overhangs.iter_mut().map(Vec::as_mut_slice));
        Ok(overhangs)
    }
}

/// Divides `signals`, which hold `samples`, by the sum of the squared windows there.
fn normalise<'a>(
    Mixture { audio, stft, .. }: &Mixture,
    samples: Range<usize>,
    signals: impl IntoIterator<Item = &'a mut [f32]>,
) {
    let frames = stft.frames_touching(samples.clone(), audio.frames());
    let gains = stft.synthesis_gains(frames, samples.start, samples.len());
    for signal in signals {
        signal.iter_mut().zip(&gains).for_each(|(sample, gain)| *sample *= gain);
    }
}
