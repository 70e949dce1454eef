//! A fit that is kept, so that any choice of notes becomes a stem without fitting again.

use std::ops::Range;

use unbraid_align::Alignment;
use unbraid_dsp::{Audio, Filters, Splitter};
use unbraid_score::Score;

use super::SeparateSettings;
use super::plan::Plan;
use super::segment_model::SegmentModel;
use super::sources::Sources;
use super::timing::LARGEST_UNCERTAINTY;
use crate::segments::{self, Segment};
use crate::stems::silence;
use crate::{Error, Result, StemShape};

/// The most stems beside those of the parts.
const MAX_ADDED_STEMS: usize = 256;

/// A score fitted to a recording, from which stems are made on demand: of any notes and of any
/// stretch, at the cost of that stretch's masks (Ewert and Sandler, *Structured Dropout for Weak
/// Label and Multi-Instance Learning*).
///
/// ```
/// use unbraid_pipeline::audio::Recording;
/// use unbraid_pipeline::dsp::Audio;
/// use unbraid_pipeline::score::{Note, Score};
/// use unbraid_pipeline::{ScoreFit, SeparateSettings, Silent};
///
/// // One hand holds A2 and G#5.
/// let tone = |hz: f32, n: usize| 0.3 * (std::f32::consts::TAU * hz * n as f32 / 8000.0).sin();
/// let chord = (0..8000).map(|n| tone(110.0, n) + tone(830.6, n)).collect();
/// let recording = Recording::from(Audio::mono_signal(8000, chord)?);
/// let notes = vec![Note::new(0.0, 1.0, 45, 64, 0), Note::new(0.0, 1.0, 80, 64, 0)];
/// let mut settings = SeparateSettings::default();
/// settings.aligned = true;
/// let score = Score::new(notes, ["piano"])?;
/// let fit = ScoreFit::new(&recording, &score, None, &settings, &Silent)?.keep(&Silent)?;
///
/// // The upper note goes to a stem of its own.
/// let stems = fit.stems(&[0, 1], 2, 4000..4100)?;
/// assert!((0..100).all(|n| (stems[1].channels()[0][n] - tone(830.6, 4000 + n)).abs() < 0.02));
/// # Ok::<(), unbraid_pipeline::Error>(())
/// ```
pub struct KeptScoreFit {
    pub(super) plan: Plan,
    pub(super) segments: Vec<(Segment, KeptSegment)>,
    pub(super) warnings: Vec<String>,
}

pub(super) struct KeptSegment {
    pub(super) model: SegmentModel,
    pub(super) filters: Filters,
}

impl KeptScoreFit {
    /// The notes at the recording's times, with any that were played but not written.
    pub fn notes(&self) -> &Score {
        &self.plan.timing.score
    }

    /// The names of the first stems: those that [`separate`](crate::separate()) gives.
    pub fn names(&self) -> &[String] {
        &self.plan.stems
    }

    /// `None` if the score was given as aligned.
    pub fn alignment(&self) -> Option<&Alignment> {
        self.plan.timing.alignment.as_ref()
    }

    /// The rate, channels and length of every stem.
    pub fn shape(&self) -> StemShape {
        self.plan.recording.shape()
    }

    /// What the user should know about the result, as sentences.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Those of `frames` that exist, of `count` stems that add up to the recording. Each of the
    /// [notes](Self::notes) goes to the stem that `stem_of_note` gives it.
    ///
    /// There are at least as many stems as [names](Self::names). With every note in the stem of
    /// its part they are those of [`separate`](crate::separate()), however they are cut into ranges.
    pub fn stems(
        &self,
        stem_of_note: &[usize],
        count: usize,
        frames: Range<usize>,
    ) -> Result<Vec<Audio>> {
        self.check(stem_of_note, count)?;
        let Plan { recording, stft, settings, timing, .. } = &self.plan;
        let seconds = |sample: usize| sample as f64 / f64::from(recording.rate());
        let reach = reach(settings);
        segments::join_range(
            &self.segments,
            self.shape(),
            count,
            frames,
            |segment, kept, samples| {
                let excerpt = segment.excerpt(Splitter::excerpt_for(stft, samples.clone()));
                let audio = recording.read(excerpt.clone())?;
                let heard = seconds(excerpt.start) - reach..seconds(excerpt.end) + reach;
                let notes = timing.score.notes();
                let sources = Sources::of_stems(notes, self.names().len(), stem_of_note, heard);
                let skipped = excerpt.start - segment.samples.start;
                let splitter = kept.model.excerpt_splitter(
                    &audio,
                    stft,
                    &sources,
                    (skipped / stft.hop(), &kept.filters),
                    settings,
                )?;
                let sounds = splitter.split(samples.start - skipped..samples.end - skipped)?;
                let mut stems = silence(self.shape(), count, samples.len())?;
                sources.add_to(&mut stems, sounds, recording);
                Ok(stems)
            },
        )
    }

    fn check(&self, stem_of_note: &[usize], count: usize) -> Result<()> {
        let notes = self.notes().notes().len();
        let least = self.names().len();
        crate::settings::check("count", count, least..=least + MAX_ADDED_STEMS)?;
        if stem_of_note.len() == notes && stem_of_note.iter().all(|&stem| stem < count) {
            return Ok(());
        }
        let problem =
            format!("`stem_of_note` must give each of {notes} notes a stem below {count}");
        Err(Error::conflict("stem_of_note", problem))
    }
}

/// More seconds than any model lets a note sound before its start or after its end.
fn reach(SeparateSettings { model, harmonic, stft, .. }: &SeparateSettings) -> f64 {
    let of_templates = model.before.max(model.after).max(model.onset_before).max(model.onset_after);
    let spread = stft.window + 2.0 * stft.hop * model.template_frames as f64;
    of_templates.max(harmonic.time_range + harmonic.release) + LARGEST_UNCERTAINTY + spread
}
