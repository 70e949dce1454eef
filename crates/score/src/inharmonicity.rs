//! Where the partials of a stiff string lie.

/// A typical piano string's `B` in `fₕ = h·f₀·√(1 + B·h²)`: least in the tenor, and growing
/// towards both the short treble strings and the wound bass ones. Set by hand, not tuned.
pub fn inharmonicity(pitch: u8) -> f64 {
    let pitch = f64::from(pitch);
    3.0e-4 * ((pitch - 60.0) / 11.0).exp() + 1.2e-4 * ((21.0 - pitch) / 15.0).exp()
}

/// `fₕ / f₁` for partial `number` of a string whose `B` is `stiffness`.
pub fn partial_ratio(number: f64, stiffness: f64) -> f64 {
    number * ((1.0 + stiffness * number * number) / (1.0 + stiffness)).sqrt()
}
