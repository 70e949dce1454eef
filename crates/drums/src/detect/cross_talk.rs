//! Telling that a drum is absent. A bright snare hints at a hi-hat on every stroke, but a hi-hat
//! that is really there is now and then heard beyond doubt, or by itself.

use unbraid_score::Note;

use crate::lineup::{CYMBALS, TOMS};

/// The probability from which a hit is beyond doubt.
const SURE: f32 = 0.85;
/// Less likely hits do not count either way, so the verdict is the same at any lower threshold.
const LIKELY: f32 = 0.5;
/// Seconds within which two hits sound together.
const TOGETHER: f64 = 0.04;
/// The share of a drum's hits that must be sure or alone.
const ENOUGH: f64 = 0.15;

/// Leaves only the sure hits of a drum that seems absent. `hits` are in order of time, each with
/// its probability.
pub(super) fn suppress(hits: Vec<(Note, f32)>, drums: usize) -> Vec<Note> {
    let likely: Vec<_> = hits.iter().filter(|(_, probability)| *probability > LIKELY).collect();
    let is_present = |drum: usize| {
        let (mut all, mut sure, mut clear) = (0, 0, 0);
        for (index, (hit, probability)) in
            likely.iter().enumerate().filter(|(_, (hit, _))| hit.part == drum)
        {
            let neighbours = &likely[index.saturating_sub(1)..likely.len().min(index + 2)];
            let sounding =
                neighbours.iter().filter(|(other, _)| (other.start - hit.start).abs() < TOGETHER);
            all += 1;
            sure += u32::from(*probability > SURE);
            clear += u32::from(*probability > SURE || sounding.count() == 1);
        }
        // A doubtful stroke or two is no reason for a stem of toms or cymbals.
        f64::from(clear) >= ENOUGH * f64::from(all)
            && (sure > 0 || ![TOMS, CYMBALS].contains(&drum))
    };
    let present: Vec<bool> = (0..drums).map(is_present).collect();
    let kept =
        hits.into_iter().filter(|(hit, probability)| present[hit.part] || *probability > SURE);
    kept.map(|(hit, _)| hit).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lineup::{HIHAT, SNARE};

    #[test]
    fn a_doubtful_drum_counts_only_if_it_is_also_heard_alone() {
        let hihats = |alone: bool| {
            let hit = |time, part, probability| (Note::new(time, time, 0, 64, part), probability);
            let mut hits = Vec::new();
            for beat in (0..8).map(f64::from) {
                hits.extend([hit(beat, SNARE, 0.95), hit(beat + 0.005, HIHAT, 0.7)]);
                hits.extend(alone.then(|| hit(beat + 0.5, HIHAT, 0.7)));
            }
            suppress(hits, 3).iter().filter(|hit| hit.part == HIHAT).count()
        };
        assert_eq!((hihats(false), hihats(true)), (0, 16));
    }
}
