//! Separation and transcription metrics: SDR, BSS Eval, NSDR and F-scores.
