//! Equal temperament. Pitches are MIDI numbers, which may have fractions; 69 is A at 440 Hz.

/// The frequency of `pitch` in hertz.
#[inline]
pub fn pitch_to_hertz(pitch: f64) -> f64 {
    440.0 * ((pitch - 69.0) / 12.0).exp2()
}

/// The pitch that sounds at `hertz`.
#[inline]
pub fn hertz_to_pitch(hertz: f64) -> f64 {
    69.0 + 12.0 * (hertz / 440.0).log2()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn middle_c_is_at_261_63_hertz() {
        assert!((pitch_to_hertz(60.0) - 261.6256).abs() < 1e-4);
        assert!((hertz_to_pitch(261.6256) - 60.0).abs() < 1e-5);
    }
}
