//! Deciding over a whole piece which detections are hits.
//!
//! The constants were chosen on the tuning recordings of `docs/evaluation.md`.

use unbraid_score::Note;

use super::articulation::assign_toms;
use super::detector::Detection;
use crate::drum_set::{CYMBALS, HIHAT, KICK, SNARE, TOMS};

/// No hit lies this far (65 dB) under the loudest: that is the noise of a pause.
const MIN_RELATIVE_POWER: f32 = 3e-7;
/// Less likely hits are no evidence either way, so a lower threshold changes no verdict.
const LIKELY: f32 = 0.5;
/// The probability of one hit that shows that there are toms, or cymbals.
const CONVINCING: f32 = 0.9;
/// The probabilities from which a hi-hat is clear by itself, and when struck with kick or snare.
const CLEAR_ALONE: f32 = 0.78;
const CLEAR_MASKED: f32 = 0.9;
/// Seconds within which two hits sound together.
const TOGETHER: f64 = 0.04;
/// The share of a hi-hat's hits that are clear if it is really there.
const USUALLY_CLEAR: f32 = 0.25;
/// The factor on the probability of masked hi-hat hits if none is clear.
const MIN_CREDIT: f32 = 0.45;

/// The hits among `found`, in order of time. Each piece between the frames `edges` has one kit.
pub(super) fn select(mut found: Vec<Detection>, edges: &[usize], threshold: f32) -> Vec<Note> {
    let loudest = found.iter().map(|found| found.power).fold(0.0, f32::max);
    found.retain(|found| found.power > MIN_RELATIVE_POWER * loudest);
    found.sort_by(|a, b| a.hit.start.total_cmp(&b.hit.start));
    let piece = |found: &Detection| edges.partition_point(|&edge| edge <= found.frame);
    let pieces = found.chunk_by(|a, b| piece(a) == piece(b));
    pieces.flat_map(|piece| of_one_kit(piece.to_vec(), threshold)).collect()
}

fn of_one_kit(mut piece: Vec<Detection>, threshold: f32) -> Vec<Note> {
    discount_masked_hihat(&mut piece);
    piece.retain(|found| found.probability > threshold);
    // A few doubtful strokes are no reason for another stem.
    for class in [TOMS, CYMBALS] {
        if !piece.iter().any(|found| found.hit.part == class && found.probability > CONVINCING) {
            piece.retain(|found| found.hit.part != class);
        }
    }
    let toms = piece.iter_mut().filter(|found| found.hit.part == TOMS);
    assign_toms(toms.map(|found| (&mut found.hit, found.pitch)).collect());
    piece.into_iter().map(|found| found.hit).collect()
}

/// A bright kick or snare suggests a hi-hat on every stroke. So a hi-hat that is struck with either
/// is believed as far as the piece's other hi-hat hits are clear.
fn discount_masked_hihat(piece: &mut [Detection]) {
    let masks =
        |found: &&Detection| [KICK, SNARE].contains(&found.hit.part) && found.probability > LIKELY;
    let masking: Vec<f64> = piece.iter().filter(masks).map(|found| found.hit.start).collect();
    let is_masked = |found: &Detection| {
        let next = masking.partition_point(|&time| time < found.hit.start - TOGETHER);
        masking.get(next).is_some_and(|&time| time < found.hit.start + TOGETHER)
    };
    let likely = piece.iter().filter(|found| found.hit.part == HIHAT && found.probability > LIKELY);
    let is_clear = |found: &&Detection| {
        found.probability > if is_masked(found) { CLEAR_MASKED } else { CLEAR_ALONE }
    };
    let clear = likely.clone().filter(is_clear).count() as f32 / likely.count().max(1) as f32;
    let credit = (clear / USUALLY_CLEAR).clamp(MIN_CREDIT, 1.0);
    for found in piece.iter_mut().filter(|found| found.hit.part == HIHAT && is_masked(found)) {
        found.probability *= credit;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The number of hits of `class` that are left of `hits`, repeated for eight seconds.
    fn count(class: usize, hits: &[(f64, usize, f32)]) -> usize {
        let detection = |second: usize, &(time, part, probability): &(f64, usize, f32)| {
            let time = second as f64 + time;
            let hit = Note::new(time, time, 0, 64, part);
            Detection { hit, probability, frame: 100 * second, power: 1.0, pitch: 0.0 }
        };
        let found = (0..8).flat_map(|second| hits.iter().map(move |hit| detection(second, hit)));
        select(found.collect(), &[0, 800], 0.5).iter().filter(|hit| hit.part == class).count()
    }

    #[test]
    fn a_doubtful_hihat_under_the_snare_counts_only_if_it_also_sounds_alone() {
        let hits = [(0.0, SNARE, 0.95), (0.005, HIHAT, 0.7), (0.5, HIHAT, 0.85)];
        assert_eq!((count(HIHAT, &hits[..2]), count(HIHAT, &hits)), (0, 16));
    }

    #[test]
    fn a_crash_counts_though_it_is_only_ever_struck_with_the_kick() {
        assert_eq!(count(CYMBALS, &[(0.0, KICK, 0.95), (0.005, CYMBALS, 0.95)]), 8);
        assert_eq!(count(CYMBALS, &[(0.0, KICK, 0.95), (0.005, CYMBALS, 0.6)]), 0);
    }
}
