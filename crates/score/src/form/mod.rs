//! Repeats, endings and jumps: the orders in which a written score may be played.

mod spans;

use crate::limits::MAX_SECONDS;
use crate::{Error, Score};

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

impl Score {
    /// The repeats and jumps, if there are any. The notes then run once through the score as it is
    /// written, first and second endings one after the other: see [`Score::unroll`].
    pub fn form(&self) -> Option<&Form> {
        self.form.as_ref()
    }

    /// Plays the sections of the [form](Score::form) in the order `path`, end to end from time 0.
    ///
    /// A note belongs to the section in which it starts, and may be meant for some passes only.
    /// A tie holds across a jump if the section jumped to continues it. The result has no form.
    ///
    /// # Errors
    /// If `path` names a section that does not exist, or the result is over the limits of a score.
    pub fn unroll(&self, path: &[usize]) -> Result<Self, Error> {
        let sections = self.form.as_ref().map_or(&[][..], Form::sections);
        let span = |&index: &usize| {
            let section = sections.get(index).ok_or_else(|| {
                Error::Invalid(format!("no section {index} in a score of {}", sections.len()))
            })?;
            Ok(section.start..section.end)
        };
        let spans = path.iter().map(span).collect::<Result<Vec<_>, Error>>()?;
        if spans.iter().map(|span| span.end - span.start).sum::<f64>() > MAX_SECONDS {
            return Err(Error::Invalid(format!(
                "with its repeats the score is over the limit of {MAX_SECONDS} s; check how often \
                 they are to be played"
            )));
        }
        Ok(self.with_notes(self.notes_along(&spans)?.into_iter().map(|(note, _)| note).collect()))
    }

    /// The score in its [conventional](Form::conventional) order; a copy if it has no form.
    ///
    /// # Errors
    /// If the result is over the limits of a score.
    pub fn as_played(&self) -> Result<Self, Error> {
        match &self.form {
            Some(form) => self.unroll(&form.conventional),
            None => Ok(self.clone()),
        }
    }
}
