//! A parallel map whose worker threads spin briefly instead of sleeping.
//!
//! A rayon thread that runs out of work sleeps within microseconds. On a busy virtual machine,
//! waking it takes as long as a pass over the data, and a fit runs hundreds of passes in a row.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use rayon::Yield;
use rayon::prelude::*;

/// How long an idle worker polls for more work. Set by hand to outlast the gap between two passes.
const SPIN_TIME: Duration = Duration::from_micros(500);

/// Entries of a matrix in one task; fixed, so that sums do not depend on the thread count.
pub(crate) const CHUNK: usize = 1 << 14;

/// Maps `tasks` on the current rayon pool. They are begun in order, and the results keep that order.
///
/// Unlike rayon's own iterators, it keeps the threads awake for half a millisecond afterwards, which
/// pays when short parallel passes follow each other.
/// `work` must not use the pool itself, since threads wait for it without taking other jobs.
pub fn parallel_map<T: Send, R: Send>(
    tasks: impl ExactSizeIterator<Item = T> + Send,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let threads = rayon::current_num_threads().min(tasks.len());
    if threads <= 1 {
        return tasks.map(work).collect();
    }
    let mut results: Vec<_> = (0..tasks.len()).map(|_| None).collect();
    let queue = Mutex::new(tasks.zip(&mut results));
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    run_on_threads(threads, || {
        while let Some((task, result)) = next() {
            *result = Some(work(task));
        }
    });
    drop(queue);
    results.into_iter().flatten().collect()
}

fn run_on_threads(threads: usize, run_tasks: impl Fn() + Sync) {
    let caller = rayon::current_thread_index();
    let running = AtomicUsize::new(0);
    (0..threads).into_par_iter().with_max_len(1).for_each(|_| {
        let guard = RunningGuard::count(&running);
        run_tasks();
        drop(guard);
        while running.load(Relaxed) > 0 {
            std::thread::yield_now();
        }
        let worker = rayon::current_thread_index();
        if worker != caller {
            rayon::spawn(move || spin(worker));
        }
    });
}

/// Spins on the thread `worker` until it finds another job, or for [`SPIN_TIME`].
fn spin(worker: Option<usize>) {
    let deadline = Instant::now() + SPIN_TIME;
    let is_worker = rayon::current_thread_index() == worker;
    while is_worker && Instant::now() < deadline && rayon::yield_now() == Some(Yield::Idle) {
        std::thread::yield_now();
    }
}

/// Counts a thread as running until it is done or panics.
struct RunningGuard<'a>(&'a AtomicUsize);

impl<'a> RunningGuard<'a> {
    fn count(running: &'a AtomicUsize) -> Self {
        running.fetch_add(1, Relaxed);
        Self(running)
    }
}

impl Drop for RunningGuard<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Relaxed);
    }
}
