#![doc = include_str!("../README.md")]

mod activation_fit;
mod convolution;
mod dense;
mod diagnostics;
mod divergence;
mod dot;
mod elementary;
mod factors;
mod lanes;
mod loss;
mod memory;
mod order;
mod pitch;
mod pointwise;
mod simd;
mod singular;
mod tiled;
mod trace;
mod update;
mod viterbi;
mod worker_pool;

pub use activation_fit::ActivationFit;
pub use convolution::adjoint_templates;
pub use dense::{mul, mul_tr, tr_mul};
pub use diagnostics::{Diagnostics, Movement, SpectralNorm};
pub use dot::{dot, dot_f64, inner_product, sum_of_pairs};
pub use factors::{Factors, ShapeError};
pub use lanes::{LANES, Lanes};
pub use loss::{Loss, ParseLossError};
pub use memory::prefer_huge_pages;
pub use order::{arg_max, median, upper_median};
pub use pitch::{hertz_to_pitch, pitch_to_hertz};
pub use pointwise::{kl_ratio, sigmoid, squared_residual};
pub use simd::{instruction_set, vectorized, with_simd};
pub use singular::{Singular, complex_singular_vectors, singular_vectors};
pub use tiled::{
    ActivationSums, Data, PackedData, PackedTemplates, Products, TemplateSums, TiledActivations,
};
pub use trace::{Fit, Observer, Step, Trace};
pub use update::Gradient;
pub use viterbi::{best_path, steady_path};
pub use worker_pool::parallel_map;

/// The most entries (512 MiB of `f32`) of a spectrogram or factor that unbraid allocates. Larger
/// problems are refused before any work is done.
pub const MAX_ENTRIES: usize = 1 << 27;
