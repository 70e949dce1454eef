//! A recording alone in, one stem per component or group of components out.

mod grouping;
mod learn;
mod settings;

use std::ops::Range;

use nalgebra::DMatrix;
use unbraid_audio::Recording;
use unbraid_dsp::Splitter;
use unbraid_nmf::Factors;

use self::learn::Learned;
pub use self::settings::{BlindRecipe, BlindSettings};
use crate::analysis::FittedModel;
use crate::segments::{self, Joiner};
use crate::settings::Preset;
use crate::spectrogram::Spectrogram;
use crate::{Analysis, Progress, Result, StemSink};

/// Splits `recording` into the components of a factorisation, loudest first, or into
/// `settings.sources` groups of components that sound alike, and sends them to `sink`.
///
/// The stems have the recording's rate, channels and length, and add up to it. A component keeps
/// its template throughout, however long the recording is.
pub fn blind(
    recording: &Recording,
    settings: &BlindSettings,
    sink: &mut dyn StemSink,
    progress: &dyn Progress,
) -> Result<Analysis> {
    let settings = &settings.rebased()?;
    settings.check()?;
    let recording = &recording.normalised()?;
    let stft = settings.stft.plan(recording.rate())?;
    let names = match settings.sources {
        Some(sources) => numbered("source", sources, 1),
        None => numbered("component", settings.components, 2),
    };
    let mut joiner = Joiner::begin(sink, &names, recording)?;
    let segments = segments::plan_evenly(recording, settings.segment);
    let learning = 0.6 / segments.len() as f64;
    let overview = learn::overview(recording, segments.len())?;
    let learned = Learned::from(&overview, &stft, settings, &progress.within(0.0..learning))?;
    drop(overview);
    let stem_of =
        grouping::stems(&learned.fitted.fit.factors, learned.spectrogram.bin_hz, settings.sources);
    let shares = |factors: &Factors, frames: Range<usize>| {
        let h = factors.activations().columns_range(frames);
        let mut shares = vec![DMatrix::zeros(h.nrows(), h.ncols()); names.len()];
        stem_of.iter().enumerate().for_each(|(k, &stem)| shares[stem].set_row(k, &h.row(k)));
        shares
    };

    let progress: &dyn Progress = &progress.within(learning..1.0);
    for segment in &segments {
        let progress: &dyn Progress = &progress.within(segment.share.clone());
        let audio = recording.read(segment.samples.clone())?;
        let applied = (segments.len() > 1).then(|| {
            let spectrogram =
                Spectrogram::of(&audio, segment.samples.start, &stft, &settings.stft)?;
            learned.apply(spectrogram, settings, &progress.within(0.0..0.4))
        });
        let applied = applied.transpose()?;
        let fitted = applied.as_ref().unwrap_or(&learned.fitted);
        let model = |frames| fitted.decode(frames, |frames| shares(&fitted.fit.factors, frames));
        let splitter = Splitter::new(&audio, &stft, names.len(), settings.mask_exponent, model)?
            .with_stereo_filter(settings.stereo_filter)?;
        joiner.write(
            segment,
            &progress.within(0.4..1.0),
            |samples| Ok(splitter.split(samples)?),
        )?;
    }

    let Learned { spectrogram, start, fitted, .. } = learned;
    let fit = fitted.fit;
    let model = FittedModel {
        labels: stem_of.iter().map(|&stem| names[stem].clone()).collect(),
        spectrogram,
        start,
        fitted: fit.factors,
        trace: fit.trace,
        loss: Some(settings.nmf.loss),
    };
    Ok(Analysis { model: Some(model), ..Analysis::default() })
}

/// `word_1` to `word_count`, with at least `digits` digits and all of one length.
fn numbered(word: &str, count: usize, digits: usize) -> Vec<String> {
    let digits = digits.max(count.to_string().len());
    (1..=count).map(|number| format!("{word}_{number:0digits$}")).collect()
}
