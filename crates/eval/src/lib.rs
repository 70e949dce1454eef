//! Separation and transcription metrics on plain slices.
//!
//! # Conventions
//!
//! - Signals are mono, equally long and time-aligned. Sums are taken in `f64`.
//! - Ratios are in decibels, clamped to ±[`CEILING_DB`] so that they can be averaged and stored.
//! - `None` means *undefined*, such as any ratio against a silent reference.
//! - Two measures go by the name SDR. [`sdr`] allows no distortion. [`StemScores::bss_sdr`] allows
//!   a filter of [`FILTER_TAPS`] taps, and is the one that NSDR is made from.
//! - Times are in seconds.
//!
//! # References
//!
//! - Vincent, Gribonval and Févotte, *Performance Measurement in Blind Audio Source Separation*.
//! - Le Roux, Wisdom, Erdogan and Hershey, *SDR: Half-Baked or Well Done?*
//! - Ewert and Sandler, *Structured Dropout for Weak Label and Multi-Instance Learning* (NSDR).
//! - Foster and Webber, *Keep the beat going* (the oracle F-score).
//!
//! # Example
//!
//! ```
//! use unbraid_eval::{ONSET_WINDOW, Pairing, evaluate, match_onsets};
//!
//! let tone = |step: f32| (0..8000).map(|n| (n as f32 * step).sin()).collect::<Vec<_>>();
//! let blend = |a: &[f32], b: &[f32], gain: f32| -> Vec<f32> {
//!     a.iter().zip(b).map(|(a, b)| a + gain * b).collect()
//! };
//! let (low, high) = (tone(0.05), tone(0.71));
//! // A tenth of the other source leaks into each estimate.
//! let estimates = [blend(&low, &high, 0.1), blend(&high, &low, 0.1)];
//! let mixture = blend(&low, &high, 1.0);
//!
//! let scores = evaluate(&[low, high], &estimates, Some(&mixture), Pairing::InOrder)?;
//! assert!((scores[0].sdr.unwrap() - 20.0).abs() < 0.1);
//! assert!(scores[0].nsdr.unwrap() > 19.0);
//!
//! let counts = match_onsets(&[0.5, 1.0], &[0.52, 1.3], ONSET_WINDOW)?;
//! assert_eq!(counts.f_score(), Some(0.5));
//! # Ok::<(), unbraid_eval::Error>(())
//! ```

mod assignment;
mod correlation;
mod error;
mod onsets;
mod projection;
mod ratios;
mod stems;

pub use error::Error;
pub use onsets::{Counts, ONSET_WINDOW, match_onsets, oracle_counts};
pub use ratios::{CEILING_DB, sdr, si_sdr};
pub use stems::{FILTER_TAPS, MAX_SEARCHED_SOURCES, MAX_SOURCES, Pairing, StemScores, evaluate};
