//! The factors during a fit, with their gradients and loss computed lazily.

use std::borrow::Cow;
use std::slice::from_mut;

use nalgebra::DMatrix;
use unbraid_numeric::{Factors, Gradient, Loss, TiledActivations};

use crate::Error;
use crate::gram::Gram;
use crate::operands::{Operands, Sums};
use crate::scale::{Scale, scaled};
use crate::side::Side;

pub(crate) struct Model<'a> {
    operands: Operands<'a>,
    loss: Loss,
    /// The Gram matrices, for Euclidean NMF.
    gram: Option<Gram>,
    sums: Sums,
    /// Which of `sums` are up to date.
    summed: [bool; 2],
    /// Made when they are first asked for.
    gradients: [Option<Gradient>; 2],
    /// Which of `gradients` are up to date, and in which at least the negative term is.
    unpacked: [bool; 2],
    negative_unpacked: [bool; 2],
    known_loss: Option<f64>,
}

impl<'a> Model<'a> {
    /// `v` is already scaled; `start` is not. With `exact_loss`, the loss is always summed entry
    /// by entry.
    pub(crate) fn new(
        v: &'a DMatrix<f32>,
        start: Factors,
        scale: Scale,
        loss: Loss,
        exact_loss: bool,
    ) -> Self {
        let bins = start.bins();
        let rank = start.rank();
        let lags = start.lags();
        let (templates, h) = start.into_parts();
        let lag_by_lag: Vec<_> = templates.iter().map(DMatrix::as_slice).collect();
        let w = DMatrix::from_vec(bins, rank * lags, lag_by_lag.concat());
        let [w, h] = [(w, Side::Templates), (h, Side::Activations)]
            .map(|(factor, side)| scaled(Cow::Owned(factor), scale.of_factor(side)).into_owned());
        Self {
            gram: (loss.beta() == 2.0 && lags == 1).then(|| Gram::new(v, &h, exact_loss)),
            operands: Operands::new(v, w, h, lags),
            loss,
            sums: Sums::default(),
            summed: [false; 2],
            gradients: [None, None],
            unpacked: [false; 2],
            negative_unpacked: [false; 2],
            known_loss: None,
        }
    }

    /// Lets the zeros of `H` grow, which the kernels otherwise skip. For templates of one frame.
    pub(crate) fn with_full_support(mut self) -> Self {
        let Operands { v, h, tiles, .. } = &mut self.operands;
        let everywhere = h.map(|_| 1.0);
        *tiles = TiledActivations::new(&everywhere, 1);
        tiles.load(h);
        self.gram = self.gram.map(|gram| Gram::new(v, &everywhere, !gram.gives_loss()));
        self
    }

    pub(crate) fn into_factors(mut self, scale: Scale) -> Result<Factors, Error> {
        let rank = self.rank();
        let w = self.operands.take_templates();
        let h = self.operands.h;
        let w = scaled(Cow::Owned(w), scale.of_factor(Side::Templates).recip());
        let h = scaled(Cow::Owned(h), scale.of_factor(Side::Activations).recip());
        let lags = w.as_slice().chunks(w.nrows() * rank);
        let templates = lags.map(|lag| DMatrix::from_vec(w.nrows(), rank, lag.to_vec()));
        Ok(Factors::convolutive(templates.collect(), h.into_owned())?)
    }

    pub(crate) fn data(&self) -> &DMatrix<f32> {
        self.operands.v
    }

    pub(crate) fn factor(&self, side: Side) -> &DMatrix<f32> {
        let Operands { w, h, packed, .. } = &self.operands;
        if side == Side::Templates { w.get_or_init(|| packed.unpack()) } else { h }
    }

    pub(crate) fn rank(&self) -> usize {
        self.factor(Side::Activations).nrows()
    }

    pub(crate) fn reconstruct(&self) -> DMatrix<f32> {
        let Operands { v, packed, tiles, .. } = &self.operands;
        let mut model = DMatrix::zeros(v.nrows(), v.ncols());
        tiles.convolve(packed, &mut model);
        model
    }

    /// The gradient of the loss; for the Euclidean loss, half of it.
    pub(crate) fn gradient(&mut self, side: Side) -> &Gradient {
        let gradient = self.take_gradient(side);
        self.gradients[side as usize].insert(gradient)
    }

    /// The Hessian of half the loss in each frame of `H` or bin of `W`: `WᵀW` or `HHᵀ`, with zeros
    /// for components that never sound together. Only Euclidean NMF has one.
    pub(crate) fn hessian(&mut self, side: Side) -> Option<&DMatrix<f32>> {
        self.gram.as_ref()?;
        self.sum(side, false);
        self.gram.as_ref().map(|gram| gram.hessian(side))
    }

    /// Calls `step` with a factor to change and the gradient at it.
    pub(crate) fn step(&mut self, side: Side, step: impl FnOnce(&mut DMatrix<f32>, &Gradient)) {
        let gradient = self.take_gradient(side);
        self.change(side, |x| step(x, &gradient));
        self.gradients[side as usize] = Some(gradient);
    }

    /// The plain multiplicative step on a whole factor.
    pub(crate) fn multiply(&mut self, side: Side, exponent: f32) {
        self.sum(side, false);
        let Operands { w, h, packed, tiles, .. } = &mut self.operands;
        let gram = self.gram.as_ref();
        match side {
            Side::Templates => {
                packed.multiply(&self.sums.templates, gram.map(Gram::hht), exponent);
                w.take();
            }
            Side::Activations => {
                tiles.multiply(&self.sums.activations, gram.map(Gram::wtw), exponent, h);
            }
        }
        self.invalidate(side);
    }

    /// Calls `change` with a factor to change, and invalidates what depends on it.
    pub(crate) fn change(&mut self, side: Side, change: impl FnOnce(&mut DMatrix<f32>)) {
        self.operands.change(side, change);
        self.invalidate(side);
    }

    /// The loss. If the gradient of `next` will be wanted anyway, one pass gives both.
    pub(crate) fn loss(&mut self, next: Option<Side>) -> f64 {
        if self.known_loss.is_none() {
            if self.gram.as_ref().is_some_and(Gram::gives_loss) {
                self.sum(Side::Activations, true);
                let tiles = &self.operands.tiles;
                self.known_loss = self.gram.as_ref().and_then(|gram| gram.loss(tiles, &self.sums));
            } else if let Some(side) = next {
                self.sum(side, true);
            }
        }
        let products = self.operands.products();
        *self.known_loss.get_or_insert_with(|| products.loss(&self.operands.packed, self.loss))
    }

    /// Brings one of `sums` up to date.
    fn sum(&mut self, side: Side, measure: bool) {
        if std::mem::replace(&mut self.summed[side as usize], true) {
            return;
        }
        self.negative_unpacked[side as usize] = false;
        let Sums { templates, activations } = &mut self.sums;
        let packed = &self.operands.packed;
        let products = self.operands.products();
        let measured = match (&mut self.gram, side) {
            (Some(gram), _) => return gram.update(&self.operands, side, &mut self.sums),
            (None, Side::Templates) => {
                products.template_sums(packed, self.loss, measure, templates)
            }
            (None, Side::Activations) => {
                let (sums, measured) = products.activation_sums(packed, self.loss, measure);
                *activations = sums;
                measured
            }
        };
        self.known_loss = self.known_loss.or(measured);
    }

    /// One of `gradients`, up to date. The caller puts it back.
    fn take_gradient(&mut self, side: Side) -> Gradient {
        self.sum(side, false);
        let index = side as usize;
        let mut gradient = self.gradients[index].take().unwrap_or_else(|| {
            let (rows, columns) = self.factor(side).shape();
            Gradient::zeros(rows, columns)
        });
        if std::mem::replace(&mut self.unpacked[index], true) {
            return gradient;
        }
        let has_negative = std::mem::replace(&mut self.negative_unpacked[index], true);
        let Operands { packed, tiles, .. } = &self.operands;
        let Sums { templates, activations } = &self.sums;
        match (&self.gram, side) {
            (None, Side::Templates) => templates.unpack(&mut gradient),
            (None, Side::Activations) => tiles.unpack(activations, &mut gradient),
            (Some(gram), Side::Templates) => {
                if !has_negative {
                    templates.unpack_negative(from_mut(&mut gradient.negative));
                }
                gram.hht().convolve(packed, &mut gradient.positive);
            }
            (Some(gram), Side::Activations) => {
                if !has_negative {
                    tiles.unpack_negative(activations, &mut gradient.negative);
                }
                tiles.convolve(gram.wtw(), &mut gradient.positive);
            }
        }
        gradient
    }

    /// After a change to the factor on `side`.
    fn invalidate(&mut self, side: Side) {
        self.summed[side.other() as usize] = false;
        // `V·Hᵀ` and `HHᵀ` do not depend on `W`, nor `WᵀV` and `WᵀW` on `H`.
        self.summed[side as usize] &= self.gram.is_some();
        self.unpacked = [false; 2];
        self.known_loss = None;
    }
}
