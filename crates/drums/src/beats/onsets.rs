//! The hits and the band's note onsets as one list.

use std::ops::Range;

use unbraid_dsp::{median_around, pick_peaks};
use unbraid_score::Note;

use super::band::{Band, FRAME};

/// What was struck. Arrays of [`SOURCES`] values are in this order.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Source {
    Kick,
    Snare,
    /// Hi-hat, ride and hand percussion.
    Timekeeper,
    Crash,
    Tom,
    Bass,
    Treble,
}
pub(super) const SOURCES: usize = 7;

/// Frames to each side from which the usual and the strongest flux are taken.
const USUAL_RADIUS: usize = 15;
const STRONGEST_RADIUS: usize = 100;
/// Flux below this is faint however quiet its surroundings are: in the bass, and above it.
const FAINT_FLUX: [f32; 2] = [1.5, 6.0];
/// The weakest onset of the band that is kept.
const WEAKEST: f32 = 0.12;
/// Onsets of one source within so many seconds are one.
const TOGETHER: f64 = 0.025;

#[derive(Clone, Copy)]
pub(super) struct Onset {
    pub(super) time: f64,
    pub(super) source: Source,
    /// About 1 for the strong ones of its source.
    pub(super) strength: f32,
}

/// In order of time.
pub(super) fn collect(hits: &[Note], band: &Band) -> Vec<Onset> {
    let mut onsets: Vec<Onset> = hits.iter().map(of_hit).collect();
    onsets.extend(of_flux(&band.bass_flux, Source::Bass, FAINT_FLUX[0]));
    onsets.extend(of_flux(&band.treble_flux, Source::Treble, FAINT_FLUX[1]));
    onsets.sort_by(|a, b| a.time.total_cmp(&b.time));
    let mut merged: Vec<Onset> = Vec::with_capacity(onsets.len());
    for onset in onsets {
        let mut recent =
            merged.iter_mut().rev().take_while(|other| onset.time - other.time < TOGETHER);
        match recent.find(|other| other.source == onset.source) {
            Some(other) => other.strength = other.strength.max(onset.strength),
            None => merged.push(onset),
        }
    }
    merged
}

/// Those of `onsets` that lie within `seconds`.
pub(super) fn within(onsets: &[Onset], seconds: Range<f64>) -> &[Onset] {
    let rest = &onsets[onsets.partition_point(|onset| onset.time < seconds.start)..];
    &rest[..rest.partition_point(|onset| onset.time < seconds.end)]
}

fn of_hit(hit: &Note) -> Onset {
    let source = match hit.pitch {
        35 | 36 => Source::Kick,
        37..=40 => Source::Snare,
        41 | 43 | 45 | 47 | 48 | 50 => Source::Tom,
        49 | 52 | 55 | 57 => Source::Crash,
        _ => Source::Timekeeper,
    };
    // Velocity goes with the square root of amplitude, and loud hits have 110.
    Onset { time: hit.start, source, strength: (f32::from(hit.velocity) / 110.0).powi(2).min(1.2) }
}

fn of_flux(flux: &[f32], source: Source, faint: f32) -> impl Iterator<Item = Onset> {
    pick_peaks(flux, 2).into_iter().filter_map(move |peak| {
        let around = flux.iter().take(peak.frame + STRONGEST_RADIUS);
        let around = around.skip(peak.frame.saturating_sub(STRONGEST_RADIUS));
        let strongest = around.copied().fold(faint, f32::max);
        let strength = (peak.height - median_around(flux, peak.frame, USUAL_RADIUS)) / strongest;
        (strength > WEAKEST).then_some(Onset { time: peak.position * FRAME, source, strength })
    })
}
