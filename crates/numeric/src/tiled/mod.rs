//! Products that visit only the support of `H`.
//!
//! A column of one `W_τ` is an *atom*; atom `τ·rank + k` is weighted in frame `n` by
//! `H[k, n − τ]`, so NMFD is NMF with more atoms. Four neighbouring frames form a *tile* and share
//! one list of the atoms that any of them uses. Sixteen tiles form a *strip*, and four frames of a
//! *block* of 48 bins a *patch*. A run of patches, along the bins or along the frames, is reconstructed,
//! compared with the data and multiplied into the gradient without leaving the first-level cache: the
//! model is never stored.
//!
//! Sums over bins are shared out between threads by frames, and sums over frames by bins. No sum
//! crosses threads, so no result depends on how many there are. The sums stay in their factor's
//! layout, where a multiplicative step can use them, until a caller unpacks them.

mod by_bins;
mod by_frames;
mod data;
mod gram;
mod kernels;
mod multiply;
mod products;
mod reconstruct;
mod source;
mod steps;
mod strip;
mod sums;
mod support;
mod templates;
#[cfg(test)]
mod tests;

pub use data::{Data, PackedData};
pub use products::Products;
pub use sums::{ActivationSums, TemplateSums};
pub use support::TiledActivations;
pub use templates::PackedTemplates;
