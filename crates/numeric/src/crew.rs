//! Sharing out tasks without letting a thread fall asleep.
//!
//! A rayon thread that runs out of work sleeps within microseconds. On a busy virtual machine,
//! waking it takes as long as a whole sweep, and a fit runs hundreds of sweeps back to back.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use rayon::Yield;
use rayon::prelude::*;

/// How long a thread that has helped looks for more work: longer than the gaps between sweeps.
const LINGER: Duration = Duration::from_micros(500);

/// Maps `tasks` on the current pool. They are begun in order, and the results keep that order.
/// `work` must not use the pool itself, since threads wait for it without taking other jobs.
pub(crate) fn map<T: Send, R: Send>(
    tasks: impl ExactSizeIterator<Item = T> + Send,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let threads = rayon::current_num_threads().min(tasks.len());
    if threads <= 1 {
        return tasks.map(work).collect();
    }
    let caller = rayon::current_thread_index();
    let (queue, running) = (Mutex::new(tasks.enumerate()), AtomicUsize::new(0));
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    let join_in = |_| {
        let present = Running::count(&running);
        let results: Vec<_> = std::iter::from_fn(next).map(|(at, task)| (at, work(task))).collect();
        drop(present);
        while running.load(Relaxed) > 0 {
            std::thread::yield_now();
        }
        let helper = rayon::current_thread_index();
        if helper != caller {
            rayon::spawn(move || linger(helper));
        }
        results
    };
    let shares: Vec<_> = (0..threads).into_par_iter().with_max_len(1).map(join_in).collect();
    let mut results: Vec<_> = shares.into_iter().flatten().collect();
    results.sort_unstable_by_key(|&(at, _)| at);
    results.into_iter().map(|(_, result)| result).collect()
}

/// Keeps the thread `helper` awake until it finds another job, or for [`LINGER`].
fn linger(helper: Option<usize>) {
    let deadline = Instant::now() + LINGER;
    let is_helper = rayon::current_thread_index() == helper;
    while is_helper && Instant::now() < deadline && rayon::yield_now() == Some(Yield::Idle) {
        std::thread::yield_now();
    }
}

/// Counts a thread as running until it is done or panics.
struct Running<'a>(&'a AtomicUsize);

impl<'a> Running<'a> {
    fn count(running: &'a AtomicUsize) -> Self {
        running.fetch_add(1, Relaxed);
        Self(running)
    }
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Relaxed);
    }
}
