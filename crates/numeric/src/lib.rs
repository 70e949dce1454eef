//! Vectorised, threaded matrix products and divergences for nonnegative models.
