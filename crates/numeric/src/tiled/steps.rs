//! A strip's terms sorted by atom, for the products that sum over frames.

use std::ops::Range;
use std::sync::OnceLock;

use super::strip::{STRIP, Strip};
use crate::simd::{BlockIndex, TILE};

/// How many atoms are considered as the partner of one. Set by hand.
const CANDIDATES: usize = 16;
/// In place of a term's index.
const NO_TERM: u32 = u32::MAX;

/// Two atoms that sound in much the same frames, and whose sums stay in registers together.
#[derive(Clone, Debug)]
pub(super) struct Pair {
    /// One that is left over stands twice, the second time with weights of zero.
    pub(super) atoms: [usize; 2],
    pub(super) steps: Range<usize>,
}

/// A frame in which either atom of a [`Pair`] sounds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    /// Where the frame lies, in blocks from the strip's first.
    pub(super) frame: BlockIndex,
    pub(super) weights: [f32; 2],
}

/// The pairs of a strip, with the present weights.
pub(super) struct Steps<'a> {
    pub(super) pairs: &'a [Pair],
    pub(super) steps: Vec<Step>,
    /// Every step's frame lies within so many blocks.
    pub(super) reach: usize,
}

impl<'a> Steps<'a> {
    /// For patches that lie `stride` patches apart from one tile to the next.
    pub(super) fn of(strip: &Strip, pairing: &'a OnceLock<Pairing>, stride: usize) -> Self {
        let Pairing { pairs, steps } = pairing.get_or_init(|| Pairing::of(strip));
        let step = |&(frame, terms): &(u32, [u32; 2])| {
            let frame = frame as usize;
            let weight =
                |term| strip.terms.get(term as usize).map_or(0.0, |it| it.weights[frame % TILE]);
            let frame = BlockIndex::new(frame / TILE * stride * TILE + frame % TILE);
            Step { frame, weights: terms.map(weight) }
        };
        let reach = ((strip.tiles.len() - 1) * stride + 1) * TILE;
        Self { pairs, steps: steps.iter().map(step).collect(), reach }
    }
}

/// What depends on the support alone.
#[derive(Clone, Debug)]
pub(super) struct Pairing {
    pairs: Vec<Pair>,
    /// The frame of each step, and the terms that hold its weights.
    steps: Vec<(u32, [u32; 2])>,
}

impl Pairing {
    fn of(strip: &Strip) -> Self {
        let rows = Row::all_of(strip);
        // By first frame and then by length, which brings the notes of a chord together.
        let mut waiting: Vec<&Row> = rows.iter().collect();
        waiting.sort_by_key(|row| (row.frames.trailing_zeros(), row.frames.leading_zeros()));
        let mut pairs = Vec::with_capacity(rows.len().div_ceil(2));
        let mut steps = Vec::with_capacity(strip.terms.len() * TILE / 2);
        while let Some(row) = waiting.pop() {
            let unshared = |&at: &usize| (waiting[at].frames ^ row.frames).count_ones();
            let nearest = (0..waiting.len()).rev().take(CANDIDATES).min_by_key(unshared);
            let alone = Row::silent(row.atom);
            let partner = nearest.map_or(&alone, |at| waiting.remove(at));
            let first = steps.len();
            let step = |frame| (frame, [row, partner].map(|it| it.terms[frame as usize / TILE]));
            steps.extend(set_bits(row.frames | partner.frames).map(step));
            pairs.push(Pair { atoms: [row.atom, partner.atom], steps: first..steps.len() });
        }
        Self { pairs, steps }
    }
}

/// Where one atom sounds in a strip.
struct Row {
    atom: usize,
    /// A bit for each frame.
    frames: u64,
    /// Its term in each tile.
    terms: [u32; STRIP / TILE],
}

impl Row {
    fn silent(atom: usize) -> Self {
        Self { atom, frames: 0, terms: [NO_TERM; STRIP / TILE] }
    }

    fn all_of(strip: &Strip) -> Vec<Self> {
        let atoms = strip.atoms();
        let mut row_of_atom = vec![usize::MAX; atoms];
        let mut rows = Vec::with_capacity(atoms.min(strip.terms.len()));
        for (tile, range) in strip.tiles.iter().map(|tile| tile.terms.clone()).enumerate() {
            for (index, term) in range.clone().zip(&strip.terms[range]) {
                let atom = term.atom.index();
                if row_of_atom[atom] == usize::MAX {
                    row_of_atom[atom] = rows.len();
                    rows.push(Self::silent(atom));
                }
                let row = &mut rows[row_of_atom[atom]];
                row.terms[tile] = index as u32;
                let bit = |frame: usize| u64::from(term.allowed[frame]) << frame;
                row.frames |= (0..TILE).map(bit).sum::<u64>() << (tile * TILE);
            }
        }
        rows
    }
}

fn set_bits(mut bits: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros());
        bits &= bits.wrapping_sub(1);
        lowest
    })
}
