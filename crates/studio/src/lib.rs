#![doc = include_str!("../README.md")]

mod browser;
mod error;
mod file_kind;
mod guard;
mod job;
mod library;
mod limits;
mod messages;
#[cfg(feature = "page")]
mod page;
mod piece;
mod refusal;
mod routes;
mod secret;
mod server;
mod store;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use error::Error;
#[cfg(feature = "page")]
pub use page::bundled_page;
pub use server::{Studio, usual_data_folder};

/// A request that panicked must not take later ones with it.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
