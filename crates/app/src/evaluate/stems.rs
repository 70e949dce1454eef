//! Estimated stems against true ones.

use unbraid_dsp::Recording;
use unbraid_eval::{Pairing, evaluate};

use super::metric::{Metric, Scores, defined, mean};
use crate::{Error, Result};

/// Samples of all the signals that are scored together (4 GB).
const MAX_SAMPLES: usize = 1_000_000_000;

pub(crate) const STEM_METRICS: [Metric; 6] =
    [Metric::Sdr, Metric::SiSdr, Metric::BssSdr, Metric::Sir, Metric::Sar, Metric::Nsdr];

/// Turns recordings into the mono signals that are scored, all in the same way and to one length.
#[derive(Clone, Copy)]
pub(crate) struct Downmix {
    frames: usize,
    first_channel_only: bool,
}

impl Downmix {
    /// The mean of the channels, unless that would cancel one of `references`. It will be applied
    /// to `signals` recordings in all.
    pub(crate) fn suiting(references: &[&Recording], signals: usize) -> Result<Self> {
        let frames = references.iter().map(|reference| reference.frames()).max().unwrap_or(0);
        if frames.saturating_mul(signals) > MAX_SAMPLES {
            return Err(Error::Mismatch(format!(
                "{signals} signals of {frames} samples are over the limit of {MAX_SAMPLES} samples \
                 that are scored at once; score an excerpt"
            )));
        }
        let energy = |signal: &[f32]| signal.iter().map(|sample| sample * sample).sum::<f32>();
        let mut first_channel_only = false;
        for reference in references.iter().filter(|reference| reference.channel_count() > 1) {
            let (mut mixed, mut first) = (0.0, 0.0);
            for block in reference.blocks() {
                let block = block?;
                mixed += energy(&block.to_mono());
                first += energy(&block.channels()[0]);
            }
            first_channel_only |= mixed < 1e-3 * first;
        }
        Ok(Self { frames, first_channel_only })
    }

    /// `recording`, cut or padded with silence to the references' length.
    pub(crate) fn apply(self, recording: &Recording) -> Result<Vec<f32>> {
        let mut signal = Vec::with_capacity(self.frames.max(recording.frames()));
        for block in recording.blocks() {
            let block = block?;
            signal.extend(if self.first_channel_only {
                block.channels()[0].clone()
            } else {
                block.to_mono()
            });
        }
        signal.resize(self.frames, 0.0);
        Ok(signal)
    }

    pub(crate) fn apply_all(self, recordings: &[&Recording]) -> Result<Vec<Vec<f32>>> {
        recordings.iter().map(|recording| self.apply(recording)).collect()
    }
}

/// The scores of the stems called `names`, whose mean is the overall score, and the index of the
/// estimate that each was paired with.
pub(crate) fn score_stems(
    names: &[&str],
    references: &[Vec<f32>],
    estimates: &[Vec<f32>],
    mixture: Option<&[f32]>,
    pairing: Pairing,
) -> Result<(Scores, Vec<usize>)> {
    let results = evaluate(references, estimates, mixture, pairing)?;
    let mut scores = Scores::default();
    for (&name, result) in names.iter().zip(&results) {
        let values =
            [result.sdr, result.si_sdr, result.bss_sdr, result.sir, result.sar, result.nsdr];
        scores.stems.push((name.to_owned(), defined(STEM_METRICS.into_iter().zip(values))));
    }
    let over_stems =
        |metric| mean(scores.stems.iter().filter_map(|(_, figures)| figures.get(&metric).copied()));
    scores.overall = defined(STEM_METRICS.map(|metric| (metric, over_stems(metric))));
    Ok((scores, results.iter().map(|result| result.estimate).collect()))
}
