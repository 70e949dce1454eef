//! From aligned notes to the starting point of a factorisation: templates for the pitches, and
//! activations that are zero wherever the score allows no sound (Ewert and Müller, *Using
//! Score-Informed Constraints for NMF-Based Source Separation*; Zunner, section 2.2.1).
//!
//! The constants of the shapes, and the default settings, were chosen on sampled instruments,
//! chiefly on eight piano performances.

mod component;
mod doubt;
mod grid;
mod level;
mod settings;
mod span;
mod template;
mod tuning;

use std::collections::BTreeSet;
use std::ops::Range;

use nalgebra::DMatrix;
use unbraid_numeric::MAX_ENTRIES;

pub use self::component::{Component, ComponentKind};
pub use self::grid::Grid;
pub use self::settings::ModelSettings;
use self::span::Span;
use crate::{Error, Note, Score};

/// The most components that a model may have.
const MAX_RANK: usize = 4096;

/// A score as constraints on `V ≈ W·H`, for one segment of a recording.
///
/// All parts that play a pitch on one instrument share its components, so a key that both hands
/// hold is modelled once, and [`shares`](Self::shares) splits it between them.
#[derive(Clone, Debug)]
pub struct NoteModel {
    components: Vec<Component>,
    spans: Vec<Span>,
    stems: usize,
    grid: Grid,
    settings: ModelSettings,
}

impl NoteModel {
    /// Models the notes of `score` that sound within `grid`. `uncertainty` gives the seconds by which a
    /// note's times may be wrong beyond the settings' tolerances: 0 for exact notes.
    pub fn new(
        score: &Score,
        grid: Grid,
        settings: &ModelSettings,
        uncertainty: impl Fn(&Note) -> f64,
    ) -> Result<Self, Error> {
        settings.check()?;
        let mut components = BTreeSet::new();
        for note in score
            .notes()
            .iter()
            .filter(|note| span::reaches(note, &grid, settings, uncertainty(note)))
        {
            components.extend(Component::of_note(note, settings));
        }
        components.extend((0..settings.rest_components).map(Component::free));
        Self::with_components(components.into_iter().collect(), score, grid, settings, uncertainty)
    }

    /// The same with given `components`, such as those of a trained model. A note for which there
    /// is no component is left out.
    pub fn with_components(
        components: Vec<Component>,
        score: &Score,
        grid: Grid,
        settings: &ModelSettings,
        uncertainty: impl Fn(&Note) -> f64,
    ) -> Result<Self, Error> {
        settings.check()?;
        let rank = components.len();
        let longest = grid.frames.max(grid.bins.saturating_mul(settings.template_frames));
        if rank > MAX_RANK || rank.saturating_mul(longest) > MAX_ENTRIES {
            return Err(Error::Invalid(format!(
                "a model of {rank} components × {longest} is over the limit of {MAX_RANK} components \
                 and {MAX_ENTRIES} entries; choose fewer instruments, units or template frames"
            )));
        }
        let spans = span::spans(score, &components, &grid, settings, &uncertainty);
        let stems = score.parts().len() + usize::from(settings.rest_components > 0);
        Ok(Self { components, spans, stems, grid, settings: settings.clone() })
    }

    /// What each column of `W` and row of `H` stands for. Empty if no note sounds within the grid.
    pub fn components(&self) -> &[Component] {
        &self.components
    }

    /// `W`: one bins × rank matrix per template frame, for a recording `tuning` cents above
    /// A = 440 Hz.
    pub fn templates(&self, tuning: f64) -> Vec<DMatrix<f32>> {
        let frame =
            |lag| template::matrix(&self.components, lag, &self.grid, tuning, &self.settings);
        (0..self.settings.template_frames).map(frame).collect()
    }

    /// `H`, rank × frames: the level at which each component is expected, and zero where it
    /// cannot sound.
    pub fn activations(&self) -> DMatrix<f32> {
        let mut activations = DMatrix::zeros(self.components.len(), self.grid.frames);
        for span in &self.spans {
            span.within(0..self.grid.frames)
                .for_each(|(n, level)| activations[(span.row, n)] += level);
        }
        activations
    }

    /// Splits `frames` of the `fitted` activations between the score's parts, followed by the rest
    /// if the settings ask for one. Each matrix is rank × `frames.len()`. Where several parts may
    /// sound a component, each gets it in proportion to its expected level. Where the stems are
    /// guessed hands, a note is shared between them as far as its hand is in doubt.
    pub fn shares(&self, fitted: &DMatrix<f32>, frames: Range<usize>) -> Vec<DMatrix<f32>> {
        self.split(fitted, frames, self.stems, |span| span.stem)
    }

    /// The same between `stems` stems of any notes. `stem_of` is given a note's index in the
    /// score, or `None` for the rest, and must answer below `stems`.
    pub fn shares_by_note(
        &self,
        fitted: &DMatrix<f32>,
        frames: Range<usize>,
        stems: usize,
        stem_of: &dyn Fn(Option<usize>) -> usize,
    ) -> Vec<DMatrix<f32>> {
        self.split(fitted, frames, stems, |span| stem_of(span.note))
    }

    fn split(
        &self,
        fitted: &DMatrix<f32>,
        frames: Range<usize>,
        stems: usize,
        stem_of: impl Fn(&Span) -> usize,
    ) -> Vec<DMatrix<f32>> {
        let mut total = DMatrix::<f32>::zeros(self.components.len(), frames.len());
        let mut shares = vec![total.clone(); stems];
        let spans: Vec<_> = self.spans.iter().filter(|span| span.meets(&frames)).collect();
        for span in &spans {
            span.within(frames.clone())
                .for_each(|(n, level)| total[(span.row, n - frames.start)] += level);
        }
        let guessed = self.spans.iter().filter_map(|span| Some((span.doubt?, stem_of(span))));
        let hands = doubt::stems_of_hands(guessed);
        for span in spans {
            let stem = stem_of(span);
            let doubt = span.doubt.zip(hands);
            let (other, leak) = doubt.map_or((stem, 0.0), |(doubt, hands)| doubt.leak(hands));
            for (n, level) in span.within(frames.clone()) {
                let at = (span.row, n - frames.start);
                let fitted = fitted.get((span.row, n));
                let share = fitted.map_or(0.0, |fitted| fitted * (level / total[at]));
                shares[stem][at] += (1.0 - leak) * share;
                shares[other][at] += leak * share;
            }
        }
        shares
    }
}
