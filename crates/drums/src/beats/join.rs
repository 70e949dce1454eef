//! From the passages' beats to one row of beats, across pauses and changes of tempo.

use unbraid_score::Beat;

use super::level::Hypothesis;

/// Where in a beat a given downbeat may lie, each with how much nearer, in beats, it counts as.
/// A time that is read roughly off a waveform then means the beat.
const PHASES: [(f64, f64); 7] = [
    (0.0, 0.1),
    (1.0, 0.1),
    (0.5, 0.05),
    (0.25, 0.0),
    (0.75, 0.0),
    (1.0 / 3.0, 0.0),
    (2.0 / 3.0, 0.0),
];

/// The beats of all `passages`. A `downbeat` settles the bars of the passage that it lies in or,
/// in a pause, of the next.
pub(super) fn join(passages: &[Hypothesis], downbeat: Option<f64>) -> Vec<Beat> {
    let mut beats = Vec::new();
    let mut downbeat = downbeat;
    for (index, passage) in passages.iter().enumerate() {
        let end = passage.times[passage.times.len() - 1] + 0.5 * passage.last_period();
        let own = downbeat.take_if(|time| *time < end || index + 1 == passages.len());
        let next = own.map_or_else(|| passage.beats(), |time| passage.beats_counted_from(time));
        append(&mut beats, &next);
    }
    beats
}

impl Hypothesis {
    pub(super) fn last_period(&self) -> f64 {
        self.period(self.times.len())
    }

    fn beats(&self) -> Vec<Beat> {
        let beat = |(&time, &(metre, number))| Beat::new(time, number, metre);
        self.times.iter().zip(&self.counts).map(beat).collect()
    }

    /// Seconds from a beat to the next.
    fn period(&self, beat: usize) -> f64 {
        let beat = beat.min(self.times.len() - 2);
        self.times[beat + 1] - self.times[beat]
    }

    /// The beats with a bar line at `downbeat` seconds, and only whole bars from there. If it falls
    /// between two beats, the tracker had the off-beats, and all move by that share of a beat.
    fn beats_counted_from(&self, downbeat: f64) -> Vec<Beat> {
        let before = self.times.partition_point(|&time| time <= downbeat).saturating_sub(1);
        let offset = (downbeat - self.times[before]) / self.period(before);
        let distance =
            |&(phase, bonus): &(f64, f64)| (offset.rem_euclid(1.0) - phase).abs() - bonus;
        let nearest = PHASES.into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let phase = nearest.map_or(0.0, |nearest| nearest.0);
        let first = before as i64 + offset.floor() as i64 + phase as i64;
        let downbeat = Beat::new(downbeat, 1, self.counts[before].0);
        let shifted = |beat: i64| {
            let known = beat.max(0) as usize;
            let shift = beat.min(0) as f64 + phase.fract();
            downbeat.counted_on(beat - first, self.times[known] + shift * self.period(known))
        };
        (first.clamp(-1, 0)..self.times.len() as i64).map(shifted).collect()
    }
}

/// Appends `next` to `beats`, with as many beats between them as keep the tempo. A pause of two
/// bars or more is stretched to end on the right beat of a whole bar.
fn append(beats: &mut Vec<Beat>, next: &[Beat]) {
    let [.., before, last] = beats[..] else {
        *beats = next.to_vec();
        return;
    };
    let period = last.time - before.time;
    let next = &next[next.partition_point(|beat| beat.time < last.time + 0.5 * period)..];
    let Some(first) = next.first() else { return };
    let gap = first.time - last.time;
    let bar = i64::from(last.metre.beats());
    let pickup = i64::from(first.number) - 1;
    let mut steps = ((gap / period).round() as i64).max(1);
    if steps >= 2 * bar {
        let excess = (i64::from(last.number) - 1 + steps - pickup).rem_euclid(bar);
        steps += if 2 * excess > bar { bar - excess } else { -excess };
    }
    // The bar of `first` needs room for its earlier beats. Without it, the count just goes on.
    let has_room = steps > pickup;
    for step in 1..steps {
        let time = last.time + gap * step as f64 / steps as f64;
        let is_pickup = has_room && steps - step <= pickup;
        beats.push(if is_pickup {
            first.counted_on(step - steps, time)
        } else {
            last.counted_on(step, time)
        });
    }
    let recounted =
        if has_room { 0 } else { next.iter().take_while(|beat| beat.number != 1).count() };
    beats.extend(
        (steps..).zip(&next[..recounted]).map(|(step, beat)| last.counted_on(step, beat.time)),
    );
    beats.extend(&next[recounted..]);
}
