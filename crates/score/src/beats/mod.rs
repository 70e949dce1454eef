//! Beats and bars in a recording's time.

mod metre;
pub(crate) mod quantise;

use std::ops::{Range, RangeInclusive};

pub use self::metre::Metre;
use crate::Error;
use crate::limits::MAX_SECONDS;

/// Beats per minute that can be written.
const TEMPOS: RangeInclusive<f64> = 10.0..=1000.0;

pub(crate) fn check_tempo(tempo: f64) -> Result<(), Error> {
    if TEMPOS.contains(&tempo) {
        return Ok(());
    }
    Err(Error::Invalid(format!(
        "a tempo of {tempo} cannot be written; give {} to {} beats per minute",
        TEMPOS.start(),
        TEMPOS.end()
    )))
}

/// One beat.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Beat {
    /// In seconds.
    pub time: f64,
    /// Its place in the bar, from 1.
    pub number: u8,
    /// The metre that it is counted in. A bar that is cut short has fewer beats.
    pub metre: Metre,
}

impl Beat {
    /// Beat `number` of a bar in `metre`, at `time` seconds.
    pub fn new(time: f64, number: u8, metre: Metre) -> Self {
        Self { time, number, metre }
    }

    /// The beat that lies `count` beats later, or earlier if that is negative, put at `time`.
    pub fn counted_on(self, count: i64, time: f64) -> Self {
        let beats = i64::from(self.metre.beats());
        let number = (i64::from(self.number) - 1 + count % beats).rem_euclid(beats) as u8 + 1;
        Self { time, number, ..self }
    }
}

/// The beats of a piece. Its tempo is constant from one beat to the next, and carries on before
/// the first and after the last.
///
/// ```
/// use unbraid_score::{BeatGrid, Metre};
///
/// let waltz = BeatGrid::steady(120.0, Metre::THREE_FOUR, 0.75, 2.0)?;
/// let beats: Vec<_> = waltz.beats().iter().map(|beat| (beat.time, beat.number)).collect();
/// assert_eq!(beats, [(0.25, 3), (0.75, 1), (1.25, 2), (1.75, 3), (2.25, 1)]);
/// # Ok::<(), unbraid_score::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct BeatGrid {
    /// At least two.
    beats: Vec<Beat>,
}

/// The beats from one bar line to the next.
pub(crate) struct Bar {
    /// Indices of the grid's beats. The last bar is completed, so its may run past them.
    pub(crate) beats: Range<usize>,
    /// With as many beats as the bar has.
    pub(crate) metre: Metre,
}

impl BeatGrid {
    /// A grid of `beats`. Any before the first beat 1 are a pickup.
    ///
    /// # Errors
    /// If there are fewer than two, a time lies outside the first day, a tempo is not between 10
    /// and 1000, or a beat is neither a beat 1 nor the next beat of its bar.
    pub fn new(beats: Vec<Beat>) -> Result<Self, Error> {
        let refuse = |beat: &Beat, problem: &str| {
            let Beat { time, number, metre } = beat;
            Err(Error::Invalid(format!("beat {number} of {metre} at {time} s {problem}")))
        };
        if beats.len() < 2 {
            return Err(Error::Invalid("a grid needs at least two beats".into()));
        }
        for beat in &beats {
            if !(0.0..=MAX_SECONDS).contains(&beat.time) {
                return refuse(beat, &format!("does not lie between 0 and {MAX_SECONDS} s"));
            }
            if !(1..=beat.metre.beats()).contains(&beat.number) {
                return refuse(beat, "does not lie in its bar");
            }
        }
        for [before, beat] in beats.array_windows() {
            // Rounded, so that the sums of a steady grid pass at the very limits.
            check_tempo((60e3 / (beat.time - before.time)).round() / 1e3)?;
            if beat.number != 1 && (beat.number, beat.metre) != (before.number + 1, before.metre) {
                return refuse(beat, "does not follow on from the beat before it");
            }
        }
        Ok(Self { beats })
    }

    /// Beats at `tempo` per minute from 0 s to `end`, with a bar line at `downbeat` seconds.
    ///
    /// # Errors
    /// If `tempo` is not between 10 and 1000, or a time lies outside the first day.
    pub fn steady(tempo: f64, metre: Metre, downbeat: f64, end: f64) -> Result<Self, Error> {
        check_tempo(tempo)?;
        if let Some(time) = [downbeat, end].iter().find(|time| !(0.0..=MAX_SECONDS).contains(*time))
        {
            return Err(Error::Invalid(format!("{time} s is not between 0 and {MAX_SECONDS} s")));
        }
        let period = 60.0 / tempo;
        let first = -((downbeat / period + 1e-9) as i64);
        let last = (((end - downbeat) / period).ceil() as i64).max(first + 1);
        let beat = |count: i64| {
            let time = (downbeat + count as f64 * period).max(0.0);
            Beat::new(downbeat, 1, metre).counted_on(count, time)
        };
        Self::new((first..=last).map(beat).filter(|beat| beat.time <= MAX_SECONDS).collect())
    }

    /// The beats, in order.
    pub fn beats(&self) -> &[Beat] {
        &self.beats
    }

    /// The median tempo in beats per minute.
    pub fn tempo(&self) -> f64 {
        self.tempo_over(0..self.beats.len() - 1)
    }

    /// The median tempo of `beats`, of which there is at least one.
    pub(crate) fn tempo_over(&self, beats: Range<usize>) -> f64 {
        let periods = beats.map(|beat| self.period(beat));
        60.0 / unbraid_numeric::upper_median(periods).expect("there is a beat")
    }

    /// Seconds from a beat to the next.
    pub(crate) fn period(&self, beat: usize) -> f64 {
        let beat = beat.min(self.beats.len() - 2);
        self.beats[beat + 1].time - self.beats[beat].time
    }

    /// The time of `position`, which counts beats from the first.
    pub(crate) fn time_at(&self, position: f64) -> f64 {
        let beat = (position as usize).min(self.beats.len() - 1);
        self.beats[beat].time + (position - beat as f64) * self.period(beat)
    }

    /// The inverse of [`Self::time_at`].
    pub(crate) fn position_at(&self, time: f64) -> f64 {
        let beat = self.beats.partition_point(|beat| beat.time <= time).saturating_sub(1);
        beat as f64 + (time - self.beats[beat].time) / self.period(beat)
    }

    /// The grid counted on at both ends until `times` lie between its beats. It may then begin
    /// before 0 s.
    pub(crate) fn covering(&self, times: RangeInclusive<f64>) -> Self {
        let last = self.beats.len() - 1;
        let before = (self.position_at(*times.start()).floor() as i64..0)
            .map(|count| self.beats[0].counted_on(count, self.time_at(count as f64)));
        let after = (last + 1..=(self.position_at(*times.end()) + 1.0) as usize).map(|beat| {
            self.beats[last].counted_on((beat - last) as i64, self.time_at(beat as f64))
        });
        Self { beats: before.chain(self.beats.iter().copied()).chain(after).collect() }
    }

    /// The grid counted back to a beat at 0 s, which is stretched or shortened to fit, unless a
    /// quarter note would then last less than `shortest` seconds.
    pub(crate) fn counted_from_zero(&self, shortest: f64) -> Self {
        let first = self.beats[0];
        let has_room = first.time >= shortest * first.metre.quarters_per_beat();
        let count =
            if has_room { (first.time / self.period(0)).round().max(1.0) as i64 } else { 0 };
        let time = |beat: i64| if beat == -count { 0.0 } else { self.time_at(beat as f64) };
        let lead_in = (-count..0).map(|beat| first.counted_on(beat, time(beat)));
        Self { beats: lead_in.chain(self.beats.iter().copied()).collect() }
    }

    /// The bars, with any pickup as the first.
    pub(crate) fn bars(&self) -> Vec<Bar> {
        let mut bars = Vec::new();
        let mut start = 0;
        for beats in self.beats.chunk_by(|_, next| next.number != 1) {
            let Beat { number, metre, .. } = beats[0];
            let is_last = start + beats.len() == self.beats.len();
            let count = if is_last { usize::from(metre.beats() + 1 - number) } else { beats.len() };
            bars.push(Bar { beats: start..start + count, metre: metre.with_beats(count) });
            start += count;
        }
        bars
    }
}
