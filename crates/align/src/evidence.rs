//! What the [rises](crate::rises) of a recording say about the times of some chords.

use unbraid_numeric::{arg_max, dot};
use unbraid_score::Note;

use crate::rises::{ByPitch, FRAME, PITCHES};
use crate::vector::add_scaled;

/// Notes that start within this many seconds are one chord.
const CHORD_SECONDS: f64 = 0.04;
/// Steadiness is judged in up to this many stretches, of at least this many chords.
const STRETCHES: usize = 4;
const STRETCH_CHORDS: usize = 8;
/// Offsets are sought within this many frames, a minute, either way. The alignment finds others.
const OFFSET_FRAMES: usize = (60.0 / FRAME) as usize;
/// Right times lie within this many frames of the steepest rise.
const RIGHT_FRAMES: usize = 2;

/// Pitches that begin together.
pub(crate) struct Chord {
    pub(crate) start: f64,
    pitches: Vec<usize>,
    /// 1 for its own pitches, and as much again taken from the others, by how often they are written.
    /// Another piece in the same key and rhythm raises both alike.
    weights: ByPitch,
}

impl Chord {
    /// Those of `notes`, which are in order, without drums and pitches that are not measured.
    pub(crate) fn all(notes: &[Note]) -> Vec<Self> {
        let mut counts = [0.0; PITCHES];
        let mut chords: Vec<Self> = Vec::new();
        for note in notes.iter().filter(|n| !n.is_percussive && usize::from(n.pitch) < PITCHES) {
            let pitch = usize::from(note.pitch);
            counts[pitch] += 1.0;
            match chords.last_mut().filter(|chord| note.start - chord.start <= CHORD_SECONDS) {
                Some(chord) if chord.pitches.contains(&pitch) => {}
                Some(chord) => chord.pitches.push(pitch),
                None => chords.push(Self {
                    start: note.start,
                    pitches: vec![pitch],
                    weights: [0.0; PITCHES],
                }),
            }
        }
        for Self { pitches, weights, .. } in &mut chords {
            let others =
                counts.iter().sum::<f32>() - pitches.iter().map(|&p| counts[p]).sum::<f32>();
            *weights = counts.map(|count| -count * pitches.len() as f32 / others.max(1.0));
            pitches.iter().for_each(|&pitch| weights[pitch] = 1.0);
        }
        chords
    }

    /// How much more its pitches rise than the score's others.
    pub(crate) fn rise(&self, rises: &ByPitch) -> f32 {
        dot(&self.weights, rises)
    }

    fn frame(&self) -> usize {
        (self.start / FRAME).round() as usize
    }
}

/// The rise of each of some chords, in order of time.
pub(crate) struct Evidence(pub(crate) Vec<f32>);

impl Evidence {
    /// Of those `chords` that lie in the recording when they are `offset` frames later.
    pub(crate) fn at(rises: &[Vec<f32>], chords: &[Chord], offset: isize) -> Self {
        let rise = |chord: &Chord| {
            let frame = chord.frame().checked_add_signed(offset)?;
            (frame < rises[0].len())
                .then(|| chord.rise(&std::array::from_fn(|pitch| rises[pitch][frame])))
        };
        Self(chords.iter().filter_map(rise).collect())
    }

    pub(crate) fn sum(&self) -> f32 {
        self.0.iter().sum()
    }

    /// The sum in standard deviations of what it would be if each rise had a random sign.
    pub(crate) fn significance(&self) -> f32 {
        self.sum() / dot(&self.0, &self.0).sqrt().max(f32::MIN_POSITIVE)
    }

    /// The mean over the root mean square: 1 if all chords rise alike, and near 0 by chance.
    pub(crate) fn consistency(&self) -> f32 {
        self.significance() / (self.0.len().max(1) as f32).sqrt()
    }

    /// The rise of the weakest stretch over the mean. It is low where a wrong tempo meets the right
    /// one only for a while.
    pub(crate) fn steadiness(&self) -> f32 {
        let count = self.0.len();
        let stretches = (count / STRETCH_CHORDS).clamp(1, STRETCHES);
        let sum = |index: usize| -> f32 {
            self.0[index * count / stretches..(index + 1) * count / stretches].iter().sum()
        };
        (0..stretches).map(sum).fold(f32::INFINITY, f32::min) * stretches as f32 / self.sum()
    }
}

/// The offsets in frames at which the `chords` rise most: among those of right times, and among all.
pub(crate) fn best_offsets(rises: &[Vec<f32>], chords: &[Chord]) -> [isize; 2] {
    let mut sums = vec![0.0; 2 * OFFSET_FRAMES + 1];
    for chord in chords {
        let sums = &mut sums[OFFSET_FRAMES.saturating_sub(chord.frame())..];
        let first = chord.frame().saturating_sub(OFFSET_FRAMES);
        for &pitch in &chord.pitches {
            add_scaled(sums, 1.0, rises[pitch].get(first..).unwrap_or_default());
        }
    }
    [RIGHT_FRAMES, OFFSET_FRAMES].map(|reach| {
        let within = &sums[OFFSET_FRAMES - reach..=OFFSET_FRAMES + reach];
        arg_max(within.iter().copied()).0 as isize - reach as isize
    })
}
