//! Works through jobs on the threads of the current rayon pool.

use std::collections::{HashMap, HashSet};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::Experiment;
use super::data::Material;
use super::job::Job;
use super::store::{Finished, Store};
use crate::{Error, Progress, Result};

/// By hash: each job's result, or why it failed.
pub(super) type Results = HashMap<String, Result<Finished, String>>;

/// Does those of `jobs` that `store` lacks. Returns all results, and how many were there already.
pub(super) fn complete(
    experiment: &Experiment,
    jobs: &[&Job],
    store: &Store,
    progress: &dyn Progress,
) -> Result<(Results, usize)> {
    let (mut results, mut seen, mut waiting) = (Results::new(), HashSet::new(), Vec::new());
    for &job in jobs {
        let Some(hash) = job.hash.as_ref().ok().filter(|&hash| seen.insert(hash)) else { continue };
        match store.load(hash) {
            Some(finished) => drop(results.insert(hash.clone(), Ok(finished))),
            None => waiting.push((job, hash.as_str())),
        }
    }
    let reused = results.len();
    let queue = Queue {
        experiment,
        store,
        waiting,
        next: AtomicUsize::new(0),
        done: AtomicUsize::new(0),
        progress,
    };
    // One loop to a thread: no more jobs are under way than there are threads, and a thread that
    // runs out of jobs joins in the parallel parts of the others'.
    for done in rayon::broadcast(|_| queue.work()) {
        results.extend(done?);
    }
    Ok((results, reused))
}

struct Queue<'a> {
    experiment: &'a Experiment,
    store: &'a Store,
    waiting: Vec<(&'a Job, &'a str)>,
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
            let result = match material {
                Err(reason) => Err(reason.clone()),
                Ok(material) => {
                    match self.experiment.execute(job, hash, material, self.store, self) {
                        Ok(finished) => Ok(finished),
                        Err(error) if ends_the_run(&error) => {
                            self.next.store(self.waiting.len(), Relaxed);
                            return Err(error);
                        }
                        Err(error) => Err(error.to_string()),
                    }
                }
            };
            results.insert(hash.to_owned(), result);
            self.done.fetch_add(1, Relaxed);
        }
        Ok(results)
    }
}

/// A full disk, like Ctrl-C, is no fault of one job.
fn ends_the_run(error: &Error) -> bool {
    matches!(
        error,
        Error::Interrupted | Error::Write { .. } | Error::Audio(unbraid_dsp::Error::Write { .. })
    )
}

impl Progress for Queue<'_> {
    fn report(&self, _: &str, _: f64) -> ControlFlow<()> {
        let (done, all) = (self.done.load(Relaxed), self.waiting.len());
        self.progress.report(&format!("{done}/{all} jobs"), done as f64 / all as f64)
    }
}
