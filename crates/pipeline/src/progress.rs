use std::ops::{ControlFlow, Range};

use crate::{Error, Result};

/// Is told how far a job has come, and can stop it.
pub trait Progress: Sync {
    /// The job is at `stage`, with `fraction` (0 to 1) of all its work done. `Break` ends it with
    /// [`Error::Interrupted`].
    fn report(&self, stage: &str, fraction: f64) -> ControlFlow<()>;
}

/// Ignores progress and never stops a job.
#[derive(Clone, Copy, Debug, Default)]
pub struct Silent;

impl Progress for Silent {
    fn report(&self, _: &str, _: f64) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

impl<'a> dyn Progress + 'a {
    /// Reports, and turns a request to stop into an error.
    pub fn checkpoint(&self, stage: &str, fraction: f64) -> Result<()> {
        self.report(stage, fraction).continue_value().ok_or(Error::Interrupted)
    }

    /// An observer that reports a fit's iterations as `stage`, and passes on a request to stop.
    pub(crate) fn observer(
        &self,
        stage: &str,
    ) -> impl FnMut(&unbraid_numeric::Step) -> ControlFlow<()> {
        move |step| self.report(stage, step.iteration as f64 / step.iterations as f64)
    }

    /// The progress of a step that takes up `share` of this job.
    pub fn within(&self, share: Range<f64>) -> impl Progress + use<'a, '_> {
        Step { whole: self, share }
    }
}

struct Step<'a> {
    whole: &'a dyn Progress,
    share: Range<f64>,
}

impl Progress for Step<'_> {
    fn report(&self, stage: &str, fraction: f64) -> ControlFlow<()> {
        let Range { start, end } = self.share;
        self.whole.report(stage, start + fraction * (end - start))
    }
}
