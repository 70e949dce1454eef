//! Scores as CSV and MIDI.

mod csv;
mod midi;
