//! Running the network over one stretch of a recording.

use std::ops::Range;

use unbraid_audio::Recording;
use unbraid_score::Note;

use super::articulation;
use super::bands::Filterbank;
use super::candidates::{self, Candidate};
use super::features::{self, MEAN_RADIUS};
use super::network::{self, HAS_BAND, HAS_DRUMS, OUTPUTS, SHARE};
use super::review::Review;
use super::share::DrumShare;
use crate::Result;
use crate::drum_set::{CLASSES, Drum};

/// Frames of silence in front of a stretch, so that a hit at the very start has an onset.
const SILENT: usize = 8;
/// The least probability that drums play at all around a hit. Set by hand, not tuned.
const MIN_PRESENCE: f32 = 0.4;

/// A hit whose probability exceeds the threshold.
#[derive(Clone, Copy)]
pub(super) struct Detection {
    pub(super) hit: Note,
    pub(super) probability: f32,
    /// Of the recording, counted from its start.
    pub(super) frame: usize,
    /// Of everything that sounds in that frame.
    pub(super) power: f32,
    /// For a tom, in octaves.
    pub(super) pitch: f32,
}

pub(super) struct OnsetDetector<'a> {
    recording: &'a Recording,
    drums: &'a [Drum<'a>],
    threshold: f32,
    filterbank: Filterbank,
    review: Option<Review>,
}

impl<'a> OnsetDetector<'a> {
    pub(super) fn new(recording: &'a Recording, drums: &'a [Drum], threshold: f32) -> Result<Self> {
        let filterbank = Filterbank::new(recording.rate())?;
        let review = Review::of_kit(drums, &filterbank, recording.rate())?;
        Ok(Self { recording, drums, threshold, filterbank, review })
    }

    /// Samples from one frame to the next.
    pub(super) fn hop(&self) -> usize {
        self.filterbank.stft.hop()
    }

    pub(super) fn frame_seconds(&self) -> f64 {
        self.hop() as f64 / f64::from(self.recording.rate())
    }

    pub(super) fn frame_count(&self) -> usize {
        self.filterbank.stft.frame_count(self.recording.frames())
    }

    /// The hits in `frames`. The network sees the sound around them as far as it lies in `piece`.
    /// Those frames are also added to any `share`.
    pub(super) fn detect(
        &self,
        frames: Range<usize>,
        piece: Range<usize>,
        share: Option<&mut DrumShare>,
    ) -> Result<Vec<Detection>> {
        let first = frames.start.saturating_sub(MEAN_RADIUS).max(piece.start);
        let end = (frames.end + MEAN_RADIUS).min(piece.end);
        let own = SILENT + frames.start - first..SILENT + frames.end - first;
        let audio = self.recording.read(first * self.hop()..end * self.hop())?;
        let bands = self.filterbank.analyse(audio, SILENT);
        let outputs = network::run(&features::views(&bands));
        let power = bands.power;
        let columns = outputs.as_slice().as_chunks::<OUTPUTS>().0;
        if let Some(share) = share {
            for frame in own.clone() {
                let column = &columns[frame];
                share.push(power.column(frame).sum(), column[HAS_BAND], &column[SHARE..]);
            }
        }
        let mut candidates = candidates::find(&outputs);
        if let Some(review) = &self.review {
            candidates = review.revise(&candidates, &power, &outputs)?;
        }
        let accept = |Candidate { drum, position, probability }| {
            let position = f64::max(position, SILENT as f64);
            let column = position.round() as usize;
            let time = (first as f64 + position - SILENT as f64) * self.frame_seconds();
            let outputs = columns.get(column).filter(|_| own.contains(&column))?;
            // The network's verdict does not cover drums that only the user's kit has.
            let has_drums = outputs[HAS_DRUMS] > MIN_PRESENCE || drum >= CLASSES;
            (probability > self.threshold && has_drums).then(|| {
                let mut hit = self.drums[drum].hit(drum, time.min(self.recording.duration()));
                if drum < CLASSES {
                    hit.pitch = articulation::key(drum, outputs);
                }
                Detection {
                    hit,
                    probability,
                    frame: first + column - SILENT,
                    power: power.column(column).sum(),
                    pitch: articulation::tom_pitch(&power, columns, column),
                }
            })
        };
        Ok(candidates.into_iter().filter_map(accept).collect())
    }
}
