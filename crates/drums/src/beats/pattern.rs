//! What is played in each beat: the beat-synchronous features from which bars are read.

use super::band::{self, Band, Chroma};
use super::onsets::{Onset, SOURCES, Source, within};

/// Places in a beat: 16th notes and triplets lie on them.
const PLACES: usize = 12;
/// The width of the triangle over which an onset is shared between places, in seconds.
const BLUR: f64 = 0.07;
/// Beats to each side over which a cue's mean is taken.
const CONTEXT: usize = 6;
pub(super) const CUES: usize = 16;

/// One beat.
pub(super) struct Pattern {
    /// The strength of each source at each place.
    strengths: [[f32; PLACES]; SOURCES],
    /// The summed strength of each source's onsets, wherever they lie.
    totals: [f32; SOURCES],
    harmony: Chroma,
}

impl Pattern {
    /// The onset of `source` at `place`, in twelfths of the beat.
    pub(super) fn strength(&self, source: Source, place: usize) -> f32 {
        self.strengths[source as usize][place]
    }

    pub(super) fn total(&self, source: Source) -> f32 {
        self.totals[source as usize]
    }

    /// The strongest onset in the second half of the beat.
    fn off_beat(&self, source: Source) -> f32 {
        self.strengths[source as usize][5..10].iter().copied().fold(0.0, f32::max)
    }

    /// The strongest onset of any source at `place`.
    pub(super) fn strongest(&self, place: usize) -> f32 {
        self.strengths.iter().map(|places| places[place]).fold(0.0, f32::max)
    }

    /// From 0, if the two beats share no onset, to 1 if they are the same.
    fn similarity(&self, other: &Self) -> f32 {
        let pairs = || self.strengths.as_flattened().iter().zip(other.strengths.as_flattened());
        let shared: f32 = pairs().map(|(a, b)| 2.0 * a * b).sum();
        shared / (pairs().map(|(a, b)| a * a + b * b).sum::<f32>() + 0.1)
    }
}

/// The pattern of each of `beats`, of which there are at least two.
pub(super) fn patterns(beats: &[f64], onsets: &[Onset], band: &Band) -> Vec<Pattern> {
    let pattern = |(index, &start): (usize, &f64)| {
        let before = index.min(beats.len() - 2);
        let period = beats[before + 1] - beats[before];
        let mut strengths = [[0.0f32; PLACES]; SOURCES];
        for onset in within(onsets, start - BLUR..start + period) {
            for (place, strength) in strengths[onset.source as usize].iter_mut().enumerate() {
                let distance = (start + period * place as f64 / PLACES as f64 - onset.time).abs();
                *strength = strength.max(onset.strength * (1.0 - (distance / BLUR).powi(2)) as f32);
            }
        }
        let mut totals = [0.0; SOURCES];
        for onset in within(onsets, start - BLUR..start + period - BLUR) {
            totals[onset.source as usize] += onset.strength;
        }
        Pattern { strengths, totals, harmony: band.harmony(start..start + period) }
    };
    beats.iter().enumerate().map(pattern).collect()
}

/// For each beat, the cues to its place in the bar, each less its mean over the beats around:
///
/// - on the beat: kick, snare, timekeeper, crash, bass and treble;
/// - after it: kick and snare; before it: kick, and snare or tom, as in a fill;
/// - the change of chord and of bass over one beat, over two, and over four.
pub(super) fn cues(patterns: &[Pattern]) -> Vec<[f32; CUES]> {
    use Source::{Bass, Crash, Kick, Snare, Timekeeper, Tom, Treble};
    let harmonies: Vec<Chroma> = patterns.iter().map(|pattern| pattern.harmony).collect();
    let raw = |(beat, pattern): (usize, &Pattern)| {
        let before = &patterns[beat.saturating_sub(1)];
        let change = |beats: usize| {
            let after = harmonies.get(beat..beat + beats)?;
            Some(band::change(
                &band::mean(&harmonies[beat.checked_sub(beats)?..beat]),
                &band::mean(after),
            ))
        };
        let on_beat = [Kick, Snare, Timekeeper, Crash, Bass, Treble]
            .map(|source| pattern.strength(source, 0));
        let fill = before.off_beat(Snare).max(before.off_beat(Tom)).max(before.strength(Tom, 0));
        let around = [pattern.off_beat(Kick), pattern.off_beat(Snare), before.off_beat(Kick), fill];
        let changes =
            [1, 2, 4].map(|beats| change(beats).map_or([None; 2], |change| change.map(Some)));
        let mut cues =
            on_beat.into_iter().chain(around).map(Some).chain(changes.into_iter().flatten());
        std::array::from_fn(|_| cues.next().flatten())
    };
    let raw: Vec<[Option<f32>; CUES]> = patterns.iter().enumerate().map(raw).collect();
    let centred = |beat: usize| {
        let around = &raw[beat.saturating_sub(CONTEXT)..raw.len().min(beat + CONTEXT)];
        std::array::from_fn(|cue| {
            let known = || around.iter().filter_map(|cues| cues[cue]);
            raw[beat][cue].map_or(0.0, |own| own - known().sum::<f32>() / known().count() as f32)
        })
    };
    (0..raw.len()).map(centred).collect()
}

/// How much `beat` is like the beats that lie `lag` before and after it.
pub(super) fn repetition(patterns: &[Pattern], beat: usize, lag: usize) -> Option<f32> {
    let others = [beat.checked_sub(lag), Some(beat + lag)];
    let others = others.into_iter().filter_map(|other| patterns.get(other?));
    others.map(|other| patterns[beat].similarity(other)).reduce(f32::midpoint)
}
