//! Repeats, endings and jumps: the orders in which a written score may be played.

mod spans;

use crate::limits::MAX_SECONDS;
use crate::{Error, Form, Score};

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
