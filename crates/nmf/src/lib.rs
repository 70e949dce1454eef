//! Nonnegative matrix factorisation and deconvolution.
