//! Guesses the hands of a single piano track by following where each hand is.
//!
//! Notes struck together form a chord, of which the left hand takes the lowest few. A beam search
//! picks those counts so that neither hand stretches, leaps or leaves its register more than needed.

use crate::Note;
use crate::hand::Hand;

// The costs below were chosen on eight pieces from the Vienna 4x22 Piano Corpus and (n)ASAP;
// docs/evaluation.md gives the figures.

/// Notes this close to a chord's first note, in seconds, belong to it.
const CHORD_SECONDS: f64 = 0.04;
/// Hypotheses kept after each chord.
const BEAM: usize = 24;
/// Semitones that a hand spans with ease.
const REACH: f32 = 12.0;
/// The pitch about which each hand, left and right, usually plays.
const USUAL_PITCH: [f32; 2] = [52.0, 70.0];
/// Semitones that the hands usually keep between them.
const HAND_DISTANCE: f32 = 7.0;
/// A leap costs half as much when the hand has this long for it.
const LEAP_SECONDS: f32 = 0.25;

// Costs for each semitone: beyond reach, within a chord or with the keys still held; of a chord's
// span; of a leap; from the hand's position; from its usual pitch; and of too little distance.
const STRETCH_COST: f32 = 2.0;
const HELD_STRETCH_COST: f32 = 1.0;
const SPAN_COST: f32 = 0.05;
const LEAP_COST: f32 = 0.05;
const DRIFT_COST: f32 = 0.1;
const REGISTER_COST: f32 = 0.01;
const CROWDING_COST: f32 = 0.2;

// Costs for thick chords, for unequal notes in one hand, for playing over a key held by the other
// hand or beside one's own, for each second of rest before a note, and for using a hand at all.
const FINGER_COST: f32 = 0.3;
const UNEVEN_COST: f32 = 2.0;
const CROSSING_COST: f32 = 1.0;
const OVERLAP_COST: f32 = 0.5;
const REST_COST: f32 = 0.3;
const ENTRY_COST: f32 = 4.0;

/// How far a hand's remembered position moves towards each chord that it plays.
const POSITION_SMOOTHING: f32 = 0.15;

/// What one hand takes of a chord.
#[derive(Clone, Copy)]
struct HandChord {
    low: f32,
    high: f32,
    fingers: f32,
    /// How much its outer notes differ in length, from 0 to 1.
    unevenness: f32,
}

#[derive(Clone, Copy)]
struct HandState {
    /// A running mean of the pitches played.
    position: f32,
    last: HandChord,
    last_time: f64,
    /// The pitch and release of the two keys that are held longest.
    held: [(f32, f64); 2],
}

#[derive(Clone, Copy)]
struct Hypothesis {
    cost: f32,
    hands: [HandState; 2],
}

impl HandChord {
    fn of(notes: &[Note]) -> Option<Self> {
        let low = notes.first()?;
        let high = notes.last()?;
        let [a, b] = [low, high].map(|note| (note.end - note.start) as f32);
        Some(Self {
            low: low.pitch.into(),
            high: high.pitch.into(),
            fingers: notes.len() as f32,
            unevenness: (a - b).abs() / (a + b + 0.01),
        })
    }

    fn centre(self) -> f32 {
        (self.low + self.high) / 2.0
    }
}

impl HandState {
    fn at(position: f32) -> Self {
        let last = HandChord { low: position, high: position, fingers: 0.0, unevenness: 0.0 };
        Self { position, last, last_time: f64::NEG_INFINITY, held: [(position, 0.0); 2] }
    }

    /// The keys that are still down well after `time`.
    fn holding(&self, time: f64) -> impl Iterator<Item = f32> {
        self.held.iter().filter(move |key| key.1 > time + 2.0 * CHORD_SECONDS).map(|key| key.0)
    }

    fn cost(&self, chord: HandChord, time: f64, side: usize) -> f32 {
        let stretch = |low: f32, high: f32| (high - low - REACH).clamp(0.0, 6.0);
        let low = self.holding(time).fold(chord.low, f32::min);
        let high = self.holding(time).fold(chord.high, f32::max);
        let leap = ((chord.low - self.last.low).abs() + (chord.high - self.last.high).abs()) / 2.0;
        let pause = (time - self.last_time) as f32;
        STRETCH_COST * stretch(chord.low, chord.high)
            + HELD_STRETCH_COST * stretch(low, high)
            + SPAN_COST * (chord.high - chord.low)
            + LEAP_COST * leap / (LEAP_SECONDS + pause)
            + DRIFT_COST * (chord.centre() - self.position).abs()
            + REGISTER_COST * (chord.centre() - USUAL_PITCH[side]).abs()
            + FINGER_COST * (chord.fingers - 1.0).powi(2)
            + UNEVEN_COST * chord.unevenness
            + OVERLAP_COST * self.holding(time).count() as f32
            + if pause.is_finite() { REST_COST * pause.min(2.0) } else { ENTRY_COST }
    }

    fn play(&mut self, notes: &[Note], time: f64) {
        let Some(chord) = HandChord::of(notes) else { return };
        self.position += POSITION_SMOOTHING * (chord.centre() - self.position);
        self.last = chord;
        self.last_time = time;
        for note in notes {
            let earliest = usize::from(self.held[1].1 < self.held[0].1);
            if note.end > self.held[earliest].1 {
                self.held[earliest] = (note.pitch.into(), note.end);
            }
        }
    }
}

impl Hypothesis {
    /// The total cost if the left hand takes the lowest `cut` notes of `chord`.
    fn cost_with(&self, chord: &[Note], cut: usize, time: f64) -> f32 {
        let halves = [HandChord::of(&chord[..cut]), HandChord::of(&chord[cut..])];
        let effort =
            |side: usize| halves[side].map_or(0.0, |g| self.hands[side].cost(g, time, side));
        let left = halves[0].map_or(self.hands[0].position, |chord| chord.high);
        let right = halves[1].map_or(self.hands[1].position, |chord| chord.low);
        let over = halves[0].is_some() && self.hands[1].holding(time).any(|key| key < left);
        let under = halves[1].is_some() && self.hands[0].holding(time).any(|key| key > right);
        let clash = CROWDING_COST * (left + HAND_DISTANCE - right).max(0.0)
            + CROSSING_COST * f32::from(over || under);
        self.cost + effort(0) + effort(1) + clash
    }
}

/// Sets the hand of every note, and leaves the notes in another order.
pub(crate) fn split(notes: &mut [Note]) {
    let chords = chords(notes);
    let mut beam = vec![Hypothesis { cost: 0.0, hands: USUAL_PITCH.map(HandState::at) }];
    // For each chord and hypothesis: the hypothesis that it grew from, and the cut.
    let mut choices = Vec::with_capacity(chords.len());
    let mut candidates = Vec::new();
    for (range, time) in &chords {
        let chord = &notes[range.clone()];
        candidates.clear();
        for (parent, hypothesis) in beam.iter().enumerate() {
            let cost = |cut| (hypothesis.cost_with(chord, cut, *time), parent, cut);
            candidates.extend((0..=chord.len()).map(cost));
        }
        candidates.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut chosen = [(0u8, 0u8); BEAM];
        let mut grown: Vec<Hypothesis> = Vec::with_capacity(BEAM);
        for &(cost, parent, cut) in candidates.iter().take(2 * BEAM) {
            let mut hands = beam[parent].hands;
            hands[0].play(&chord[..cut], *time);
            hands[1].play(&chord[cut..], *time);
            if grown.len() < BEAM && !grown.iter().any(|better| is_alike(&better.hands, &hands)) {
                chosen[grown.len()] = (parent as u8, cut as u8);
                grown.push(Hypothesis { cost: cost - candidates[0].0, hands });
            }
        }
        choices.push(chosen);
        beam = grown;
    }
    let mut best = 0;
    for ((range, _), chosen) in chords.into_iter().zip(choices).rev() {
        let (parent, cut) = chosen[best];
        for (index, note) in notes[range].iter_mut().enumerate() {
            note.hand = Some(if index < cut.into() { Hand::Left } else { Hand::Right });
        }
        best = parent.into();
    }
}

/// Without this the beam fills with hypotheses that differ only in the distant past.
fn is_alike(a: &[HandState; 2], b: &[HandState; 2]) -> bool {
    a.iter().zip(b).all(|(a, b)| {
        (a.last_time, a.last.fingers) == (b.last_time, b.last.fingers)
            && (a.position - b.position).abs() < 1.0
    })
}

/// Sorts the notes into chords of rising pitch; gives each chord's range and time.
fn chords(notes: &mut [Note]) -> Vec<(std::ops::Range<usize>, f64)> {
    notes.sort_by(|a, b| a.start.total_cmp(&b.start));
    let mut chords = Vec::new();
    let mut first = 0;
    while let Some(time) = notes.get(first).map(|note| note.start) {
        let candidates = notes[first..].iter().take(u8::MAX.into());
        let size = candidates.take_while(|note| note.start <= time + CHORD_SECONDS).count().max(1);
        notes[first..first + size].sort_by_key(|note| note.pitch);
        chords.push((first..first + size, time));
        first += size;
    }
    chords
}
