//! Warnings about an alignment, as sentences for the user.

use std::ops::Range;

use unbraid_numeric::pitch_to_hertz;
use unbraid_score::Score;

use crate::alignment::Alignment;
use crate::confidence::ACCEPTED;

/// A recording less than this many cents below the score is in the written key at a low tuning.
/// Baroque pitch, A = 415 Hz, is 101 cents below A = 440 Hz.
const LOWEST_TUNING: f64 = -115.0;
/// Less music than this outside the alignment is taken for the last chord ringing on.
const NOTABLE_SECONDS: f64 = 5.0;
/// A smaller drift than this quarter tone is not reported.
const NOTABLE_CENTS: f64 = 50.0;
/// The most stretches that one warning lists.
const LISTED: usize = 6;

/// `outside_seconds` is how much pitched sound the alignment leaves unexplained.
pub(crate) fn collect(alignment: &Alignment, score: &Score, outside_seconds: f64) -> Vec<String> {
    let outside = (outside_seconds > NOTABLE_SECONDS).then(|| {
        format!("about {outside_seconds:.0} s of the recording's music are not in the score")
    });
    [key(alignment), drift(alignment), structure(alignment, score), outside, unsure(alignment)]
        .into_iter()
        .flatten()
        .collect()
}

fn key(alignment: &Alignment) -> Option<String> {
    let semitones = alignment.transposition;
    let cents = 100.0 * f64::from(semitones) + alignment.tuning;
    if semitones == 0 {
        None
    } else if (LOWEST_TUNING..0.0).contains(&cents) {
        let hz = pitch_to_hertz(69.0 + cents / 100.0);
        Some(format!("the recording is tuned to A = {hz:.0} Hz, or is a semitone below the score"))
    } else {
        let side = if semitones > 0 { "above" } else { "below" };
        let unit = if semitones.abs() == 1 { "semitone" } else { "semitones" };
        Some(format!("the recording is {} {unit} {side} the score", semitones.abs()))
    }
}

fn drift(alignment: &Alignment) -> Option<String> {
    let moved = |time: f64| alignment.drift.cents_at(time) - alignment.drift.cents_at(0.0);
    let changes = alignment.passages.iter().map(|passage| moved(passage.end));
    let furthest = changes.max_by(|a, b| a.abs().total_cmp(&b.abs()))?;
    let verb = if furthest < 0.0 { "sinks" } else { "rises" };
    let cents = 10.0 * (furthest.abs() / 10.0).round();
    (cents >= NOTABLE_CENTS).then(|| format!("the pitch {verb} by about {cents} cents"))
}

/// Nothing to say if the score is played once through.
fn structure(alignment: &Alignment, score: &Score) -> Option<String> {
    let notes = score.notes();
    if alignment.route.len() == 1 && alignment.score.notes().len() == notes.len() {
        return None;
    }
    let bars = |span: &Range<f64>| {
        let index_at = |time: f64| notes.partition_point(|note| note.start < time - 1e-3);
        let inside = &notes[index_at(span.start)..index_at(span.end)];
        Some(format!("bars {}-{}", inside.first()?.bar?, inside.last()?.bar?))
    };
    let spans = alignment.route.iter().map(|span| bars(span).unwrap_or_else(|| clock(span)));
    Some(format!("the recording plays {} of the score", list(spans.collect())))
}

fn unsure(alignment: &Alignment) -> Option<String> {
    let mut spans: Vec<Range<f64>> = Vec::new();
    for passage in alignment.passages.iter().filter(|passage| passage.confidence < ACCEPTED) {
        match spans.last_mut() {
            Some(span) if span.end >= passage.start => span.end = passage.end,
            _ => spans.push(passage.start..passage.end),
        }
    }
    let spans: Vec<String> = spans.iter().map(clock).collect();
    (!spans.is_empty())
        .then(|| format!("the alignment is unsure at {} of the recording", list(spans)))
}

fn clock(span: &Range<f64>) -> String {
    let [start, end] = [span.start.floor(), span.end.ceil()].map(|seconds| seconds as u64);
    format!("{}:{:02}-{}:{:02}", start / 60, start % 60, end / 60, end % 60)
}

fn list(items: Vec<String>) -> String {
    match items.len().saturating_sub(LISTED) {
        0 => items.join(", "),
        more => format!("{} and {more} more stretches", items[..LISTED].join(", ")),
    }
}
