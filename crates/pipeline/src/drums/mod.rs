//! A recording with drums in, a stem per drum and a list of hits out.

mod beats;
mod curves;
mod drum_fit;
mod edits;
mod fit;
mod job;
mod plan;
mod problem;
mod recent;
mod settings;
mod stems;
mod transcription;
mod transfer;

use unbraid_audio::Recording;
use unbraid_drums::Kit;
use unbraid_score::Score;

pub use self::beats::{BeatSettings, Beats, find_beats};
use self::curves::Curves;
pub use self::drum_fit::DrumFit;
pub use self::edits::HitEdits;
use self::job::Job;
use self::plan::Plan;
pub use self::settings::{
    Adaptation, Band, DrumModelSettings, DrumRecipe, DrumSettings, Envelope, HitSettings,
};
pub use self::transcription::Transcription;
use crate::segments::Joiner;
use crate::{Analysis, Progress, Result, Start, StemSink};

/// The stem for what is not drums.
const REST: &str = "rest";

/// Splits `recording` into one stem per drum, sends them to `sink`, and says what was played.
///
/// The stems are `kick`, `snare` and `hihat`, then any other drums that are struck, then `rest` if
/// other instruments play. They have the recording's rate, channels and length, and add up to it.
/// `kit` holds strokes on the same drums, and `known` the hits, as [`Score::read_onsets`] gives
/// them; neither is needed.
pub fn drums(
    recording: &Recording,
    kit: Option<&Kit>,
    known: Option<&Score>,
    settings: &DrumSettings,
    sink: &mut dyn StemSink,
    progress: &dyn Progress,
) -> Result<Transcription> {
    let job = Job::new(recording, kit, known, settings, &progress.within(0.0..0.3))?;
    let mut joiner = Joiner::begin(sink, &job.plan.stems, &job.recording)?;
    let mut view = None;
    let mut curves = Curves::new(job.plan.drums.len(), job.axes().hop());
    let progress: &dyn Progress = &progress.within(0.3..1.0);
    for (segment, has_band) in &job.plan.segments {
        let progress: &dyn Progress = &progress.within(segment.share.clone());
        let observed = job.observe(segment, *has_band)?;
        let fit = job.fit(segment, &observed, &mut curves, &progress.within(0.0..0.35))?;
        let spectrogram =
            job.split(observed, fit.as_ref(), &progress.within(0.35..0.7), |render| {
                joiner.write(segment, &progress.within(0.7..1.0), render)
            })?;
        if let (None, Some(fit)) = (&view, &fit) {
            view = Some(fit.view(spectrogram, &job.pooling)?);
        }
    }

    let Job { plan, settings, .. } = job;
    let Plan { drums, hits, warnings, .. } = plan;
    let mut hits = if settings.activations == Start::Random {
        curves.hits(&drums, &settings.hits)
    } else {
        hits
    };
    // A list of hits without velocities is read with one for all.
    let has_velocities = known.is_some() && hits.iter().any(|hit| hit.velocity != hits[0].velocity);
    if !has_velocities {
        curves.set_velocities(&mut hits);
    }
    let hits = Score::new(Vec::new(), drums.into_iter().map(|drum| drum.name))?.with_notes(hits);
    let analysis =
        Analysis { notes: Some(hits.clone()), model: view, warnings, ..Analysis::default() };
    Ok(Transcription { hits, curves, analysis })
}
