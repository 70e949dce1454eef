//! One method on one track with one seed: what it depends on, and doing it.

use rayon::prelude::*;
use serde_json::json;
use unbraid_audio::{Encoding, Recording};

use super::data::{Material, Track};
use super::measure::measure;
use super::store::{Finished, Record, Store, hash_file, hash_text};
use super::study::Experiment;
use super::task::unsuitable_track;
use crate::{Analysis, Progress, Report, Result, StemFiles, StemSink};
use unbraid_pipeline::Training;
use unbraid_pipeline::evaluate::Metric;
use unbraid_pipeline::trace_csv;

pub(super) const STEMS: &str = "stems";
/// Methods that the report can switch between.
pub(super) const MAX_TAKES: usize = 32;
pub(super) const TRACE: &str = "trace.csv";
const TRUTH: &str = "true stems";

#[derive(Debug)]
pub(super) struct Job {
    pub(super) track: usize,
    /// `None` for the job that only shows the true stems in the report.
    pub(super) variant: Option<usize>,
    /// An index into the seeds.
    pub(super) seed: usize,
    is_shown: bool,
    /// Or why the track cannot be read.
    pub(super) hash: Result<String, String>,
}

impl Experiment {
    /// Every job, track by track.
    pub(super) fn jobs(&self) -> Result<Vec<Job>> {
        let config = &self.config;
        // A rebuilt program may compute something else, even under the same version.
        let program = crate::program::path().and_then(|path| hash_file(&path).ok());
        let keeps_losses = config.metrics.contains(&Metric::IterationsToBaseline);
        let study = json!([
            env!("CARGO_PKG_VERSION"),
            program,
            config.task,
            config.data.seconds,
            config.data.drums
        ]);
        let inputs: Vec<_> = self.tracks.par_iter().map(hash_inputs).collect();
        let all_inputs = hash_text(&json!(inputs.iter().flatten().collect::<Vec<_>>()).to_string());
        let mut runs = Vec::new();
        for (index, variant) in self.variants.iter().enumerate() {
            let trained_on = variant.is_joint().then_some(&all_inputs);
            for (seed, pipeline) in variant.pipelines.iter().enumerate() {
                let run = json!([
                    pipeline.settings()?,
                    variant.given,
                    trained_on,
                    config.output.stems,
                    keeps_losses
                ]);
                runs.push((Some(index), seed, hash_text(&run.to_string())));
            }
        }
        runs.push((None, 0, TRUTH.into()));

        let mut jobs = Vec::new();
        for (track, inputs) in inputs.iter().enumerate() {
            let has_stems =
                self.tracks[track].files.as_ref().is_ok_and(|files| !files.stems.is_empty());
            for &(variant, seed, ref run) in &runs {
                let is_shown =
                    track < config.output.report_tracks && seed == 0 && variant < Some(MAX_TAKES);
                let hash = inputs
                    .clone()
                    .map(|inputs| hash_text(&json!([study, inputs, run, is_shown]).to_string()));
                if variant.is_some() || is_shown && has_stems {
                    jobs.push(Job { track, variant, seed, is_shown, hash });
                }
            }
        }
        Ok(jobs)
    }

    /// The name of the job's method.
    pub(super) fn method_of(&self, job: &Job) -> &str {
        job.variant.map_or(TRUTH, |variant| &self.variants[variant].name)
    }

    /// Does `job` and stores it under `hash`.
    pub(super) fn execute(
        &self,
        job: &Job,
        hash: &str,
        material: &Material,
        training: Option<&Training>,
        store: &Store,
        progress: &dyn Progress,
    ) -> Result<Finished> {
        let Some(variant) = job.variant.map(|variant| &self.variants[variant]) else {
            return store.save(hash, |output| {
                let take =
                    send(&material.stems, Report::default())?.write_take(output, None, "")?;
                Ok(Record { take: Some(take), ..Record::default() })
            });
        };
        let pipeline = &variant.pipelines[job.seed];
        let outcome = pipeline.run(
            material,
            &variant.given,
            training.map(|training| &training.model),
            progress,
        )?;
        let scores = measure(&self.config, material, &outcome, &variant.given)?;
        let analysis = outcome.analysis.as_ref();
        let trace = analysis.and_then(Analysis::trace);
        let mut record =
            Record { scores, warnings: material.warnings.clone(), ..Record::default() };
        record.warnings.extend_from_slice(analysis.map_or(&[], Analysis::warnings));
        if self.config.metrics.contains(&Metric::IterationsToBaseline) {
            record.losses = trace.map_or(Vec::new(), |trace| trace.loss().to_vec());
            record
                .losses
                .truncate(record.losses.iter().take_while(|loss| loss.is_finite()).count());
        }
        store.save(hash, |output| {
            if self.config.output.stems {
                send(&outcome.stems, StemFiles::new(output, STEMS, Encoding::WavFloat))?
                    .finish()?;
            }
            if job.is_shown {
                let report = send(&outcome.stems, Report::default())?;
                let mut take =
                    report.write_take(output, analysis, &pipeline.settings()?.to_string())?;
                training
                    .into_iter()
                    .for_each(|training| take.add_curves("joint ", &training.trace));
                record.take = Some(take);
                trace.map_or(Ok(()), |trace| {
                    output.write(TRACE, trace_csv(trace, "iteration", 1))
                })?;
            }
            Ok(record)
        })
    }
}

/// Of the files' contents, so that neither their place nor their dates matter.
fn hash_inputs(track: &Track) -> Result<String, String> {
    let files = track.files.as_ref().map_err(String::clone)?.all();
    let hashes =
        files.iter().map(|(role, path)| Ok((role, hash_file(path)?))).collect::<Result<Vec<_>>>();
    hashes.map(|hashes| hash_text(&json!(hashes).to_string())).map_err(|error| error.to_string())
}

/// Hands `stems` to `sink` in one block.
fn send<S: StemSink>(stems: &[(String, Recording)], mut sink: S) -> Result<S> {
    let (_, first) =
        stems.first().ok_or_else(|| unsuitable_track("no stem came out of this track"))?;
    sink.begin(&stems.iter().map(|(name, _)| name.clone()).collect::<Vec<_>>(), first.shape())?;
    sink.write(
        &stems
            .iter()
            .map(|(_, stem)| stem.read(0..first.frames()))
            .collect::<Result<Vec<_>, _>>()?,
    )?;
    Ok(sink)
}
