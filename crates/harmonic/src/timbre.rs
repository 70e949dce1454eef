//! The powers of each note's partials, as a linear mixed model of their logarithms.
//!
//! A partial that is in the clear weighs much, and one that another note masks weighs little and
//! takes what the model predicts for it from the rest of its note and from its part's other notes.

use std::collections::HashMap;

use crate::Axes;
use crate::comb::PARTIALS;
use crate::track::Track;

// All are tuned. Deviations are those of the natural logarithm of a power.

/// Hertz above the fundamental from which the partials are expected to fall off faster.
const BRIGHTNESS: f32 = 1400.0;
/// The partials from this one up share one weight.
const NUMBERED_PARTIALS: usize = 9;
/// The standard deviation of what is one partial's own, beyond every effect.
const OWN_DEVIATION: f32 = 0.3;
/// The inverse variance with which a partial in the clear of a long note is observed.
const PRECISION: f32 = 20.0;
/// A note of this many seconds, window included, is observed with half that precision.
const SHORT_NOTE: f32 = 0.3;
/// Overrelaxes the multiplicative update, which is slow where partials are shared.
const RATE: f32 = 1.5;

/// One partial of one note.
struct Partial {
    track: usize,
    index: usize,
    /// Its frequency in octaves, on a scale that is linear below 200 Hz.
    octaves: f32,
    /// The precision with which it would be observed in the clear.
    precision: f32,
    /// The logarithm of its power by the prior and all effects.
    predicted: f32,
}

/// One term of the model: tables in which each partial looks up a value between two neighbours.
struct Effect {
    values: Vec<f32>,
    /// For each partial, the lower neighbour and the weight of the upper.
    places: Vec<(u32, f32)>,
    /// The inverse of the values' prior variance.
    precision: f32,
}

/// Which table of an [`Effect`] a partial reads, and where.
type Place = ([usize; 3], f32);

/// The timbres of all parts.
pub(crate) struct Timbres {
    partials: Vec<Partial>,
    effects: Vec<Effect>,
}

impl Timbres {
    /// Gives the `tracks` the timbre that is expected before anything is learned.
    pub(crate) fn new(tracks: &mut [Track], bins: usize, axes: &Axes) -> Self {
        let mut partials = Vec::new();
        for (number, track) in tracks.iter_mut().enumerate() {
            let fundamental = track.note.hertz() as f32;
            let length = (track.note.end - track.note.start + axes.window()) as f32;
            for index in 0..=((bins as f32 / track.nominal) as usize).min(PARTIALS - 1) {
                let hertz = (index + 1) as f32 * fundamental;
                let low_pass = (1.0 + (hertz / (BRIGHTNESS + fundamental)).powi(2)).powi(-2);
                track.timbre[index] = low_pass / (index + 1) as f32;
                partials.push(Partial {
                    track: number,
                    index,
                    octaves: (1.0 + hertz / 200.0).log2(),
                    precision: PRECISION * length / (length + SHORT_NOTE),
                    predicted: track.timbre[index].ln(),
                });
            }
        }
        let part = |partial: &Partial| tracks[partial.track].note.part;
        let pitch = |partial: &Partial| usize::from(tracks[partial.track].note.pitch);
        let effect = |deviation, place: &dyn Fn(&Partial) -> Place| {
            Effect::new(deviation, partials.iter().map(place).collect())
        };
        let effects = vec![
            // The note's level, which is free.
            effect(100.0, &|p| ([p.track, 0, 0], 0.0)),
            // The part's spectral envelope, and its resonances.
            effect(3.0, &|p| ([part(p), 0, 0], p.octaves)),
            effect(1.0, &|p| ([part(p), 0, 0], 5.0 * p.octaves)),
            // The part's excitation, such as a clarinet's weak even partials.
            effect(1.0, &|p| ([part(p), p.index.min(NUMBERED_PARTIALS - 1), 0], 0.0)),
            // What a fingering or a string does to one pitch.
            effect(0.7, &|p| ([part(p), pitch(p), p.index], 0.0)),
            // The note's own envelope: its vowel, or its brightness.
            effect(0.7, &|p| ([p.track, 0, 0], 1.5 * p.octaves)),
        ];
        Self { partials, effects }
    }

    /// Fits the effects to what the last sweep observed, and gives the `tracks` their new timbres.
    pub(crate) fn update(&mut self, tracks: &mut [Track]) {
        let own_variance = OWN_DEVIATION * OWN_DEVIATION;
        let mut residuals = Vec::with_capacity(self.partials.len());
        let mut weights = Vec::with_capacity(self.partials.len());
        for partial in &mut self.partials {
            let track = &tracks[partial.track];
            let ratio = track.partials.of(partial.index);
            let observed = track.timbre[partial.index].ln() + RATE * ratio.factor().ln();
            let precision = partial.precision * ratio.exposure();
            residuals.push(observed - partial.predicted);
            weights.push(precision / (1.0 + precision * own_variance));
            partial.predicted = observed;
        }
        self.effects.iter_mut().for_each(|effect| effect.refit(&mut residuals, &weights));
        for ((partial, residual), weight) in self.partials.iter_mut().zip(residuals).zip(weights) {
            partial.predicted -= residual;
            let posterior = partial.predicted + residual * weight * own_variance;
            tracks[partial.track].timbre[partial.index] = posterior.clamp(-25.0, 25.0).exp();
        }
    }
}

impl Effect {
    fn new(deviation: f32, places: Vec<Place>) -> Self {
        let length = places.iter().map(|(_, position)| *position as usize + 2).max().unwrap_or(0);
        let mut tables = HashMap::new();
        let locate = |(table, position): Place| {
            let next = tables.len() * length;
            ((*tables.entry(table).or_insert(next) + position as usize) as u32, position.fract())
        };
        let places = places.into_iter().map(locate).collect();
        Self { values: vec![0.0; tables.len() * length], places, precision: deviation.powi(-2) }
    }

    /// One step of backfitting, which takes what it explains out of the `residuals`.
    fn refit(&mut self, residuals: &mut [f32], weights: &[f32]) {
        let prior = |value: &f32| (-self.precision * value, self.precision);
        let mut sums: Vec<_> = self.values.iter().map(prior).collect();
        for ((&(lower, upper), residual), weight) in
            self.places.iter().zip(&*residuals).zip(weights)
        {
            let neighbours = &mut sums[lower as usize..][..2];
            for ((slope, curvature), share) in neighbours.iter_mut().zip([1.0 - upper, upper]) {
                *slope += share * weight * residual;
                *curvature += share * weight;
            }
        }
        let steps: Vec<_> = sums.iter().map(|(slope, curvature)| slope / curvature).collect();
        self.values.iter_mut().zip(&steps).for_each(|(value, step)| *value += step);
        for (&(lower, upper), residual) in self.places.iter().zip(residuals) {
            *residual -= (1.0 - upper) * steps[lower as usize] + upper * steps[lower as usize + 1];
        }
    }
}
