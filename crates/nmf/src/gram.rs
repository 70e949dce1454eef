//! Euclidean NMF through `WᵀW`, `HHᵀ`, `WᵀV` and `VHᵀ`, which never forms the model.

use std::slice::{from_mut, from_ref};

use nalgebra::DMatrix;
use unbraid_numeric::{PackedTemplates, TiledActivations, adjoint_templates, inner_product};

use crate::operands::{Operands, Sums};
use crate::side::Side;

/// The loss is a small difference of large sums here. Below this share of `‖V‖²`, too few of its
/// digits are right. This and the next limit are set by hand, not tuned.
const MIN_RELATIVE_LOSS: f64 = 3e-3;
/// With fewer entries, rounding errors do not average out, and the exact loss is cheap.
const MIN_ENTRIES: usize = 1 << 18;

pub(crate) struct Gram {
    /// `HHᵀ` and `WᵀW`: the Hessians for `W` and for `H`.
    hessians: [DMatrix<f32>; 2],
    /// The pairs of components that share a frame, holding `HHᵀ`. No other pair matters.
    pairs: TiledActivations,
    /// Those on and above the diagonal, from which `WᵀW` follows by symmetry.
    upper_pairs: TiledActivations,
    packed_wtw: PackedTemplates,
    /// `‖V‖²`, if the loss is to be found from it.
    energy: Option<f64>,
}

impl Gram {
    /// For activations that are zero wherever `h` is.
    pub(crate) fn new(v: &DMatrix<f32>, h: &DMatrix<f32>, exact_loss: bool) -> Self {
        let support = h.map(|entry| f32::from(entry != 0.0));
        let shared_frames = adjoint_templates(&support, &support, 1).swap_remove(0);
        Self {
            pairs: TiledActivations::new(&shared_frames, 1),
            upper_pairs: TiledActivations::new(&shared_frames.upper_triangle(), 1),
            packed_wtw: PackedTemplates::new(&[]),
            hessians: [shared_frames.clone(), shared_frames],
            energy: (!exact_loss && v.len() >= MIN_ENTRIES).then(|| inner_product(v, v)),
        }
    }

    pub(crate) fn hessian(&self, side: Side) -> &DMatrix<f32> {
        &self.hessians[side as usize]
    }

    pub(crate) fn hht(&self) -> &TiledActivations {
        &self.pairs
    }

    pub(crate) fn wtw(&self) -> &PackedTemplates {
        &self.packed_wtw
    }

    /// Computes the Hessian for `side`, and its negative term in `sums`.
    pub(crate) fn update(&mut self, operands: &Operands, side: Side, sums: &mut Sums) {
        let Operands { h, packed, tiles, .. } = operands;
        let hessian = &mut self.hessians[side as usize];
        match side {
            Side::Templates => {
                tiles.with(h).adjoint_templates(from_mut(hessian));
                self.pairs.load(hessian);
                operands.products().template_product(&mut sums.templates);
            }
            Side::Activations => {
                self.upper_pairs.gram(packed, hessian);
                hessian.fill_lower_triangle_with_upper_triangle();
                self.packed_wtw.load(from_ref(hessian));
                sums.activations = operands.products().activation_product(packed);
            }
        }
    }

    pub(crate) fn gives_loss(&self) -> bool {
        self.energy.is_some()
    }

    /// `‖V‖² − 2⟨WᵀV, H⟩ + ⟨WᵀWH, H⟩`, if that is precise enough.
    pub(crate) fn loss(&self, h: &TiledActivations, sums: &Sums) -> Option<f64> {
        let energy = self.energy?;
        let loss = energy + h.euclidean_excess(&sums.activations, &self.packed_wtw);
        Some(loss).filter(|&loss| loss > MIN_RELATIVE_LOSS * energy)
    }
}
