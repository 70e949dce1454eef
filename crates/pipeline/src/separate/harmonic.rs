//! The method `harmonic`: the notes that sustain as combs whose pitch moves, and the others as
//! templates in the same fit.

use std::collections::HashMap;
use std::ops::Range;

use nalgebra::DMatrix;
use unbraid_align::PitchDrift;
use unbraid_harmonic::{Axes, Model, Templates};
use unbraid_numeric::{Factors, Fit};
use unbraid_score::{Note, NoteModel, pitch_name};

use super::sources::Sources;
use super::templates::TemplateModel;
use super::{SeparateSettings, Timing, problem};
use crate::analysis::FittedModel;
use crate::spectrogram::Spectrogram;
use crate::{MeasuredPitch, Progress, Result, StftSettings};

/// Templates start this much louder than their share, since they adapt more slowly than the combs.
/// Chosen on two pieces of TRIOS.
const HEAD_START: f64 = 3.0;
/// Beyond General MIDI's, so that a drum shares no template with an instrument.
const DRUM_PROGRAM: u8 = 128;

/// The share of the notes that must be sung for the window to be a voice's. Set by hand.
const SUNG_SHARE: f64 = 0.75;

/// The spectrogram that suits `notes`: a shorter window where they are nearly all sung.
pub(super) fn stft_for(notes: &[Note], settings: &SeparateSettings) -> StftSettings {
    let usual = settings.stft;
    let sung = notes.iter().filter(|note| note.is_sung()).count();
    let share = settings.harmonic.sung_window;
    let short = StftSettings { window: share * usual.window, hop: share * usual.hop, ..usual };
    let suits = settings.follows_pitch() && sung as f64 > SUNG_SHARE * notes.len() as f64;
    if suits && short.check().is_ok() { short } else { usual }
}

/// The seconds that a segment may have to itself: those of the `settings`, or fewer where the model
/// could not hold the notes of so many. `hop` is in seconds.
pub(super) fn longest_segment(timing: &Timing, hop: f64, settings: &SeparateSettings) -> f64 {
    /// The most seconds that a segment shares with its neighbours.
    const OVERLAP: f64 = 3.0;
    let is_followed = |note: &&Note| settings.follows_pitch() && note.has_moving_pitch();
    let notes = timing.score.notes().iter().filter(is_followed);
    let notes: Vec<_> = notes.map(|note| comb_note(note, 0, timing)).collect();
    let axes = Axes::new(settings.stft.window.recip(), hop, 0.0);
    settings.segment.min(unbraid_harmonic::longest_fit(&notes, axes, &settings.harmonic) - OVERLAP)
}

/// `note` as the model takes it, with the timbre of `player`.
fn comb_note(note: &Note, player: usize, timing: &Timing) -> unbraid_harmonic::Note {
    let mut own = unbraid_harmonic::Note::new(note.start, note.sounding_end, note.pitch, player);
    own.stem = note.part;
    own.uncertainty = timing.uncertainty(note);
    own
}

/// The notes whose pitch is followed in one segment.
pub(super) struct FollowedNotes {
    notes: Vec<Note>,
    /// The index of each among all notes.
    indices: Vec<usize>,
    drift: PitchDrift,
}

/// The fitted model of one segment.
pub(super) struct HarmonicModel {
    followed: FollowedNotes,
    model: Model,
    pub(super) templates: Option<TemplateModel>,
}

impl FollowedNotes {
    /// `None` if there are none within `seconds`.
    pub(super) fn within(
        seconds: Range<f64>,
        timing: &Timing,
        drift: &PitchDrift,
        settings: &SeparateSettings,
    ) -> Option<Self> {
        let sounds = |note: &Note| {
            let margin = settings.harmonic.time_range + timing.uncertainty(note);
            note.start - margin < seconds.end
                && seconds.start < note.sounding_end + margin + settings.harmonic.release
        };
        let all = timing.score.notes().iter().copied().enumerate();
        let (indices, notes): (_, Vec<_>) =
            all.filter(|(_, note)| note.has_moving_pitch() && sounds(note)).unzip();
        (!notes.is_empty()).then(|| Self { notes, indices, drift: drift.clone() })
    }

    /// The ensemble's tuning at `note`, in cents.
    fn tuning(&self, note: &Note) -> f64 {
        self.drift.cents_at(0.5 * (note.start + note.end))
    }

    fn for_fit(&self, timing: &Timing) -> Vec<unbraid_harmonic::Note> {
        // A stem may hold several players, and each has a timbre of its own.
        let mut players = HashMap::new();
        let convert = |note: &Note| {
            let next = players.len();
            let player = *players.entry((note.part, note.player(), note.program)).or_insert(next);
            let mut own = comb_note(note, player, timing);
            own.tuning = self.tuning(note);
            own
        };
        self.notes.iter().map(convert).collect()
    }

    /// `None` if the notes are too many for the model even in the shortest segment.
    pub(super) fn fit(
        self,
        spectrogram: &Spectrogram,
        timing: &Timing,
        settings: &SeparateSettings,
        progress: &dyn Progress,
    ) -> Result<Option<HarmonicModel>> {
        let (others, start) = other_notes(spectrogram, timing, settings)?.unzip();
        let fitted = unbraid_harmonic::fit(
            &spectrogram.magnitude,
            Axes::new(spectrogram.bin_hz, spectrogram.hop, spectrogram.start),
            &self.for_fit(timing),
            start.map(|start| Templates::new(start, &settings.nmf)),
            &settings.harmonic,
            &mut progress.observer("fitting"),
        );
        if let Err(unbraid_harmonic::Error::TooLarge { .. }) = fitted {
            return Ok(None);
        }
        let model = fitted?;
        progress.checkpoint("fitting", 1.0)?;
        let templates = others.zip(model.templates()).map(|((notes, tuning), factors)| {
            let fitted = Fit::new(factors.clone(), model.trace().clone()).into();
            TemplateModel { notes, indices: Some(struck_notes(timing).0), tuning, fitted }
        });
        Ok(Some(HarmonicModel { followed: self, model, templates }))
    }
}

/// A drum as a struck note, with a quiet attack and a ring that falls towards the treble. A drum's
/// own template starts flat and loud, and would take the other parts' partials.
fn with_attack(note: &Note) -> Note {
    let mut struck = *note;
    if note.is_percussive {
        struck.is_percussive = false;
        struck.is_sustained = false;
        struck.program = Some(DRUM_PROGRAM);
    }
    struck
}

/// The notes that keep templates: their indices among all notes, and the notes as they are modelled.
fn struck_notes(timing: &Timing) -> (Vec<usize>, Vec<Note>) {
    let notes = timing.score.notes().iter().map(with_attack).enumerate();
    notes.filter(|(_, note)| !note.has_moving_pitch()).unzip()
}

/// The model of the notes that keep templates, if any, with their tuning and their initial factors.
fn other_notes(
    spectrogram: &Spectrogram,
    timing: &Timing,
    settings: &SeparateSettings,
) -> Result<Option<((NoteModel, f64), Factors)>> {
    let v = &spectrogram.magnitude;
    let model_of = |notes| {
        NoteModel::new(
            &timing.score.with_notes(notes),
            spectrogram.grid(),
            &settings.model,
            |note| timing.uncertainty(note),
        )
    };
    let others = model_of(struck_notes(timing).1)?;
    if others.components().is_empty() {
        return Ok(None);
    }
    // They get the level that they would have in a model of all notes that is as loud as the sound.
    let all = model_of(timing.score.notes().iter().map(with_attack).collect())?;
    let tuning = all.resolve_tuning(v, unbraid_dsp::estimate_tuning(v, spectrogram.bin_hz));
    let levels = all.activations().column_sum();
    let modelled: f32 = all.templates(tuning).iter().map(|w| (w * &levels).sum()).sum();
    let observed: f64 = v.column_iter().map(|column| f64::from(column.sum())).sum();
    let scale = HEAD_START * observed / f64::from(modelled.max(f32::MIN_POSITIVE));
    let (w, h) = problem::start(&others, tuning, settings)?.into_parts();
    Ok(Some(((others, tuning), Factors::convolutive(w, h * scale as f32)?)))
}

impl HarmonicModel {
    /// The magnitudes of each of `sources` in `frames`.
    pub(super) fn magnitudes(&self, sources: &Sources, frames: Range<usize>) -> Vec<DMatrix<f32>> {
        let of_source =
            |source| self.model.magnitudes(&self.is_in(sources, source), frames.clone());
        let mut magnitudes: Vec<_> = (0..sources.count()).map(of_source).collect();
        let others = self
            .templates
            .iter()
            .flat_map(|templates| templates.magnitudes(sources, frames.clone()));
        for (own, other) in magnitudes.iter_mut().zip(others) {
            let pairs = own.as_mut_slice().iter_mut().zip(other.as_slice());
            pairs.for_each(|(own, other)| *own = (*own * *own + other * other).sqrt());
        }
        magnitudes
    }

    /// [`Model::phase_advances`] for one of `sources`.
    pub(super) fn phase_advances(
        &self,
        sources: &Sources,
        source: usize,
        bins: usize,
        frames: Range<usize>,
    ) -> DMatrix<f32> {
        self.model.phase_advances(&self.is_in(sources, source), bins, frames)
    }

    fn is_in(&self, sources: &Sources, source: usize) -> impl Fn(usize) -> bool {
        move |note| sources.of(Some(self.followed.indices[note])) == source
    }

    /// Those of the notes whose middle lies within `seconds`.
    pub(super) fn pitches(&self, seconds: Range<f64>, timing: &Timing) -> Vec<MeasuredPitch> {
        let tracks = self.followed.notes.iter().zip(self.model.pitch_tracks());
        let own = tracks.filter(|(note, _)| {
            !note.is_heard && seconds.contains(&(0.5 * (note.start + note.end)))
        });
        own.map(|(&note, track)| MeasuredPitch {
            note,
            track,
            tuning: self.followed.tuning(&note),
            transposition: timing.transposition,
        })
        .collect()
    }

    /// The combs as one component per pitch, followed by the templates.
    pub(super) fn view(
        &self,
        spectrogram: Spectrogram,
        settings: &SeparateSettings,
    ) -> Result<FittedModel> {
        let combs = self.model.summary()?;
        let mut labels: Vec<_> =
            combs.pitches.iter().map(|&pitch| format!("{} comb", pitch_name(pitch))).collect();
        let trace = self.model.trace().clone();
        let Some(templates) = &self.templates else {
            return Ok(FittedModel {
                spectrogram,
                start: combs.start,
                fitted: combs.fitted,
                trace,
                labels,
                loss: None,
            });
        };
        let view = templates.view(spectrogram, settings)?;
        labels.extend(view.labels);
        let start = joined(&combs.start, &view.start)?;
        let fitted = joined(&combs.fitted, &view.fitted)?;
        Ok(FittedModel { spectrogram: view.spectrogram, start, fitted, trace, labels, loss: None })
    }
}

/// The components of `first`, whose templates have one frame, and then those of `second`.
fn joined(first: &Factors, second: &Factors) -> Result<Factors> {
    let rank = first.rank();
    let mut templates: Vec<_> =
        second.templates().iter().map(|w| w.clone().insert_columns(0, rank, 0.0)).collect();
    templates[0].columns_mut(0, rank).copy_from(&first.templates()[0]);
    let mut activations = second.activations().clone().insert_rows(0, rank, 0.0);
    activations.rows_mut(0, rank).copy_from(first.activations());
    Ok(Factors::convolutive(templates, activations)?)
}
