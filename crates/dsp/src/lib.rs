//! Audio files, resampling, STFT, soft masks and features.
