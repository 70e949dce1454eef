//! Running the network over one stretch of a recording.

use std::ops::Range;

use nalgebra::DMatrix;
use unbraid_dsp::{Recording, pick_peaks};
use unbraid_score::Note;

use super::bands::{self, BANDS, Filterbank, MEAN_RADIUS};
use super::network::{self, OUTPUTS};
use super::review::Review;
use super::{Candidate, DrumShare, HIT_RADIUS};
use crate::Result;
use crate::lineup::{CLASSES, Drum};

/// Frames of silence in front of a stretch, so that a hit at the very start is heard to begin.
const SILENT: usize = 8;

/// A hit of which the network is surer than the threshold.
#[derive(Clone, Copy)]
pub(super) struct Heard {
    pub(super) hit: Note,
    pub(super) probability: f32,
    /// Of the recording, counted from its start.
    pub(super) frame: usize,
    /// Of everything that sounds in that frame.
    pub(super) power: f32,
}

pub(super) struct Listener<'a> {
    recording: &'a Recording,
    drums: &'a [Drum<'a>],
    threshold: f32,
    filterbank: Filterbank,
    review: Option<Review>,
}

impl<'a> Listener<'a> {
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

    /// The hits in `frames`, judged against the sound around them as far as that lies in `piece`.
    /// Those frames are also added to any `share`.
    pub(super) fn hear(
        &self,
        frames: Range<usize>,
        piece: Range<usize>,
        share: Option<&mut DrumShare>,
    ) -> Result<Vec<Heard>> {
        let first = frames.start.saturating_sub(MEAN_RADIUS).max(piece.start);
        let end = (frames.end + MEAN_RADIUS).min(piece.end);
        let own = SILENT + frames.start - first..SILENT + frames.end - first;
        let audio = self.recording.read(first * self.hop()..end * self.hop())?;
        let power = self.filterbank.power(audio, SILENT);
        let outputs = network::run(&bands::views(&power));
        if let Some(share) = share {
            for frame in own.clone() {
                let shares = &outputs.as_slice()[frame * OUTPUTS..][CLASSES..OUTPUTS];
                share.push(&power.as_slice()[frame * BANDS..][..BANDS], shares);
            }
        }
        let mut candidates = peaks(&outputs);
        if let Some(review) = &self.review {
            candidates = review.judge(&candidates, &power, &outputs)?;
        }
        let accept = |Candidate { drum, position, probability }| {
            let position = f64::max(position, SILENT as f64);
            let column = position.round() as usize;
            let time = (first as f64 + position - SILENT as f64) * self.frame_seconds();
            (probability > self.threshold && own.contains(&column)).then(|| Heard {
                hit: self.drums[drum].hit(drum, time.min(self.recording.duration())),
                probability,
                frame: first + column - SILENT,
                power: power.column(column).sum(),
            })
        };
        Ok(candidates.into_iter().filter_map(accept).collect())
    }
}

/// Every peak of every class's probability, however low.
fn peaks(outputs: &DMatrix<f32>) -> Vec<Candidate> {
    let of_class = |drum: usize| {
        let curve: Vec<f32> = outputs.row(drum).iter().copied().collect();
        let peaks = pick_peaks(&curve, HIT_RADIUS).into_iter();
        peaks.map(move |peak| Candidate { drum, position: peak.position, probability: peak.height })
    };
    (0..CLASSES).flat_map(of_class).collect()
}
