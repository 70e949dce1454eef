//! The blocks of entries that an iteration updates in turn.

use nalgebra::DMatrix;

use crate::model::Model;
use crate::side::Side;
use crate::{Order, Settings};

/// Some components of one factor.
pub(crate) struct Block {
    pub(crate) side: Side,
    /// Whether each component is in the block.
    pub(crate) components: Vec<bool>,
    /// Whether each entry of the factor may change: it is in the block and did not start at zero.
    pub(crate) free: Vec<bool>,
}

impl Block {
    fn new(model: &Model, side: Side, components: Vec<bool>) -> Self {
        let start = model.factor(side);
        let mut free = Vec::with_capacity(start.len());
        for (index, column) in start.as_slice().chunks(start.nrows()).enumerate() {
            match side {
                Side::Templates => {
                    let chosen = components[index % components.len()];
                    free.extend(column.iter().map(|&entry| chosen & (entry > 0.0)));
                }
                Side::Activations => {
                    let entries = column.iter().zip(&components);
                    free.extend(entries.map(|(&entry, &chosen)| chosen & (entry > 0.0)));
                }
            }
        }
        Self { side, components, free }
    }

    pub(crate) fn is_whole(&self) -> bool {
        !self.components.contains(&false)
    }

    /// The factor's entries per component.
    pub(crate) fn component_length(&self) -> usize {
        self.free.len() / self.components.len()
    }

    /// Undoes every change to `x` that the block does not allow.
    pub(crate) fn restore(&self, x: &mut DMatrix<f32>, before: &DMatrix<f32>) {
        let entries = x.as_mut_slice().iter_mut().zip(before.as_slice());
        for ((x, &before), &free) in entries.zip(&self.free) {
            *x = if free { *x } else { before };
        }
    }
}

pub(crate) fn blocks(model: &Model, settings: &Settings) -> Vec<Block> {
    let rank = model.rank();
    let fixed_w = settings.fixed_templates.flags(rank);
    let fixed_h = settings.fixed_activations.flags(rank);
    let templates = (Side::Templates, fixed_w.iter().map(|fixed| !fixed).collect());
    let activations = |chosen: &dyn Fn(usize) -> bool| {
        (Side::Activations, (0..rank).map(|k| chosen(k) && !fixed_h[k]).collect::<Vec<_>>())
    };
    let order = match settings.order {
        Order::TemplatesFirst => {
            vec![activations(&|k| fixed_w[k]), templates, activations(&|k| !fixed_w[k])]
        }
        Order::ActivationsFirst => vec![activations(&|_| true), templates],
    };
    let occupied = order.into_iter().filter(|(_, components)| components.contains(&true));
    occupied.map(|(side, components)| Block::new(model, side, components)).collect()
}
