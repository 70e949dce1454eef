//! Ctrl-C, SIGTERM and SIGHUP ask a job to stop, so that it can tidy up or leave a checkpoint.

use std::io;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// A shell gives a process that a signal ended this status, plus the signal's number.
const SIGNALLED: i32 = 128;

/// The exit status for the signal that came, or 0.
static STATUS: OnceLock<Arc<AtomicUsize>> = OnceLock::new();

/// Until this is called there is nothing to tidy, and a signal ends the process at once.
pub(super) fn listen() {
    STATUS.get_or_init(|| {
        let status = Arc::default();
        // If this fails, a signal simply ends the process, and the next run tidies up.
        register(&status).ok();
        status
    });
}

/// The exit status, if a signal has asked to stop.
pub(super) fn received() -> Option<u8> {
    STATUS.get().map(|status| status.load(Relaxed) as u8).filter(|&status| status != 0)
}

fn register(status: &Arc<AtomicUsize>) -> io::Result<()> {
    // A second Ctrl-C exits at once. The others often come twice without anyone's impatience.
    let was_interrupted = Arc::<AtomicBool>::default();
    flag::register_conditional_shutdown(SIGINT, SIGNALLED + SIGINT, was_interrupted.clone())?;
    flag::register(SIGINT, was_interrupted)?;
    for signal in [SIGINT, SIGTERM].into_iter().chain(hangup()) {
        flag::register_usize(signal, status.clone(), (SIGNALLED + signal) as usize)?;
    }
    Ok(())
}

/// SIGHUP, unless `nohup` has had it ignored. Linux tells; elsewhere, `nohup` leaves no terminal.
#[cfg(unix)]
fn hangup() -> Option<i32> {
    use std::io::IsTerminal;

    use signal_hook::consts::SIGHUP;

    let process = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = process.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let is_heeded = match ignored.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok()) {
        Some(mask) => mask & (1 << (SIGHUP - 1)) == 0,
        None => io::stderr().is_terminal(),
    };
    is_heeded.then_some(SIGHUP)
}

#[cfg(not(unix))]
fn hangup() -> Option<i32> {
    None
}
