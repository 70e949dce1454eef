//! Where the drums of a long recording begin to sound different, as from one song to the next.
//! Templates that must serve two kits fit neither, so the recording is cut there.

use rayon::prelude::*;
use unbraid_audio::Recording;
use unbraid_dsp::Stft;
use unbraid_score::Note;

use crate::Result;

// Set by hand; only `CHANGE_DB` rests on a measurement.
/// Seconds of a hit that are analysed, in half-octave bands from this frequency up.
const WINDOW_SECONDS: f64 = 0.046;
const LOWEST_HZ: f64 = 43.0;
const BANDS: usize = 17;
/// Bands count as no softer than this share of the whole hit.
const FLOOR: f32 = 1e-5;
/// The seconds, and the most hits, on each side of a moment that are compared.
const SIDE_SECONDS: f64 = 8.0;
const SIDE_HITS: usize = 64;
/// Fewer hits with a counterpart on the other side are too little evidence.
const FEWEST_HITS: usize = 16;
/// Within one song the [`contrast`] mostly stays below 5 dB, and between two kits it is 6 to 16.
const CHANGE_DB: f32 = 5.5;
/// Seconds that a change must leave on both sides, for a model to learn from.
const SHORTEST_SECONDS: f64 = 10.0;

struct Stroke {
    time: f64,
    drum: usize,
    /// In decibels.
    bands: [f32; BANDS],
}

/// The times of the first hit after each change, rising, and `SHORTEST_SECONDS` or more from each
/// other and from both ends. `hits` are in order of time.
pub fn find(recording: &Recording, hits: &[Note]) -> Result<Vec<f64>> {
    let stft = Stft::from_seconds(recording.rate(), WINDOW_SECONDS, WINDOW_SECONDS / 2.0)?;
    let strokes: Vec<Stroke> =
        hits.par_iter().map(|hit| band_levels(recording, &stft, hit)).collect::<Result<_>>()?;
    let mut candidates: Vec<(f64, f32)> = (1..strokes.len())
        .into_par_iter()
        .map(|index| (strokes[index].time, contrast(strokes.split_at(index))))
        .filter(|&(_, contrast)| contrast > CHANGE_DB)
        .collect();
    candidates.sort_by(|a, b| b.1.total_cmp(&a.1));
    let mut times = vec![0.0, recording.duration()];
    for (time, _) in candidates {
        if times.iter().all(|other| (time - other).abs() >= SHORTEST_SECONDS) {
            times.push(time);
        }
    }
    let mut changes = times.split_off(2);
    changes.sort_by(f64::total_cmp);
    Ok(changes)
}

fn band_levels(recording: &Recording, stft: &Stft, hit: &Note) -> Result<Stroke> {
    let first = (hit.start * f64::from(recording.rate())) as usize;
    let audio = recording.read(first..first + stft.window())?;
    // Frames are centred, so the second begins with the hit.
    let magnitude = stft.magnitude(audio.channels(), 1..2, stft.bins());
    let edge = |band: usize| {
        let hertz = LOWEST_HZ * (band as f64 / 2.0).exp2();
        ((hertz / stft.bin_hz(recording.rate())) as usize).min(magnitude.len())
    };
    let power: [f32; BANDS] = std::array::from_fn(|band| {
        magnitude.as_slice()[edge(band)..edge(band + 1)].iter().map(|x| x * x).sum()
    });
    let floor = FLOOR * power.iter().sum::<f32>() + f32::MIN_POSITIVE;
    let bands = power.map(|power| 10.0 * (power + floor).log10());
    Ok(Stroke { time: hit.start, drum: hit.part, bands })
}

/// The mean distance in decibels from a stroke to the most similar one of its drum on the other side. One
/// stroke on the wrong side lowers it at once, so it peaks at the very change.
fn contrast((before, after): (&[Stroke], &[Stroke])) -> f32 {
    let (Some(last), Some(first)) = (before.last(), after.first()) else { return 0.0 };
    let before = &before[before.len().saturating_sub(SIDE_HITS)..];
    let before = &before[before.partition_point(|s| s.time < last.time - SIDE_SECONDS)..];
    let after = &after[..after.len().min(SIDE_HITS)];
    let after = &after[..after.partition_point(|s| s.time < first.time + SIDE_SECONDS)];
    let nearest = |stroke: &Stroke, others: &[Stroke]| {
        let alike = others.iter().filter(|other| other.drum == stroke.drum);
        alike.map(|other| distance(stroke, other)).reduce(f32::min)
    };
    let forwards = before.iter().filter_map(|stroke| nearest(stroke, after));
    let distances: Vec<f32> =
        forwards.chain(after.iter().filter_map(|stroke| nearest(stroke, before))).collect();
    if distances.len() < FEWEST_HITS {
        return 0.0;
    }
    distances.iter().sum::<f32>() / distances.len() as f32
}

fn distance(a: &Stroke, b: &Stroke) -> f32 {
    let squares: f32 = a.bands.iter().zip(&b.bands).map(|(a, b)| (a - b) * (a - b)).sum();
    (squares / BANDS as f32).sqrt()
}

#[cfg(test)]
mod tests {
    use unbraid_dsp::Audio;

    use super::*;

    /// A drum struck four times a second for 40 s, loud and soft in turn, at `hertz(time)`.
    fn changes(hertz: impl Fn(f32) -> f32) -> Vec<f64> {
        let sample = |index: usize| {
            let hit = index / 2000;
            let since = (index % 2000) as f32 / 8000.0;
            let phase = std::f32::consts::TAU * hertz(hit as f32 / 4.0) * since;
            [0.8, 0.2][hit % 2] * phase.sin() * (-30.0 * since).exp()
        };
        let audio = Audio::mono_signal(8000, (0..320_000).map(sample).collect()).unwrap();
        let hit = |index| Note::new(f64::from(index) / 4.0, f64::from(index) / 4.0, 36, 64, 0);
        find(&audio.into(), &(0..160).map(hit).collect::<Vec<_>>()).unwrap()
    }

    #[test]
    fn a_new_sound_is_found_at_its_first_hit_and_accents_are_not() {
        assert_eq!(changes(|time| if time < 22.5 { 100.0 } else { 400.0 }), [22.5]);
        assert_eq!(changes(|_| 100.0), [0.0; 0]);
    }
}
