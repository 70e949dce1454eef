//! The iteration.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use nalgebra::DMatrix;
use rayon::prelude::*;
use unbraid_numeric::{Observer, Step, Trace};

use crate::noise::{Bands, Noise};
use crate::sweep::Data;
use crate::templates::TemplateFit;
use crate::timbre::Timbres;
use crate::track::Track;
use crate::{Axes, Error, Model, Note, Settings, Templates, comb, envelope, pitch};

/// The most frames that all notes together may last, which keeps a fit under about 400 MB.
const MAX_NOTE_FRAMES: usize = 1_000_000;
/// A note's timbre takes the memory of about this many of its frames.
const FRAMES_PER_TIMBRE: usize = 16;
/// The share of the fit after which the notes' times are re-estimated. Tuned.
const TIMES_FROM: f32 = 0.15;

/// Fits `notes`, and any `templates` with them, to the magnitudes `v` (bins × frames).
///
/// The fit ends after `settings.iterations` or when `observer` breaks. The loss that it is given
/// leaves out the frames in which nothing may sound.
pub fn fit(
    v: &DMatrix<f32>,
    axes: Axes,
    notes: &[Note],
    templates: Option<Templates<'_>>,
    settings: &Settings,
    observer: Observer<'_>,
) -> Result<Model, Error> {
    settings.validate()?;
    axes.check()?;
    notes.iter().try_for_each(Note::check)?;
    let (mut tracks, mut timbres, mut noises) = initialise(v.shape(), &axes, notes, settings)?;
    let data = Data::new(v, &tracks)?;
    let bands = Bands::new(v.nrows(), &axes);
    let mut templates = templates.map(|start| TemplateFit::new(start, v.shape())).transpose()?;
    let mut trace = Trace::default();
    for iteration in 1..=settings.iterations {
        let progress = iteration as f32 / settings.iterations as f32;
        let others = templates.as_mut().map(|templates| &mut templates.magnitudes);
        let loss = data.sweep(&mut tracks, &mut noises, &bands, others);
        templates = templates.map(TemplateFit::update).transpose()?;
        let spreads = pitch::part_spreads(&tracks);
        tracks.par_iter_mut().with_min_len(16).for_each(|track| {
            if progress > TIMES_FROM {
                envelope::update_times(track, &axes, settings);
            }
            envelope::update_gains(track, &axes, settings, progress);
            pitch::update_pitch(track, &axes, settings, progress);
            pitch::update_widths(track, spreads[&track.note.part], progress);
        });
        timbres.update(&mut tracks);
        trace.push(Trace::LOSS, loss);
        if observer(&Step::new(iteration, settings.iterations, loss)).is_break() {
            break;
        }
    }
    tracks.iter_mut().for_each(|track| track.gradients = Vec::new());
    Ok(Model {
        tracks,
        noises,
        templates: templates.map(|templates| templates.factors),
        trace,
        shape: v.shape(),
        scale: data.scale,
        axes,
        settings: settings.clone(),
    })
}

/// The seconds of the longest spectrogram on `axes` that [`fit`] accepts wherever it lies among
/// `notes`. It takes hundreds of simultaneous notes to bring this down to a few minutes.
pub fn longest_fit(notes: &[Note], axes: Axes, settings: &Settings) -> f64 {
    let size_per_frame = |note: &Note| {
        let seconds = Track::span(note, &axes, settings);
        let frames = (seconds.end - seconds.start) / axes.hop;
        (seconds, (frames + 1.0).max(FRAMES_PER_TIMBRE as f64) / frames)
    };
    let frames = MAX_NOTE_FRAMES as f64 / busiest(notes.iter().map(size_per_frame));
    // A note that is cut off at either end still has a whole timbre.
    (frames - 2.0 * FRAMES_PER_TIMBRE as f64).max(0.0) * axes.hop
}

/// The largest sum of the weights of `spans` that overlap.
fn busiest(spans: impl Iterator<Item = (Range<f64>, f64)>) -> f64 {
    let mut changes: Vec<_> =
        spans.flat_map(|(span, weight)| [(span.start, weight), (span.end, -weight)]).collect();
    changes.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    let add =
        |(sum, most): (f64, f64), &(_, change): &(f64, f64)| (sum + change, most.max(sum + change));
    changes.iter().fold((0.0, 0.0), add).1
}

/// The starting point for a spectrogram of `shape` whose mean power is 1. The parts that sound at once
/// get equal shares of that.
pub(crate) fn initialise(
    shape: (usize, usize),
    axes: &Axes,
    notes: &[Note],
    settings: &Settings,
) -> Result<(Vec<Track>, Timbres, Vec<Noise>), Error> {
    let (bins, frames) = shape;
    if bins == 0 || frames == 0 {
        return Err(Error::Empty);
    }
    let reach = |note: &Note| {
        let seconds = Track::span(note, axes, settings);
        axes.frames_between(seconds.start, seconds.end, frames)
    };
    let size = notes.iter().map(|note| reach(note).len().max(FRAMES_PER_TIMBRE)).sum();
    if size > MAX_NOTE_FRAMES {
        return Err(Error::TooLarge { frames: size, limit: MAX_NOTE_FRAMES });
    }
    let mut tracks: Vec<_> = notes
        .iter()
        .map(|note| Track::new(*note, reach(note), pitch::initial_comb(note, axes)))
        .collect();
    let timbres = Timbres::new(&mut tracks, bins, axes);
    let parts = notes.iter().map(|note| note.part).collect::<BTreeSet<_>>().len();
    let at_once = busiest(notes.iter().map(|note| (note.start..note.end, 1.0))) as usize;
    let parts = at_once.clamp(1, parts.max(1));
    let mut noises = BTreeMap::new();
    for track in &mut tracks {
        let level = bins as f32 / parts as f32 / comb::total_power(&track.timbre);
        let presence = envelope::initialise(track, axes, settings, level);
        let Note { part, stem, .. } = track.note;
        let noise =
            noises.entry((part, stem)).or_insert_with(|| Noise::new(&track.note, shape, axes));
        noise.allow(track.frames.start, &presence);
    }
    Ok((tracks, timbres, noises.into_values().collect()))
}
