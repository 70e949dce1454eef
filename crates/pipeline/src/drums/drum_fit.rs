//! The fit of the drums in a recording, segment by segment.

use unbraid_audio::Recording;
use unbraid_drums::Kit;
use unbraid_score::Score;

use super::curves::Curves;
use super::fit::SegmentFit;
use super::job::{Job, Observed};
use super::kept_fit::{KeptDrumFit, KeptSegment};
use super::plan::Plan;
use super::settings::DrumSettings;
use super::transcription::Transcription;
use crate::segments::{Joiner, Segment};
use crate::{Analysis, Error, Progress, Result, Start, StemSink};

/// The share of the job's work that finds the hits.
const DETECTING: f64 = 0.3;
/// The share of a segment's work that is its fit; the rest makes its stems.
const FITTING: f64 = 0.35;

/// Splits `recording` into one stem per drum, sends them to `sink`, and says what was played.
/// This is [`DrumFit::new`] and [`DrumFit::write`] in one call.
pub fn drums(
    recording: &Recording,
    kit: Option<&Kit>,
    known: Option<&Score>,
    settings: &DrumSettings,
    sink: &mut dyn StemSink,
    progress: &dyn Progress,
) -> Result<Transcription> {
    DrumFit::new(recording, kit, known, settings, progress)?.write(sink, progress)
}

/// The hits of a recording. Its segments are then fitted one by one, either to
/// [`write`](Self::write) their stems in bounded memory, or to [`keep`](Self::keep) them.
pub struct DrumFit<'a> {
    job: Job<'a>,
    /// Whether the hits were given with their velocities.
    has_velocities: bool,
}

struct FittedSegment<'a> {
    segment: &'a Segment,
    has_band: bool,
    observed: Observed,
    fit: Option<SegmentFit>,
}

impl<'a> DrumFit<'a> {
    /// Checks the settings and finds the hits. It shares the samples of `recording`.
    ///
    /// `kit` holds strokes on the same drums, and `known` the hits, as [`Score::read_onsets`] gives
    /// them; neither is needed.
    pub fn new(
        recording: &Recording,
        kit: Option<&'a Kit>,
        known: Option<&Score>,
        settings: &DrumSettings,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let job = Job::new(recording, kit, known, settings, &progress.within(0.0..DETECTING))?;
        // A list of hits without velocities is read with one for all.
        let hits = &job.plan.hits;
        let has_velocities =
            known.is_some() && hits.iter().any(|hit| hit.velocity != hits[0].velocity);
        Ok(Self { job, has_velocities })
    }

    /// Sends the stems to `sink`: `kick`, `snare` and `hihat`, then any other drums that are
    /// struck, then `rest` if other instruments play. They have the recording's rate, channels and
    /// length, and add up to it.
    pub fn write(self, sink: &mut dyn StemSink, progress: &dyn Progress) -> Result<Transcription> {
        let job = &self.job;
        let mut joiner = Joiner::begin(sink, &job.plan.stems, &job.recording)?;
        let mut model = None;
        let (hits, curves) = self.fit_segments(progress, |fitted, progress| {
            let FittedSegment { segment, observed, fit, .. } = fitted;
            let spectrogram =
                job.split(observed, fit.as_ref(), &progress.within(0.0..0.5), |render| {
                    joiner.write(segment, &progress.within(0.5..1.0), render)
                })?;
            if let (None, Some(fit)) = (&model, &fit) {
                model = Some(fit.view(spectrogram, &job.pooling)?);
            }
            Ok(())
        })?;
        let warnings = self.job.plan.warnings;
        let analysis =
            Analysis { notes: Some(hits.clone()), model, warnings, ..Analysis::default() };
        Ok(Transcription { hits, curves, analysis })
    }

    /// Keeps the fit, for stems of any stretch with hits added, removed or chosen. That needs an
    /// informed start, and no drums but kick, snare, hi-hat, toms and cymbals.
    pub fn keep(self, progress: &dyn Progress) -> Result<KeptDrumFit<'a>> {
        if self.job.settings.activations == Start::Random {
            let problem = "hits can be edited only in a fit that began with them; make \
                `activations` informed";
            return Err(Error::conflict("activations", problem));
        }
        if let Some(drum) = self.job.plan.drums.iter().find(|drum| drum.class.is_none()) {
            let problem = format!("hits on `{}` cannot be edited; leave that drum out", drum.name);
            return Err(Error::conflict("kit", problem));
        }
        let mut segments = Vec::new();
        let (hits, _) = self.fit_segments(progress, |fitted, _| {
            let FittedSegment { segment, has_band, fit, .. } = fitted;
            segments.push((segment.clone(), KeptSegment { index: segments.len(), has_band, fit }));
            Ok(())
        })?;
        KeptDrumFit::new(self.job, &hits, segments)
    }

    /// Hands each segment to `consume` as soon as it is fitted, and returns the hits with their
    /// velocities, and each drum's strength over time.
    fn fit_segments(
        &self,
        progress: &dyn Progress,
        mut consume: impl FnMut(FittedSegment, &dyn Progress) -> Result<()>,
    ) -> Result<(Score, Curves)> {
        let job = &self.job;
        let Plan { drums, hits, segments, .. } = &job.plan;
        let mut curves = Curves::new(drums.len(), job.axes().hop());
        let progress: &dyn Progress = &progress.within(DETECTING..1.0);
        for &(ref segment, has_band) in segments {
            let progress: &dyn Progress = &progress.within(segment.share.clone());
            let observed = job.observe(segment, has_band)?;
            let fit = job.fit(segment, &observed, &mut curves, &progress.within(0.0..FITTING))?;
            let fitted = FittedSegment { segment, has_band, observed, fit };
            consume(fitted, &progress.within(FITTING..1.0))?;
        }
        let mut hits = match job.settings.activations {
            Start::Random => curves.hits(drums, &job.settings.hits),
            Start::Informed => hits.clone(),
        };
        if !self.has_velocities {
            curves.set_velocities(&mut hits);
        }
        let parts = Score::new(Vec::new(), drums.iter().map(|drum| &drum.name))?;
        Ok((parts.with_notes(hits), curves))
    }
}
