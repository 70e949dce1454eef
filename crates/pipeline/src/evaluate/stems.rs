//! Estimated stems against true ones.

use unbraid_audio::Recording;
use unbraid_eval::{Pairing, evaluate};

use super::metric::{Metric, Scores, defined, mean};
use crate::{MismatchError, Result};

/// Samples of all the signals that are scored together (4 GB).
const MAX_SAMPLES: usize = 1_000_000_000;

/// What [`evaluate_stems`] gives.
pub const STEM_METRICS: [Metric; 6] =
    [Metric::Sdr, Metric::SiSdr, Metric::BssSdr, Metric::Sir, Metric::Sar, Metric::Nsdr];

/// Turns recordings into the mono signals that are scored, all in the same way and to one length.
#[derive(Clone, Copy)]
struct Downmix {
    frames: usize,
    first_channel_only: bool,
}

impl Downmix {
    /// The mean of the channels, unless that would cancel one of `references`. It will be applied
    /// to `signals` recordings in all.
    fn suiting(references: &[&Recording], signals: usize) -> Result<Self> {
        let frames = references.iter().map(|reference| reference.frames()).max().unwrap_or(0);
        if frames.saturating_mul(signals) > MAX_SAMPLES {
            return Err(
                MismatchError::TooLongToScore { signals, frames, limit: MAX_SAMPLES }.into()
            );
        }
        let energy = |signal: &[f32]| signal.iter().map(|sample| sample * sample).sum::<f32>();
        let mut first_channel_only = false;
        for reference in references.iter().filter(|reference| reference.channel_count() > 1) {
            let mut mixed = 0.0;
            let mut first = 0.0;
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
    fn apply(self, recording: &Recording) -> Result<Vec<f32>> {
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

    fn apply_all(self, recordings: &[&Recording]) -> Result<Vec<Vec<f32>>> {
        recordings.iter().map(|recording| self.apply(recording)).collect()
    }
}

/// Scores `estimates` against the named `references`, as mono and over the references' length.
/// NSDR needs the `mixture`. Also returns the index of the estimate paired with each reference.
pub fn evaluate_stems(
    references: &[(&str, &Recording)],
    estimates: &[&Recording],
    mixture: Option<&Recording>,
    pairing: Pairing,
) -> Result<(Scores, Vec<usize>)> {
    let (names, references): (Vec<&str>, Vec<&Recording>) = references.iter().copied().unzip();
    let all = [&references, estimates, mixture.as_slice()].concat();
    if let Some(other) = all.iter().find(|other| other.rate() != all[0].rate()) {
        return Err(MismatchError::Rate { found: other.rate(), expected: all[0].rate() }.into());
    }
    let downmix = Downmix::suiting(&references, all.len())?;
    let mixture = mixture.map(|mixture| downmix.apply(mixture)).transpose()?;
    let references = downmix.apply_all(&references)?;
    let results =
        evaluate(&references, &downmix.apply_all(estimates)?, mixture.as_deref(), pairing)?;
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
