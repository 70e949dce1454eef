//! The readers on what notation programs, sequencers and data sets really write.

mod encodings;
#[expect(dead_code, reason = "the other tests use the rest")]
#[path = "../score/files.rs"]
mod files;
mod jumps;
mod midi_devices;
#[cfg(unix)]
mod musescore;
mod notation;
mod other_sources;
mod samples;
