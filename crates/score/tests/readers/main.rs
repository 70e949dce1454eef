//! The readers on what notation programs, sequencers and data sets really write.

mod closed_scores;
mod drum_labels;
mod encodings;
mod endings;
#[expect(dead_code, reason = "the other tests use the rest")]
#[path = "../score/files.rs"]
mod files;
mod guides;
mod jumps;
mod midi_devices;
#[cfg(unix)]
mod musescore;
mod notation;
mod other_sources;
mod players;
mod samples;
