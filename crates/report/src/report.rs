//! The report on one run.

use unbraid_align::Alignment;
use unbraid_audio::Recording;
use unbraid_dsp::Audio;
use unbraid_pipeline::{Analysis, FileSink, Result, StemShape, StemSink};

use crate::explanation::Explanation;
use crate::page::Page;
use crate::take::Take;

/// How much of a recording a page shows and plays, in seconds.
const MAX_SECONDS: usize = 600;

/// Collects the stems of one run, and then writes a page about them.
///
/// Give it to a pipeline as a [`StemSink`], paired with any other, and call
/// [`publish`](Self::publish).
#[derive(Default)]
pub struct Report {
    stems: Vec<(String, Recording)>,
    is_cut: bool,
}

impl Report {
    /// Adds to `output` a page that plays `recording` with the notes of `alignment` over it.
    pub fn publish_alignment(
        output: &impl FileSink,
        title: &str,
        recording: &Recording,
        alignment: &Alignment,
    ) -> Result<()> {
        let mut report = Self::default();
        report.begin(&["recording".into()], recording.shape())?;
        for block in recording.blocks() {
            report.write(&[block?])?;
        }
        report.publish(output, title, &alignment.into(), "")
    }

    /// Adds `report.html` and the folder `report/` to `output`. `settings` is shown as it is.
    pub fn publish(
        &self,
        output: &impl FileSink,
        title: &str,
        analysis: &Analysis,
        settings: &str,
    ) -> Result<()> {
        let mut take = self.write_take(output, Some(analysis), settings)?;
        take.add_heard_notes(&self.stems)?;
        Page::of(title, &take).write(output)
    }

    /// Writes the pictures and sound, and returns what a page needs to show them.
    pub fn write_take(
        &self,
        output: &dyn FileSink,
        analysis: Option<&Analysis>,
        settings: &str,
    ) -> Result<Take> {
        let explanation = analysis.map(|analysis| Explanation::write(output, analysis));
        self.take(output, explanation.transpose()?.unwrap_or_default(), settings)
    }

    pub(crate) fn take(
        &self,
        output: &dyn FileSink,
        explanation: Explanation,
        settings: &str,
    ) -> Result<Take> {
        let mut take = Take::write(output, &self.stems, explanation, settings)?;
        if self.is_cut {
            take.warnings.push(format!("This page covers the first {} minutes.", MAX_SECONDS / 60));
        }
        Ok(take)
    }
}

impl StemSink for Report {
    fn begin(&mut self, names: &[String], shape: StemShape) -> Result<()> {
        let empty =
            |name: &String| Ok((name.clone(), Recording::on_disk(shape.rate, shape.channels)?));
        self.stems = names.iter().map(empty).collect::<Result<_>>()?;
        Ok(())
    }

    fn write(&mut self, blocks: &[Audio]) -> Result<()> {
        for ((_, stem), block) in self.stems.iter_mut().zip(blocks) {
            let room = MAX_SECONDS * stem.rate() as usize - stem.frames();
            self.is_cut |= block.frames() > room;
            stem.append(&block.excerpt(0..room))?;
        }
        Ok(())
    }
}
