//! Pairs the presses and releases of one key.

use std::collections::VecDeque;

/// One note of a key, in ticks. It has no `release` if the file never lets go of it.
pub(super) struct Stroke {
    pub(super) press: u64,
    pub(super) release: Option<u64>,
    pub(super) velocity: u8,
}

/// `events` are ticks with a velocity, 0 for a release. Overlapping notes end in the order in which
/// they began. Presses that are never released are set aside first: left in the queue, one of
/// them would hand every later note the release of the note after it.
pub(super) fn pair(events: &[(u64, u8)]) -> Vec<Stroke> {
    let mut unreleased = Vec::new();
    for (index, &(_, velocity)) in events.iter().enumerate() {
        if velocity > 0 {
            unreleased.push(index);
        } else {
            unreleased.pop();
        }
    }
    let mut strokes: Vec<Stroke> = Vec::new();
    let mut open = VecDeque::new();
    let mut stray_release = None;
    for (index, &(tick, velocity)) in events.iter().enumerate() {
        if velocity == 0 {
            match open.pop_front().and_then(|stroke| strokes.get_mut(stroke)) {
                Some(Stroke { release, .. }) => *release = Some(tick),
                None => stray_release = Some(tick),
            }
            continue;
        }
        let mut release = None;
        if unreleased.binary_search(&index).is_err() {
            open.push_back(strokes.len());
        } else {
            // Programs that sort releases first write a note of no length this way round.
            release = stray_release.filter(|&stray| stray == tick);
        }
        strokes.push(Stroke { press: tick, release, velocity });
    }
    strokes
}
