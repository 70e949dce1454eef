//! How loud a note is expected to be as time passes. A short fit stays near its initial values,
//! so these envelopes decide how a partial that two notes share is divided.

use super::{Component, ComponentKind};
use crate::Note;

/// Never zero, since multiplicative updates would keep it at zero.
const MIN_LEVEL: f64 = 1e-6;
/// The time constant, in seconds, of the attack's noise.
const ATTACK_TIME: f64 = 0.03;
/// Seconds in which middle C loses two thirds of its level; lower strings last longer.
const DECAY_TIME: f64 = 0.6;
/// Seconds from a key's release until the damper acts, and the damper's time constant.
const DAMPER_DELAY: f64 = 0.05;
const DAMPER_TIME: f64 = 0.1;
/// The share of a note that outlasts its damping as reverberation, and its time constant.
const ROOM_TAIL: (f64, f64) = (0.05, 0.6);
/// The same where a pedal may be down without the score saying so.
const PEDAL_TAIL: (f64, f64) = (0.35, 1.0);

/// The level of `component` for `note`, given the centre of a frame of `window` seconds. The
/// note's edges move outwards by `uncertainty` seconds.
pub(super) fn expected_level(
    note: &Note,
    component: Component,
    window: f64,
    uncertainty: f64,
    pedal_is_known: bool,
) -> impl Fn(f64) -> f32 {
    let loudness = loudness(note);
    let decay_time = DECAY_TIME * (-octaves_above_middle_c(note) / 3.0).exp2();
    move |time| {
        let age = time - note.start;
        // The onset slides into the analysis window, so the level rises along a step this soft.
        let rise = (1.0 + (-(age + uncertainty) / (0.08 * window)).exp()).recip();
        let fall = match component.kind {
            ComponentKind::Onset => (-(age - uncertainty).max(0.0) / ATTACK_TIME).exp(),
            _ => {
                let released = time - note.sounding_end - uncertainty;
                decay(note, age / decay_time)
                    * damping(note, released, pedal_is_known)
                    * unit_weight(component.unit, age)
            }
        };
        (loudness * rise * fall).max(MIN_LEVEL) as f32
    }
}

/// Templates of high notes have few partials, so those notes need higher activations.
fn loudness(note: &Note) -> f64 {
    let tilt = if note.is_sustained { 1.0 } else { (0.3 * octaves_above_middle_c(note)).exp2() };
    (f64::from(note.velocity) / 64.0).powf(1.8) * tilt
}

/// A power law, since a piano string fades quickly at first and slowly later.
fn decay(note: &Note, decay_times: f64) -> f64 {
    let base = 1.0 + decay_times.max(0.0);
    if note.is_sustained { 1.0 } else { (base * base.sqrt()).recip() }
}

fn damping(note: &Note, released: f64, pedal_is_known: bool) -> f64 {
    let (tail, tail_time) =
        if pedal_is_known || note.is_heard || note.is_sustained { ROOM_TAIL } else { PEDAL_TAIL };
    let damped = (released - DAMPER_DELAY).max(0.0);
    (1.0 - tail) * (-damped / DAMPER_TIME).exp() + tail * (-damped / tail_time).exp()
}

/// Shifts a note's weight from the first component of its pitch to the later ones as it ages.
fn unit_weight(unit: usize, age: f64) -> f64 {
    ((age.max(0.0) + 0.02) / 0.3).powi(unit as i32).min(4.0)
}

fn octaves_above_middle_c(note: &Note) -> f64 {
    (f64::from(note.pitch) - 60.0) / 12.0
}
