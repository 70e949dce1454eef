//! Where one piece of a long recording may end, and one with other instruments or tuning begin.

use std::ops::Range;

use unbraid_audio::Recording;
use unbraid_score::Note;

// These constants are set by hand, not tuned.

/// Seconds without a new note that count as a pause.
const MIN_ONSET_GAP: f64 = 2.5;
/// Seconds over which the level is measured.
const STEP: f64 = 0.1;
/// Silence is two steps or more below this fraction of the mean power (−40 dB).
const SILENCE_THRESHOLD: f32 = 1e-4;
/// A shorter silence may be a rest, and is cut at only where a stretch is too long anyway.
const MAX_REST: f64 = 1.0;
/// Seconds that a cut must leave on both sides, for a model to learn from.
const SHORTEST_PIECE: f64 = 25.0;

/// In seconds.
struct Pause {
    end: f64,
    length: f64,
    may_be_rest: bool,
}

/// Adds to the rising `times` those at which the music resumes after a pause. Of two pauses that
/// lie too close together, the longer wins. A stretch of over `longest` seconds is too long. The first
/// and the last stretch count from and to the `bounds`.
pub(super) fn ends(
    recording: &Recording,
    notes: &[Note],
    longest: f64,
    bounds: Range<f64>,
    mut times: Vec<f64>,
) -> Vec<f64> {
    let gaps = notes.windows(2).map(|pair| Pause {
        end: pair[1].start,
        length: pair[1].start - pair[0].start,
        may_be_rest: false,
    });
    let mut pauses: Vec<_> =
        gaps.filter(|gap| gap.length >= MIN_ONSET_GAP).chain(silences(recording)).collect();
    pauses.sort_by(|a, b| b.length.total_cmp(&a.length));
    for pause in pauses {
        let time = pause.end;
        let index = times.partition_point(|&earlier| earlier < time);
        let before = index.checked_sub(1).map_or(bounds.start, |index| times[index]);
        let after = times.get(index).copied().unwrap_or(bounds.end);
        let has_room = time - before >= SHORTEST_PIECE && after - time >= SHORTEST_PIECE;
        if has_room && (!pause.may_be_rest || after - before > longest) {
            times.insert(index, time);
        }
    }
    times
}

fn silences(recording: &Recording) -> Vec<Pause> {
    let step = (STEP * f64::from(recording.rate())).round() as usize;
    let seconds = |steps: usize| (steps * step) as f64 / f64::from(recording.rate());
    // A failure to read is reported when the segment itself is read.
    let steps =
        (0..recording.frames()).step_by(step).map_while(|at| recording.read(at..at + step).ok());
    let powers: Vec<f32> =
        steps.map(|audio| audio.channels().iter().flatten().map(|x| x * x).sum()).collect();
    let threshold = SILENCE_THRESHOLD * powers.iter().sum::<f32>() / powers.len() as f32;
    let mut found = Vec::new();
    let mut end = 0;
    for run in powers.chunk_by(|a, b| (*a < threshold) == (*b < threshold)) {
        end += run.len();
        if run.len() >= 2 && run[0] < threshold {
            // The sound took time to decay, so this ranks with a gap between onsets that much longer.
            let length = seconds(run.len());
            found.push(Pause {
                end: seconds(end),
                length: length + MIN_ONSET_GAP,
                may_be_rest: length < MAX_REST,
            });
        }
    }
    found
}
