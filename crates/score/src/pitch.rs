//! Pitches as MIDI numbers, names and frequencies.

use unbraid_numeric::hertz_to_pitch;

use crate::numbers::number;

/// Semitones from C up to a natural note.
pub(crate) fn step(letter: char) -> Option<i32> {
    let index = "CDEFGAB".find(letter.to_ascii_uppercase())?;
    Some([0, 2, 4, 5, 7, 9, 11][index])
}

/// A whole MIDI number, or a name such as `C4` (60), `F#3` or `B♭-1`.
pub(crate) fn parse(text: &str) -> Option<u8> {
    match number(text) {
        Some(value) if value.fract() == 0.0 => nearest(value),
        Some(_) => None,
        None => named(text.trim()),
    }
}

fn named(text: &str) -> Option<u8> {
    let mut letters = text.chars();
    let mut pitch = step(letters.next()?)?;
    let rest = letters.as_str();
    let (signs, octave) = rest.split_at(rest.find(|c: char| c.is_ascii_digit() || c == '-')?);
    for sign in signs.trim().chars() {
        pitch += match sign {
            '#' | '♯' => 1,
            'b' | 'B' | '♭' => -1,
            'x' | '𝄪' => 2,
            '♮' => 0,
            _ => return None,
        };
    }
    nearest(f64::from(pitch + 12 * (i32::from(octave.parse::<i8>().ok()?) + 1)))
}

/// The name of a MIDI pitch, with sharps.
///
/// ```
/// assert_eq!(unbraid_score::pitch_name(61), "C#4");
/// ```
pub fn name(pitch: u8) -> String {
    const STEPS: [&str; 12] = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"];
    format!("{}{}", STEPS[usize::from(pitch % 12)], i32::from(pitch / 12) - 1)
}

/// The nearest key to a frequency, with A4 at 440 Hz.
pub(crate) fn from_hertz(hertz: f64) -> Option<u8> {
    nearest(hertz_to_pitch(hertz))
}

/// The nearest key, if MIDI has it.
pub(crate) fn nearest(pitch: f64) -> Option<u8> {
    let pitch = pitch.round();
    (0.0..=127.0).contains(&pitch).then_some(pitch as u8)
}
