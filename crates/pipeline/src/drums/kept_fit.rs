//! A fit that is kept, so that hits can be added, removed and chosen without fitting again.

use std::ops::Range;
use std::sync::Arc;

use unbraid_audio::Recording;
use unbraid_drums::drum_set;
use unbraid_dsp::{Audio, Splitter};
use unbraid_score::{Note, Score};

use super::edits::{DRUMS, Fate, HitEdits};
use super::fit::SegmentFit;
use super::job::Job;
use super::plan::REST;
use super::recent::Recent;
use super::transfer::{STEMS, Transfer};
use crate::segments::{self, Segment};
use crate::{Progress, Result, Silent, StemShape};

/// Samples of each stem that are written to its temporary file at a time.
const BLOCK: usize = 1 << 19;
/// Segments whose stems are kept, which bounds the temporary files, and those that are prepared.
const BUFFERED: usize = 8;
const AHEAD: usize = 4;

/// The drums of a recording, fitted as by [`drums`](crate::drums()), from which stems are made on
/// demand: of any stretch, with hits added, removed or chosen as a stem of their own.
///
/// A segment's stems are made when they are needed, and buffered in temporary files. Edits
/// then move sound between them, by masks from the kept templates and activations. Calls wait for
/// each other there, so make them from threads outside the rayon pool.
pub struct KeptDrumFit<'a> {
    job: Job<'a>,
    hits: Score,
    names: Vec<String>,
    segments: Vec<(Segment, KeptSegment)>,
    /// The stems of the job for some segments, from their start and at the normalised level.
    buffered: Recent<Vec<Recording>>,
}

pub(super) struct KeptSegment {
    pub(super) index: usize,
    pub(super) has_band: bool,
    pub(super) fit: Option<SegmentFit>,
}

impl<'a> KeptDrumFit<'a> {
    /// The parts of `hits` are the drums of `job`.
    pub(super) fn new(
        job: Job<'a>,
        hits: &Score,
        segments: Vec<(Segment, KeptSegment)>,
    ) -> Result<Self> {
        let drums = drum_set::with_kit(None).into_iter().take(DRUMS).map(|drum| drum.name);
        let mut names: Vec<_> = drums.collect();
        let mut hits = hits.notes().to_vec();
        for hit in &mut hits {
            hit.part = job.plan.drums[hit.part].class.unwrap_or(DRUMS);
        }
        let hits = Score::new(Vec::new(), &names)?.with_notes(hits);
        names.push(REST.into());
        Ok(Self { job, hits, names, segments, buffered: Recent::new(BUFFERED) })
    }

    /// The hits that were found. The parts are `kick`, `snare`, `hihat`, `toms` and `cymbals`.
    pub fn hits(&self) -> &Score {
        &self.hits
    }

    /// The same with those of `edits` removed and added.
    pub fn edited_hits(&self, edits: &HitEdits) -> Result<Score> {
        let hits = self.with_fates(edits)?.into_iter().filter(|&(_, fate)| fate != Fate::Removed);
        Ok(self.hits.with_notes(hits.map(|(hit, _)| hit).collect()))
    }

    /// The names of all stems but the last, which has the selected hits: the drums and `rest`.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The indices of the stems that [`drums`](crate::drums()) gives. Without edits, the others are
    /// silent.
    pub fn fitted_stems(&self) -> Vec<usize> {
        let plan = &self.job.plan;
        let drums = plan.drums.iter().map(|drum| drum.class.unwrap_or(DRUMS));
        drums.chain((plan.stems.len() > plan.drums.len()).then_some(DRUMS)).collect()
    }

    /// The rate, channels and length of every stem.
    pub fn shape(&self) -> StemShape {
        self.job.recording.shape()
    }

    /// What the user should know about the result, as sentences.
    pub fn warnings(&self) -> &[String] {
        &self.job.plan.warnings
    }

    /// Makes the stems of a few segments from `frame` on, so that [`stems`](Self::stems) need not
    /// wait for them. It may run beside that.
    pub fn prepare(&self, frame: usize, progress: &dyn Progress) -> Result<()> {
        let coming = self.segments.iter().filter(|(segment, _)| frame < segment.samples.end);
        coming
            .take(AHEAD)
            .try_for_each(|(segment, kept)| self.unedited(segment, kept, progress).map(drop))
    }

    /// Those of `frames` that exist, of a stem for each of the [names](Self::names) and one for the
    /// selected hits. They add up to the recording.
    ///
    /// Away from any edit they are those of [`drums`](crate::drums()). An added hit takes the sound
    /// that its drum's template explains. That of a removed hit goes to whatever else sounds then.
    pub fn stems(&self, edits: &HitEdits, frames: Range<usize>) -> Result<Vec<Audio>> {
        let hits = self.with_fates(edits)?;
        let (found, added) = hits.split_at(self.hits.notes().len());
        let Job { stft, recording, .. } = &self.job;
        let places = self.fitted_stems();
        segments::join_range(
            &self.segments,
            self.shape(),
            STEMS,
            frames,
            |segment, kept, samples| {
                let stored = self.unedited(segment, kept, &Silent)?;
                let fit = kept.fit.as_ref();
                let transfer =
                    Transfer { job: &self.job, segment, fit, stored: &stored, places: &places };
                let excerpt = Splitter::excerpt_for(stft, samples.clone());
                let mut stems = transfer.apply(found, added, excerpt, samples)?;
                recording.restore_level_among(&mut stems, |stem| places.contains(&stem));
                Ok(stems)
            },
        )
    }

    /// The hits that were found, and then the added ones.
    fn with_fates(&self, edits: &HitEdits) -> Result<Vec<(Note, Fate)>> {
        let found = self.hits.notes();
        let fates = edits.fates(found.len(), self.job.recording.duration())?;
        Ok(found.iter().copied().chain(edits.added_notes(found)).zip(fates).collect())
    }

    fn unedited(
        &self,
        segment: &Segment,
        kept: &KeptSegment,
        progress: &dyn Progress,
    ) -> Result<Arc<Vec<Recording>>> {
        self.buffered.get(kept.index, || self.split(segment, kept, progress))
    }

    fn split(
        &self,
        segment: &Segment,
        kept: &KeptSegment,
        progress: &dyn Progress,
    ) -> Result<Vec<Recording>> {
        progress.checkpoint("writing", 0.0)?;
        let StemShape { rate, channels, .. } = self.shape();
        let empty = self.job.plan.stems.iter().map(|_| Recording::on_disk(rate, channels));
        let mut stems = empty.collect::<Result<Vec<_>, _>>()?;
        let observed = self.job.observe(segment, kept.has_band)?;
        self.job.split(observed, kept.fit.as_ref(), progress, |render| {
            let length = segment.samples.len();
            for start in (0..length).step_by(BLOCK) {
                let blocks = render(start..length.min(start + BLOCK))?;
                stems.iter_mut().zip(&blocks).try_for_each(|(stem, block)| stem.append(block))?;
            }
            Ok(())
        })?;
        Ok(stems)
    }
}
