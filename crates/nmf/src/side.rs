//! The two factors of a model.

/// One of the two factors. It indexes arrays that hold one value for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Templates,
    Activations,
}

impl Side {
    pub(crate) const BOTH: [Self; 2] = [Self::Templates, Self::Activations];

    pub(crate) fn other(self) -> Self {
        Self::BOTH[1 - self as usize]
    }
}
