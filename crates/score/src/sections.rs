//! The sections of a score with repeats, and which may follow which.

/// A run of bars that is always played from its first bar to its last.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Section {
    /// Where it starts in the score as written, in seconds.
    pub start: f64,
    /// Where it ends, which is where the next written section starts.
    pub end: f64,
    /// The sections that may follow, whichever repeats are taken or skipped.
    pub next: Vec<usize>,
    /// Whether the piece may end here: the last bar, or *Fine*.
    pub is_final: bool,
}

/// The sections of a score with repeats or jumps. Every performance starts with section 0.
#[derive(Clone, Debug, PartialEq)]
pub struct Form {
    pub(crate) sections: Vec<Section>,
    pub(crate) conventional: Vec<usize>,
}

impl Form {
    /// The sections in written order; together they cover the score.
    pub fn sections(&self) -> &[Section] {
        &self.sections
    }

    /// The usual order of sections: every repeat is taken, but after *da capo* or *dal segno* only
    /// where the score asks for it.
    pub fn conventional(&self) -> &[usize] {
        &self.conventional
    }
}
