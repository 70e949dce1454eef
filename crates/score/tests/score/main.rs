//! The crate through its public interface.

mod articulations;
mod beats;
mod charts;
mod files;
mod hands;
mod laws;
mod limits;
mod midi;
mod model;
mod musicxml;
mod note_lists;
mod onsets;
mod repeats;
mod selection;
