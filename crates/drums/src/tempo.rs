//! One constant tempo for a list of hits. The constants are set by hand, not tuned.

use std::f64::consts::TAU;

use unbraid_score::Note;

/// The tempo for too few hits, and the centre of the preference among a tempo's multiples.
const USUAL_TEMPO: f64 = 120.0;
const SLOWEST: f64 = 55.0;
const FASTEST: f64 = 220.0;
/// Seconds per cell of the histogram of inter-onset intervals.
const CELL: f64 = 0.005;
/// Beats over which intervals are counted.
const BEATS: f64 = 4.0;
/// Seconds over which a player is taken to hold the tempo exactly.
const STEADY: f64 = 60.0;
/// Hits that are looked at: about ten minutes.
const MAX_HITS: usize = 4000;

/// One tempo in beats per minute, to two decimals, for `hits` in order of time.
pub fn estimate(hits: &[Note]) -> f64 {
    let hits = &hits[..hits.len().min(MAX_HITS)];
    let intervals = interval_histogram(hits);
    let at = |seconds: f64| -> f64 {
        let centre = seconds / CELL;
        let near = centre as usize - 6..intervals.len().min(centre as usize + 8);
        near.map(|cell| intervals[cell] * (-((cell as f64 - centre) / 3.0).powi(2)).exp()).sum()
    };
    let salience = |tempo: f64| {
        let preference = (-0.5 * ((tempo / USUAL_TEMPO).log2() / 0.7).powi(2)).exp();
        preference
            * [0.5, 1.0, 2.0, BEATS].iter().map(|beats| at(beats * 60.0 / tempo)).sum::<f64>()
    };
    let rough = argmax(SLOWEST, FASTEST, 0.25, salience);
    if hits.len() < 4 || salience(rough) == 0.0 {
        return USUAL_TEMPO;
    }
    (100.0 * argmax(0.99 * rough, 1.01 * rough, 0.01, |tempo| coherence(hits, tempo))).round()
        / 100.0
}

fn weight(hit: &Note) -> f64 {
    f64::from(hit.velocity) / 127.0
}

/// How often each interval lies between two hits, however many others come between.
fn interval_histogram(hits: &[Note]) -> Vec<f64> {
    let mut cells = vec![0.0; (BEATS * 60.0 / SLOWEST / CELL) as usize + 8];
    for (index, first) in hits.iter().enumerate() {
        for second in &hits[index + 1..] {
            let Some(cell) = cells.get_mut(((second.start - first.start) / CELL).round() as usize)
            else {
                break;
            };
            *cell += weight(first) * weight(second);
        }
    }
    cells
}

/// How well the hits keep their phase against grids of beats, eighths and sixteenths.
fn coherence(hits: &[Note], tempo: f64) -> f64 {
    let power = |passage: &[Note], division: f64| {
        let mut sine = 0.0;
        let mut cosine = 0.0;
        for hit in passage {
            let (s, c) = (TAU * hit.start * division * tempo / 60.0).sin_cos();
            sine += weight(hit) * s;
            cosine += weight(hit) * c;
        }
        sine * sine + cosine * cosine
    };
    let passages = hits.chunk_by(|a, b| (a.start / STEADY).floor() == (b.start / STEADY).floor());
    passages.map(|passage| power(passage, 1.0) + power(passage, 2.0) + power(passage, 4.0)).sum()
}

/// Where `score` is highest, in steps from `low` to `high`.
fn argmax(low: f64, high: f64, step: f64, score: impl Fn(f64) -> f64) -> f64 {
    let grid = (0..=((high - low) / step) as u32).map(|index| low + step * f64::from(index));
    grid.map(|tempo| (score(tempo), tempo))
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(low, |(_, tempo)| tempo)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_uneven_rock_beat_gives_its_tempo() {
        for tempo in [84.0, 97.3, 126.0, 158.5] {
            let mut hits = Vec::new();
            for eighth in 0..96 {
                let time = 0.3
                    + f64::from(eighth) * 30.0 / tempo
                    + 0.008 * f64::from(eighth * eighth).sin();
                hits.push(Note::new(time, time, 42, 80, 2));
                hits.extend((eighth % 2 == 0).then(|| Note::new(time, time, 36, 110, 0)));
            }
            assert!((estimate(&hits) - tempo).abs() < 0.1, "{} for {tempo}", estimate(&hits));
        }
        assert_eq!(estimate(&[]), USUAL_TEMPO);
    }
}
