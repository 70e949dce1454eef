//! Vectorised, threaded matrix products and divergences for nonnegative models.
//!
//! This is what `unbraid-nmf` and `unbraid-nae` share. Matrices are column-major
//! [`nalgebra::DMatrix<f32>`]; data `V` is bins × frames, templates `W` are bins × rank and
//! activations `H` are rank × frames. Threads come from the current rayon pool, and no result
//! depends on how many there are.
//!
//! ```
//! use nalgebra::DMatrix;
//! use unbraid_numeric::{Factors, Loss};
//!
//! let w = DMatrix::from_column_slice(2, 1, &[1.0, 2.0]);
//! let h = DMatrix::from_row_slice(1, 3, &[1.0, 0.0, 3.0]);
//! let model = Factors::new(w, h)?.reconstruct();
//! assert_eq!(model[(1, 2)], 6.0);
//! assert_eq!(Loss::Euclidean.between(&model.add_scalar(1.0), &model), 6.0);
//! # Ok::<(), unbraid_numeric::ShapeError>(())
//! ```

mod convolution;
mod dense;
mod diagnostics;
mod divergence;
mod elementary;
mod factors;
mod loss;
mod memory;
mod pointwise;
mod simd;
mod singular;
mod tiled;
mod trace;
mod update;
mod worker_pool;

pub use convolution::{adjoint_activations, adjoint_templates, convolve};
#[doc(hidden)]
pub use dense::mul_tr;
pub use dense::{mul, tr_mul};
pub use diagnostics::{Diagnostics, Movement, SpectralNorm};
pub use factors::{Factors, ShapeError};
pub use loss::{Loss, ParseLossError};
#[doc(hidden)]
pub use memory::{prefer_huge_pages, reuse_freed_memory};
pub use pointwise::{kl_ratio, sigmoid, squared_residual};
pub use simd::{instruction_set, vectorized, with_simd};
pub use singular::{Singular, complex_singular_vectors, singular_vectors};
#[doc(hidden)]
pub use tiled::{ActivationSums, Data, PackedData, Products, TemplateSums};
pub use tiled::{PackedTemplates, TiledActivations};
pub use trace::{Fit, Observer, Step, Trace};
pub use update::{Gradient, inner_product};
#[doc(hidden)]
pub use worker_pool::map as parallel_map;

/// The most entries (512 MiB of `f32`) of a spectrogram or factor that unbraid allocates. Larger
/// problems are refused before any work is done.
pub const MAX_ENTRIES: usize = 1 << 27;
