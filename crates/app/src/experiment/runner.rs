//! Works through jobs on the threads of the current rayon pool.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::data::Material;
use super::job::Job;
use super::store::{Finished, Store};
use super::study::Experiment;
use crate::{Error, Progress, Result};
use unbraid_pipeline::Training;

/// By hash: each job's result, or why it failed.
pub(super) type Results = HashMap<String, Result<Finished, String>>;

/// By variant and seed.
type Models = HashMap<(Option<usize>, usize), Result<Training, String>>;

/// Does those of `jobs` that `store` lacks. Returns all results, and how many were there already.
pub(super) fn complete(
    experiment: &Experiment,
    jobs: &[&Job],
    store: &Store,
    progress: &dyn Progress,
) -> Result<(Results, usize)> {
    let mut results = Results::new();
    let mut seen = HashSet::new();
    let mut waiting = Vec::new();
    for &job in jobs {
        let Some(hash) = job.hash.as_ref().ok().filter(|&hash| seen.insert(hash)) else { continue };
        match store.load(hash) {
            Some(finished) => drop(results.insert(hash.clone(), Ok(finished))),
            None => waiting.push((job, hash.as_str())),
        }
    }
    let reused = results.len();
    let models = train_models(experiment, &waiting, progress)?;
    let next = AtomicUsize::new(0);
    let done = AtomicUsize::new(0);
    let queue = Queue { experiment, store, waiting, models, next, done, progress };
    // One loop to a thread: no more jobs are under way than there are threads, and a thread that
    // runs out of jobs joins in the parallel parts of the others'.
    for done in rayon::broadcast(|_| queue.work()) {
        results.extend(done?);
    }
    Ok((results, reused))
}

/// The joint models that `jobs` need, each trained once.
fn train_models(
    experiment: &Experiment,
    jobs: &[(&Job, &str)],
    progress: &dyn Progress,
) -> Result<Models> {
    let mut models = Models::new();
    for &(job, _) in jobs {
        let variant = job
            .variant
            .map(|variant| &experiment.variants[variant])
            .filter(|variant| variant.is_joint());
        if let (Some(variant), Entry::Vacant(entry)) =
            (variant, models.entry((job.variant, job.seed)))
        {
            entry
                .insert(contain(experiment.train_jointly(&variant.pipelines[job.seed], progress))?);
        }
    }
    Ok(models)
}

struct Queue<'a> {
    experiment: &'a Experiment,
    store: &'a Store,
    waiting: Vec<(&'a Job, &'a str)>,
    models: Models,
    next: AtomicUsize,
    done: AtomicUsize,
    progress: &'a dyn Progress,
}

impl Queue<'_> {
    fn work(&self) -> Result<Results> {
        let mut results = Results::new();
        let mut loaded: Option<(usize, Result<Material, String>)> = None;
        while let Some(&(job, hash)) = self.waiting.get(self.next.fetch_add(1, Relaxed)) {
            (self as &dyn Progress).checkpoint("", 0.0)?;
            let kept = loaded.take().filter(|(track, _)| *track == job.track);
            let (_, material) =
                loaded.insert(kept.unwrap_or_else(|| (job.track, self.experiment.load(job.track))));
            let training =
                self.models.get(&(job.variant, job.seed)).map(Result::as_ref).transpose();
            let result = match material.as_ref().and_then(|material| Ok((material, training?))) {
                Err(reason) => Err(reason.clone()),
                Ok((material, training)) => contain(
                    self.experiment.execute(job, hash, material, training, self.store, self),
                )
                .inspect_err(|_| self.next.store(self.waiting.len(), Relaxed))?,
            };
            results.insert(hash.to_owned(), result);
            self.done.fetch_add(1, Relaxed);
        }
        Ok(results)
    }
}

/// Makes an error the failure of one job, unless it is Ctrl-C or a full disk, which end the run.
fn contain<T>(result: Result<T>) -> Result<Result<T, String>> {
    use unbraid_audio::Error::Write;
    match result {
        Err(error @ (Error::Interrupted | Error::Write { .. } | Error::Audio(Write { .. }))) => {
            Err(error)
        }
        other => Ok(other.map_err(|error| error.to_string())),
    }
}

impl Progress for Queue<'_> {
    fn report(&self, _: &str, _: f64) -> ControlFlow<()> {
        let done = self.done.load(Relaxed);
        let all = self.waiting.len();
        self.progress.report(&format!("{done}/{all} jobs"), done as f64 / all as f64)
    }
}
