//! Many recordings on one frequency axis, with one list of components.

use std::borrow::Borrow;
use std::collections::BTreeSet;
use std::io;
use std::ops::Range;

use nalgebra::DMatrix;
use unbraid_audio::Recording;
use unbraid_nae::{Example, Examples};
use unbraid_numeric::{inner_product, upper_median};
use unbraid_score::{Component, ComponentKind, Grid, NoteModel, Score};

use super::model::{Cuts, Layout};
use super::spool::Spool;
use crate::method::Axis;
use crate::separate::{Timing, problem};
use crate::spectrogram::Spectrogram;
use crate::{Error, Progress, Result, SeparateSettings, SettingsError, Start, segments};

/// Segments of at most `segment` seconds in one training set: a week of music.
const MAX_SEGMENTS: usize = 4096;
/// The General MIDI programs and the keys of pianos.
const PIANOS: Range<u8> = 0..8;
const PIANO_KEYS: std::ops::RangeInclusive<u8> = 21..=108;

/// The segments of all recordings, on disk.
pub(super) struct Corpus {
    pub(super) layout: Layout,
    /// Where the templates start.
    pub(super) templates: Vec<DMatrix<f32>>,
    pub(super) magnitudes: Spool,
    /// Each segment's mask, which NMF goes on to improve in place.
    pub(super) activations: Spool,
    /// The energy of each segment and of its mask, by which a checkpoint identifies its data.
    pub(super) fingerprint: Vec<f64>,
    pub(super) cuts: Cuts,
    pub(super) warnings: Vec<String>,
}

/// A segment whose mask is made once every recording's components are known.
struct Pending {
    piece: usize,
    grid: Grid,
    tuning: f64,
}

impl Corpus {
    /// A recording is cut where `earlier` says, and without that at its pauses.
    pub(super) fn gather<R: Borrow<Recording>, S: Borrow<Score>>(
        pieces: impl ExactSizeIterator<Item = Result<(R, S)>>,
        earlier: &[Vec<Range<usize>>],
        settings: &SeparateSettings,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let count = pieces.len() as f64;
        let mut magnitudes = Spool::new();
        let mut timings = Vec::new();
        let mut pending = Vec::new();
        let mut fingerprint = Vec::new();
        let mut components = BTreeSet::new();
        let mut reference = None;
        let mut cuts = Vec::new();
        for (piece, opened) in pieces.enumerate() {
            let progress: &dyn Progress =
                &progress.within(piece as f64 / count..(piece + 1) as f64 / count);
            let (recording, score) = opened?;
            let recording = &recording.borrow().normalised()?;
            let score = score.borrow();
            let stft = settings.stft.plan(recording.rate())?;
            let timing = Timing::find(recording, score, settings, progress)?;
            let ranges = earlier.get(piece).cloned().unwrap_or_else(|| {
                let notes = timing.score.notes();
                let planned = segments::plan_for_training(recording, settings.segment, notes);
                planned.into_iter().map(|segment| segment.samples).collect()
            });
            for (index, samples) in ranges.iter().enumerate() {
                progress.checkpoint("reading", index as f64 / ranges.len() as f64)?;
                let audio = recording.read(samples.clone())?;
                let spectrogram = Spectrogram::of(&audio, samples.start, &stft, &settings.stft)?;
                let v = &spectrogram.magnitude;
                let grid = spectrogram.grid();
                let bin_hz = spectrogram.bin_hz;
                let notes = NoteModel::new(&timing.score, grid, &settings.model, |note| {
                    timing.uncertainty(note)
                })?;
                let energy = inner_product(v, v);
                if notes.components().is_empty() || energy == 0.0 {
                    continue;
                }
                if pending.len() == MAX_SEGMENTS {
                    return Err(Error::conflict(
                        "segment",
                        format!(
                            "the recordings make more than {MAX_SEGMENTS} segments; use fewer, or a longer `segment`"
                        ),
                    ));
                }
                let tuning =
                    notes.resolve_tuning(v, unbraid_dsp::estimate_tuning(v, spectrogram.bin_hz));
                let layout = reference.get_or_insert(Layout {
                    components: Vec::new(),
                    bins: v.nrows(),
                    bin_hz,
                    tuning,
                });
                let own = layout.axis_of(&spectrogram, tuning, settings);
                magnitudes.push(own.warp(v, layout.axis())).map_err(spool_error)?;
                components.extend(notes.components());
                // At the recording's own level, as stored checkpoints have it.
                fingerprint.push(energy / f64::from(recording.gain()).powi(2));
                pending.push(Pending { piece, grid, tuning });
            }
            timings.push(timing);
            cuts.push(ranges);
        }
        let mut layout = reference.ok_or(SettingsError::NothingToTrainOn)?;
        if settings.templates == Start::Informed {
            add_unplayed_keys(&mut components);
        }
        layout.components = components.into_iter().collect();
        if !settings.trained.correct_tuning {
            let tunings = pending.iter().map(|segment| segment.tuning);
            layout.tuning = upper_median(tunings).unwrap_or(layout.tuning);
        }

        let notes_on = |grid, timing: &Timing| {
            NoteModel::with_components(
                layout.components.clone(),
                &timing.score,
                grid,
                &settings.model,
                |note| timing.uncertainty(note),
            )
        };
        let mut activations = Spool::new();
        for segment in &pending {
            let start = problem::start(
                &notes_on(segment.grid, &timings[segment.piece])?,
                layout.tuning,
                settings,
            )?;
            fingerprint.push(inner_product(start.activations(), start.activations()));
            activations.push(start.into_parts().1).map_err(spool_error)?;
        }
        // The first segment gave the layout its bins.
        let first = notes_on(pending[0].grid, &timings[pending[0].piece])?;
        let templates = problem::start(&first, layout.tuning, settings)?.into_parts().0;
        let numbered = |(piece, timing): (usize, Timing)| {
            timing
                .warnings
                .into_iter()
                .map(move |warning| format!("recording {}: {warning}", piece + 1))
        };
        let warnings = timings.into_iter().enumerate().flat_map(numbered).collect();
        Ok(Self { layout, templates, magnitudes, activations, fingerprint, cuts, warnings })
    }
}

impl Examples for Corpus {
    fn count(&self) -> usize {
        self.magnitudes.len()
    }

    fn fetch(&self, index: usize) -> io::Result<Example<'_>> {
        Ok(Example::fetched(self.magnitudes.get(index)?, self.activations.get(index)?))
    }
}

impl Layout {
    pub(super) fn axis(&self) -> Axis {
        Axis::new(self.bins, self.bin_hz, self.tuning)
    }

    /// The axis of a recording that is `tuning` cents sharp. Without correction it is taken to be
    /// tuned like the model.
    pub(super) fn axis_of(
        &self,
        spectrogram: &Spectrogram,
        tuning: f64,
        settings: &SeparateSettings,
    ) -> Axis {
        let tuning = if settings.trained.correct_tuning { tuning } else { self.tuning };
        Axis::new(spectrogram.magnitude.nrows(), spectrogram.bin_hz, tuning)
    }
}

/// Gives a piano all its keys. Those that nobody played keep their informed start, which serves
/// another piece far better than no component at all.
fn add_unplayed_keys(components: &mut BTreeSet<Component>) {
    let is_piano = |component: &&Component| {
        PIANOS.contains(&component.program) && component.kind != ComponentKind::Free
    };
    for mut component in components.iter().filter(is_piano).copied().collect::<Vec<_>>() {
        for pitch in PIANO_KEYS {
            component.pitch = pitch;
            components.insert(component);
        }
    }
}

pub(super) fn spool_error(source: io::Error) -> Error {
    unbraid_audio::Error::temporary(source).into()
}
