//! Shallow, convolutional and deep nonnegative autoencoders.
