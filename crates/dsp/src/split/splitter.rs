//! Choosing the masks and filters that a recording is split by.

use std::ops::Range;
use std::sync::Arc;

use nalgebra::DMatrix;
use unbraid_numeric::Factors;

use super::advances::{RotatedTemplates, TemplateAdvances};
use super::covariance;
use super::mixture::{Mixture, Model, frames_per_task};
use super::observations::{Observations, plan_runs};
use super::phase::{CONTEXT_WINDOWS, MOVING_TOP_HZ, PhaseFilter, STEADY_TOP_HZ};
use super::render::{self, Renderer};
use super::wiener::WienerFilter;
use crate::audio::clip;
use crate::{Audio, Error, Stft};

const MAX_EXPONENT: f32 = 64.0;
/// Channels that are filtered jointly. The cost per channel grows with their number.
const MAX_JOINT_CHANNELS: usize = 8;

/// Splits `samples` of `audio` into `parts` stems by the soft masks of [`Splitter::new`] alone.
pub fn split(
    audio: &Audio,
    stft: &Stft,
    samples: Range<usize>,
    parts: usize,
    exponent: f32,
    model: impl Fn(Range<usize>) -> Vec<DMatrix<f32>> + Sync,
) -> Result<Vec<Audio>, Error> {
    Splitter::new(audio, stft, parts, exponent, model)?.split(samples)
}

/// Splits a recording into stems that add up to it, by soft masks and optional filters.
pub struct Splitter<'a>(Renderer<'a>);

/// What a [`Splitter`] has estimated from a whole recording: where each part sits, and how the
/// phase of each template advances. It is kept to split excerpts later.
#[derive(Default)]
pub struct Filters {
    /// One for each group of channels.
    spatial: Vec<Option<WienerFilter>>,
    templates: Option<Arc<RotatedTemplates>>,
}

impl std::fmt::Debug for Splitter<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Splitter").field("parts", &self.0.mixture.parts).finish_non_exhaustive()
    }
}

impl std::fmt::Debug for Filters {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Filters").finish_non_exhaustive()
    }
}

impl<'a> Splitter<'a> {
    /// Prepares to split `audio` into `parts` stems.
    ///
    /// `model(frames)` gives each part's magnitudes `V̂ₚ`, bins × `frames.len()`. It is called for
    /// short ranges, from several threads, so no whole spectrogram is ever held. Part `p` gets the
    /// alpha-Wiener mask `V̂ₚ^α / Σ V̂^α`, where `α` is `exponent`, on every channel, and then the
    /// least-squares inverse transform. A part costs little in frames where its model is zero.
    ///
    /// The masks sum to one in every bin. A model may stop below the top bin: the bins above it, like
    /// those where all parts are zero, are shared as the frame's top modelled octave is, or failing
    /// that as the whole frame is, or equally.
    pub fn new(
        audio: &'a Audio,
        stft: &'a Stft,
        parts: usize,
        exponent: f32,
        model: impl Fn(Range<usize>) -> Vec<DMatrix<f32>> + Sync + 'a,
    ) -> Result<Self, Error> {
        if parts == 0 || !(exponent > 0.0 && exponent <= MAX_EXPONENT) {
            return Err(Error::Invalid(format!(
                "cannot mask {parts} parts with exponent {exponent}: \
                 give at least one part, and an exponent above 0 and at most {MAX_EXPONENT}"
            )));
        }
        // The groups are of nearly equal size, so that no channel is left alone and unfiltered.
        let channels = audio.channels.len();
        let count = channels.div_ceil(MAX_JOINT_CHANNELS);
        let group = |index| (index * channels / count..(index + 1) * channels / count, None);
        let mixture = Mixture { audio, stft, parts, exponent, model: Box::new(model) };
        Ok(Self(Renderer { mixture, groups: (0..count).map(group).collect(), phase: None }))
    }

    /// If `enabled`, estimates from the whole audio where each part sits, as a spatial covariance
    /// `Rₚ` per frequency. Part `p` of the channels' spectra `x` is then `mₚ·Rₚ·(Σ m·R)⁻¹·x`, where
    /// `m` are the masks (Duong, Vincent and Gribonval, *Under-Determined Reverberant Audio Source
    /// Separation Using a Full-Rank Spatial Covariance Model*). The stems still add up.
    ///
    /// The plain masks are kept for mono audio, where all parts sit in one place (as with equal
    /// or opposite channels), and above the modelled bins. Channels are filtered in groups of up
    /// to eight.
    pub fn with_stereo_filter(mut self, enabled: bool) -> Result<Self, Error> {
        let Renderer { mixture, groups, .. } = &mut self.0;
        for (channels, filter) in groups {
            let applies = enabled && mixture.parts > 1 && channels.len() > 1;
            *filter = if applies { estimate_positions(mixture, channels)? } else { None };
        }
        Ok(self)
    }

    /// Also uses phase to split partials that overlap, for instruments whose partials keep their
    /// frequency, such as pianos. `factors` are the fitted templates and activations of those, and
    /// `shares(frames)` gives each part's share of the activations, rank × `frames.len()`.
    ///
    /// Its cost grows with the square of the parts that sound at once.
    pub fn with_phase_filter(
        mut self,
        factors: &Factors,
        shares: impl Fn(Range<usize>) -> Vec<DMatrix<f32>> + Sync + 'a,
    ) -> Result<Self, Error> {
        let mixture = &self.0.mixture;
        let (frames, bins) = (mixture.frames(), mixture.stft.bins());
        if factors.frames() != frames || factors.bins() > bins {
            return Err(Error::Invalid(format!(
                "the factors must have {frames} frames and at most {bins} bins"
            )));
        }
        let filter = PhaseFilter::new(mixture, STEADY_TOP_HZ, factors.bins());
        let measure =
            |filter: PhaseFilter| RotatedTemplates::measure(mixture, factors, filter.bins);
        let rotated = filter.filter(|_| factors.rank() > 0).map(measure).transpose()?;
        self.follow_templates(rotated.map(Arc::new), Box::new(shares));
        Ok(self)
    }

    /// Adds to the phase filter partials whose frequencies are known. `advances(part, bins, frames)`
    /// gives the part's magnitudes times the expected turn of their phase since the frame before, as
    /// a complex number of at most unit size: `2·bins × frames.len()`, real parts above imaginary.
    #[must_use]
    pub fn with_phase_advances(
        mut self,
        advances: impl Fn(usize, usize, Range<usize>) -> DMatrix<f32> + Sync + 'a,
    ) -> Self {
        let Renderer { mixture, phase, .. } = &mut self.0;
        let filter =
            phase.take().or_else(|| PhaseFilter::new(mixture, MOVING_TOP_HZ, mixture.stft.bins()));
        *phase = filter.map(|filter| PhaseFilter { known: Some(Box::new(advances)), ..filter });
        self
    }

    /// Applies `filters` that were estimated from audio of the same rate and channels. Part `p`
    /// sits where their part `positions[p]` did; `shares` is as for the phase filter.
    pub fn with_filters(
        mut self,
        filters: &Filters,
        positions: &[usize],
        shares: impl Fn(Range<usize>) -> Vec<DMatrix<f32>> + Sync + 'a,
    ) -> Result<Self, Error> {
        for ((channels, own), kept) in self.0.groups.iter_mut().zip(&filters.spatial) {
            let Some(kept) = kept else { continue };
            let fits = positions.len() == self.0.mixture.parts && kept.channels == channels.len();
            let filter = kept.rearranged(positions).filter(|_| fits);
            let refusal = || Error::Invalid("the filters are of other channels or parts".into());
            *own = Some(filter.ok_or_else(refusal)?);
        }
        self.follow_templates(filters.templates.clone(), Box::new(shares));
        Ok(self)
    }

    /// The stems of `samples`, which add up to the audio there.
    pub fn split(&self, samples: Range<usize>) -> Result<Vec<Audio>, Error> {
        let Mixture { audio, parts, .. } = self.0.mixture;
        let mut signals = render::signals(&self.0, clip(samples, audio.frames()))?.into_iter();
        let channels = audio.channels.len();
        let stem =
            |_| Audio { rate: audio.rate, channels: signals.by_ref().take(channels).collect() };
        Ok((0..parts).map(stem).collect())
    }

    /// The estimates of [`with_stereo_filter`](Self::with_stereo_filter) and
    /// [`with_phase_filter`](Self::with_phase_filter).
    pub fn into_filters(self) -> Filters {
        Filters {
            spatial: self.0.groups.into_iter().map(|(_, filter)| filter).collect(),
            templates: self.0.phase.and_then(|phase| Some(phase.measured?.rotated)),
        }
    }

    /// The samples that the stems of `samples` depend on, once the filters are known. They begin
    /// at the centre of a frame, and may reach past the end of the audio.
    pub fn excerpt_for(stft: &Stft, samples: Range<usize>) -> Range<usize> {
        // Whole tasks, since the phase filter smooths each by itself.
        let task = frames_per_task(stft) * stft.hop();
        let context = (CONTEXT_WINDOWS + 1) * stft.window();
        let first = samples.start.saturating_sub(stft.window()) / task;
        let end = (samples.end + stft.window()).next_multiple_of(task);
        first.saturating_sub(1) * task..end + context
    }

    fn follow_templates(&mut self, rotated: Option<Arc<RotatedTemplates>>, shares: Box<Model<'a>>) {
        self.0.phase = rotated.filter(|_| self.0.mixture.parts > 1).map(|rotated| PhaseFilter {
            bins: rotated.bins,
            measured: Some(TemplateAdvances { rotated, shares }),
            known: None,
        });
    }
}

/// `None` if the `channels` do not tell the parts apart.
fn estimate_positions(
    mixture: &Mixture,
    channels: &Range<usize>,
) -> Result<Option<WienerFilter>, Error> {
    let bin_hz = mixture.stft.bin_hz(mixture.audio.rate);
    let [first_runs, mut other_runs] = plan_runs(mixture, 1);
    // A few frames are enough to rule the filter out, which saves analysing the others.
    let mut observations = Observations::new(channels.clone(), mixture.parts);
    observations.add(mixture, &first_runs)?;
    if covariance::shows_one_position(&observations, bin_hz) {
        return Ok(None);
    }
    // Where the parts take turns, it takes more frames to hear each of them.
    if let turns @ 2.. = observations.turns() {
        observations.frames.clear();
        other_runs = plan_runs(mixture, turns).concat();
    }
    observations.add(mixture, &other_runs)?;
    Ok(covariance::estimate(&observations, bin_hz))
}
