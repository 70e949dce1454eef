//! A map from the score's time to the recording's.

use unbraid_numeric::upper_median;

/// The local time scale is the median slope of this many pieces, so that a pause does not count.
const TEMPO_PIECES: usize = 7;

/// Straight lines between anchors, continued at the overall time scale before and after them.
#[derive(Clone, Debug)]
pub(crate) struct Warp {
    /// Score time and recording time in seconds; neither ever falls. Never empty.
    anchors: Vec<(f64, f64)>,
    /// Seconds of recording for each second of score, overall.
    time_scale: f64,
}

impl Warp {
    /// An anchor that would turn time back is moved up to the one before it.
    pub(crate) fn new(mut anchors: Vec<(f64, f64)>, time_scale: f64) -> Self {
        if anchors.is_empty() {
            anchors.push((0.0, 0.0));
        }
        let mut latest = anchors[0];
        for anchor in &mut anchors {
            latest = (anchor.0.max(latest.0), anchor.1.max(latest.1));
            *anchor = latest;
        }
        Self { anchors, time_scale }
    }

    pub(crate) fn time_scale(&self) -> f64 {
        self.time_scale
    }

    /// The same anchors, continued at the time scale that they have themselves.
    pub(crate) fn with_measured_time_scale(&self) -> Self {
        let (first, last) = self.span();
        let seconds = ((last - first) * self.time_scale).max(1.0);
        let time_scale = self.time_scale_at((first + last) / 2.0, seconds);
        Self { anchors: self.anchors.clone(), time_scale }
    }

    /// The score times of the first and last anchor.
    pub(crate) fn span(&self) -> (f64, f64) {
        (self.anchors[0].0, self.anchors[self.anchors.len() - 1].0)
    }

    /// Seconds from the recording's `time` to the nearest anchor.
    pub(crate) fn distance_to_anchor(&self, time: f64) -> f64 {
        let next = self.anchors.partition_point(|anchor| anchor.1 < time);
        let beside = self.anchors.iter().skip(next.saturating_sub(1)).take(2);
        beside.map(|anchor| (anchor.1 - time).abs()).fold(f64::INFINITY, f64::min)
    }

    /// When the score's `time` is reached in the recording.
    pub(crate) fn at(&self, time: f64) -> f64 {
        let next = self.anchors.partition_point(|anchor| anchor.0 < time);
        let before = self.anchors[next.saturating_sub(1)];
        let slope = match self.anchors.get(next) {
            Some(after) if next > 0 => (after.1 - before.1) / (after.0 - before.0),
            _ => self.time_scale,
        };
        before.1 + (time - before.0) * slope
    }

    /// The time scale around the score's `time`, over about `seconds` of recording.
    pub(crate) fn time_scale_at(&self, time: f64, seconds: f64) -> f64 {
        let piece = seconds / self.time_scale / TEMPO_PIECES as f64;
        let (first, last) = self.span();
        let width = piece * TEMPO_PIECES as f64;
        let start = (time - width / 2.0).min(last - width).max(first);
        let edge = |index: usize| self.at(start + piece * index as f64);
        let slopes = (0..TEMPO_PIECES).map(|index| (edge(index + 1) - edge(index)) / piece);
        upper_median(slopes)
            .unwrap_or(self.time_scale)
            .clamp(self.time_scale / 4.0, self.time_scale * 4.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pause_moves_later_times_but_not_the_tempo() {
        let warp = Warp::new(vec![(0.0, 1.0), (5.0, 11.0), (5.0, 41.0), (10.0, 51.0)], 2.0);
        assert_eq!([-1.0, 2.5, 6.0, 11.0].map(|time| warp.at(time)), [-1.0, 6.0, 43.0, 53.0]);
        assert!((warp.time_scale_at(5.0, 4.0) - 2.0).abs() < 1e-9);
    }
}
