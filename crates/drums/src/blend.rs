//! Linear interpolation in a table.

/// Linear interpolation between two neighbouring entries.
#[derive(Clone, Copy)]
pub(crate) struct Blend {
    below: usize,
    above: usize,
    weight: f32,
}

impl Blend {
    /// At `position` among `count` entries, clamped to the first and the last.
    pub(crate) fn at(position: f64, count: usize) -> Self {
        let last = count.saturating_sub(1);
        let position = position.clamp(0.0, last as f64);
        let below = position as usize;
        Self { below, above: last.min(below + 1), weight: position.fract() as f32 }
    }

    pub(crate) fn of(self, entry: impl Fn(usize) -> f32) -> f32 {
        entry(self.below) * (1.0 - self.weight) + entry(self.above) * self.weight
    }
}
