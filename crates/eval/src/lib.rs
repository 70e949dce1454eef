#![doc = include_str!("../README.md")]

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
