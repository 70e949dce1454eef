//! Scores as CSV, MIDI and MusicXML drum charts.

mod chart;
mod csv;
mod keys;
mod midi;
mod tempo_track;
