//! Sharing the smoother's states between parts that do not sound together.
//!
//! The smoother's cost grows with the square of its states. A part holds one, its slot, only from
//! the frame in which it begins to sound until it falls silent.

use super::mixture::{FAINTEST, Magnitudes, exceeds};

/// The part that holds each slot, in each of a run of frames.
pub(super) struct Slots {
    /// The most parts that sound at once, and at least 1.
    pub(super) count: usize,
    /// `count` entries for each frame.
    holders: Vec<Option<usize>>,
}

impl Slots {
    pub(super) fn assign(magnitudes: &Magnitudes) -> Self {
        let audible = |(column, parts): (usize, &Vec<usize>)| {
            let is_audible = |&part: &usize| exceeds(magnitudes.column(part, column), FAINTEST);
            parts.iter().copied().filter(is_audible).collect()
        };
        let by_frame: Vec<Vec<usize>> =
            magnitudes.sounding.iter().enumerate().map(audible).collect();
        let count = by_frame.iter().map(Vec::len).fold(1, usize::max);
        let mut holders = Vec::with_capacity(count * by_frame.len());
        let mut current = vec![None; count];
        for mut waiting in by_frame {
            for holder in &mut current {
                let index = holder.and_then(|part| waiting.binary_search(&part).ok());
                *holder = index.map(|index| waiting.remove(index));
            }
            let free = current.iter_mut().filter(|holder| holder.is_none());
            free.zip(waiting).for_each(|(holder, part)| *holder = Some(part));
            holders.extend_from_slice(&current);
        }
        Self { count, holders }
    }

    /// The holder of each slot in the frame at `column`.
    #[inline(always)]
    pub(super) fn at(&self, column: usize) -> &[Option<usize>] {
        &self.holders[column * self.count..][..self.count]
    }

    /// The parts that hold a slot in any frame, rising.
    pub(super) fn parts(&self) -> Vec<usize> {
        let mut parts: Vec<usize> = self.holders.iter().flatten().copied().collect();
        parts.sort_unstable();
        parts.dedup();
        parts
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::DMatrix;

    use super::super::mixture::Mixture;
    use super::*;
    use crate::{Audio, Stft};

    #[test]
    fn there_are_as_many_slots_as_parts_that_sound_at_once() {
        // Part `p` sounds in frames `p` to `p + 2`.
        let part = |p| DMatrix::from_fn(2, 100, |_, frame| f32::from((p..p + 3).contains(&frame)));
        let mixture = Mixture {
            audio: &Audio::mono_signal(8000, vec![0.0; 400]).unwrap(),
            stft: &Stft::new(16, 4).unwrap(),
            parts: 90,
            exponent: 2.0,
            model: Box::new(|_| (0..90).map(part).collect()),
        };
        let slots = Slots::assign(&mixture.magnitudes(0..100).unwrap());
        assert_eq!(slots.count, 3);
        assert_eq!(slots.at(40), [Some(39), Some(40), Some(38)]);
        assert_eq!(slots.at(41), [Some(39), Some(40), Some(41)]);
        assert_eq!(slots.at(95), [None; 3]);
    }
}
