//! Key switches: silent notes with which a sample library is told to change its articulation.
//!
//! Being out of range is not enough, because a track's program often stands for a lower or higher
//! instrument too. The limits below are set by hand from where libraries put their switches.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use crate::instruments::{compass, program_for};
use crate::read::draft::{Draft, Source};
use crate::{Note, pitch};

/// The range of an instrument that has no known compass.
const PIANO: RangeInclusive<u8> = 21..=108;
/// Semitones that must lie between the switches and the music.
const LEAST_GAP: u8 = 6;
/// Semitones that a bank of switches spans at most.
const WIDEST_BANK: u8 = 16;
/// A tapped switch is shorter than this, in seconds, and than half of the music's median note.
const TAP_SECONDS: f64 = 0.15;
/// Switches that are held must reach this many semitones beyond the compass, and lie outside the
/// pitches where a bass line or a melody could be.
const FAR: u8 = 12;
const USUAL_MUSIC: RangeInclusive<u8> = 36..=95;

pub(super) fn leave_out(draft: &mut Draft) {
    let mut switches = Vec::new();
    let mut warnings = Vec::new();
    for (source, notes) in draft.sources.iter().zip(draft.notes_by_source()) {
        let keys = find(source, &notes);
        if let Some((&low, &high)) = keys.first().zip(keys.last()) {
            warnings.push(format!(
                "{} has {} notes from {} to {} far outside its instrument's range, which were \
                 left out as key switches",
                source.described(),
                notes.iter().filter(|note| keys.contains(&note.pitch)).count(),
                pitch::name(low),
                pitch::name(high)
            ));
        }
        switches.push(keys);
    }
    draft.warnings.extend(warnings);
    draft.notes.retain(|note| !switches[note.part].contains(&note.pitch));
}

/// The keys of one track that are switches, rising.
fn find(source: &Source, notes: &[&Note]) -> Vec<u8> {
    if notes.iter().any(|note| note.is_percussive) {
        return vec![];
    }
    let named = || program_for(&source.name).or_else(|| program_for(&source.instrument));
    let programs = BTreeSet::from_iter(notes.iter().map(|note| note.program.filter(|&p| p != 0)));
    let ranges = programs.into_iter().map(|program| program.or_else(named).and_then(compass));
    let range = ranges.map(|range| range.unwrap_or(PIANO));
    let range = range.reduce(|a, b| *a.start().min(b.start())..=*a.end().max(b.end()));
    let range = range.unwrap_or(PIANO);
    let keys = Vec::from_iter(BTreeSet::from_iter(notes.iter().map(|note| note.pitch)));
    let (outside, music): (Vec<_>, Vec<_>) = keys
        .chunk_by(|low, high| high - low < LEAST_GAP)
        .partition(|bank| !bank.iter().any(|key| range.contains(key)));
    let length = |keys: &[u8]| {
        let notes = notes.iter().filter(|note| keys.contains(&note.pitch));
        let lengths: Vec<_> = notes.map(|note| note.end - note.start).collect();
        (lengths.len(), unbraid_numeric::upper_median(lengths).unwrap_or(0.0))
    };
    let (music_count, music_length) = length(&music.concat());
    let is_bank_of_switches = |bank: &Vec<u8>| {
        let (Some(&low), Some(&high)) = (bank.first(), bank.last()) else { return false };
        let (count, length) = length(bank);
        let is_tapped = length < TAP_SECONDS.min(music_length / 2.0);
        let is_far = (low + FAR <= *range.start() || high >= range.end() + FAR)
            && !bank.iter().any(|key| USUAL_MUSIC.contains(key));
        high - low <= WIDEST_BANK && count <= music_count && (is_tapped || is_far)
    };
    let (below, above) = outside.concat().into_iter().partition(|key| key < range.start());
    [below, above].into_iter().filter(is_bank_of_switches).flatten().collect()
}
