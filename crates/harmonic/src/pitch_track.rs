//! The measured pitch of each note.

use std::collections::BTreeMap;

use unbraid_numeric::upper_median;

use crate::comb::{Comb, total_power};
use crate::pitch::{CENT, cents_of};
use crate::track::Track;
use crate::{Axes, Model};

// All are set by hand, not tuned.

/// The share of a note at each end that its mean pitch leaves out, since slides lie there.
const EDGE_SHARE: f64 = 0.2;
/// A note with less than this share of the power of its part's median note counts as not played.
const SILENT_SHARE: f32 = 1e-3;
/// So does one with less than this share of the power of the spectrogram's mean frame.
const SILENT_LEVEL: f32 = 1e-5;

/// The pitch of one note as it was played, in cents above its [`pitch`](crate::Note::pitch) at
/// A = 440 Hz.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PitchTrack {
    /// When the note starts, in seconds, as fitted.
    pub start: f64,
    /// When it ends.
    pub end: f64,
    /// The time of the first of `cents`.
    pub first_time: f64,
    /// Seconds from each of `cents` to the next.
    pub hop: f64,
    /// The pitch in each frame from the start to the end. Empty if the note is not heard.
    pub cents: Vec<f32>,
    /// The mean over the middle three fifths of the note, weighted by its amplitude. `None` if the
    /// note is not heard.
    pub mean: Option<f32>,
    /// Roughly the standard deviation of the pitch within a frame, averaged likewise: that of a
    /// section's players, and whatever vibrato is too fast for the window.
    pub spread: Option<f32>,
}

impl Model {
    /// One for each note, in the order given.
    pub fn pitch_tracks(&self) -> Vec<PitchTrack> {
        let powers: Vec<_> = self.tracks.iter().map(|track| power(track, &self.axes)).collect();
        let mut by_part = BTreeMap::<_, Vec<_>>::new();
        for (track, &power) in self.tracks.iter().zip(&powers) {
            by_part.entry(track.note.part).or_default().push(f64::from(power));
        }
        let typical = |(part, powers)| (part, upper_median(powers).unwrap_or(0.0) as f32);
        let medians: BTreeMap<_, _> = by_part.into_iter().map(typical).collect();
        let measure = |(track, power): (&Track, f32)| {
            let least =
                (SILENT_SHARE * medians[&track.note.part]).max(SILENT_LEVEL * self.shape.0 as f32);
            measure(track, &self.axes, power > least)
        };
        self.tracks.iter().zip(powers).map(measure).collect()
    }
}

/// The frames of the note but for `share` of it at each end, or the nearest ones if it has none.
fn within<'a>(track: &'a Track, axes: &Axes, share: f64) -> (f64, &'a [Comb]) {
    let centre = 0.5 * (track.start + track.end);
    let half = ((0.5 - share) * (track.end - track.start)).max(0.5 * axes.hop);
    let frames = axes.frames_between(centre - half, centre + half, track.frames.end);
    let own = |frame: usize| frame.saturating_sub(track.frames.start);
    let first_time = axes.time(frames.start.max(track.frames.start));
    (first_time, &track.combs[own(frames.start)..own(frames.end)])
}

fn power(track: &Track, axes: &Axes) -> f32 {
    let (_, middle) = within(track, axes, EDGE_SHARE);
    let gain = middle.iter().map(|comb| comb.gain).sum::<f32>() / middle.len().max(1) as f32;
    gain * total_power(&track.timbre)
}

fn measure(track: &Track, axes: &Axes, is_heard: bool) -> PitchTrack {
    let cents =
        |comb: &Comb| track.note.tuning as f32 + (comb.fundamental / track.nominal).ln() / CENT;
    let (first_time, whole) = within(track, axes, 0.0);
    let (_, middle) = within(track, axes, EDGE_SHARE);
    let mean = |value: &dyn Fn(&Comb) -> f32| {
        let total: f32 = middle.iter().map(|comb| comb.gain.sqrt()).sum();
        is_heard.then(|| middle.iter().map(|comb| comb.gain.sqrt() / total * value(comb)).sum())
    };
    PitchTrack {
        start: track.start,
        end: track.end,
        first_time,
        hop: axes.hop,
        cents: whole.iter().filter(|_| is_heard).map(cents).collect(),
        mean: mean(&cents),
        spread: mean(&|comb| cents_of(comb.spread)),
    }
}
