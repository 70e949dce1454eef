//! Time signatures.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::Error;
use crate::words::excerpt;

const MAX_BEATS: u8 = 15;

/// A time signature: `1/4` to `15/4`, counted in quarter notes, or `6/8`, `9/8` or `12/8`, counted
/// in dotted quarter notes.
///
/// ```
/// let jig: unbraid_score::Metre = "6/8".parse()?;
/// assert_eq!((jig.beats(), jig.is_compound()), (2, true));
/// # Ok::<(), unbraid_score::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Metre {
    beats: u8,
    is_compound: bool,
}

impl Metre {
    /// 4/4.
    pub const FOUR_FOUR: Self = Self { beats: 4, is_compound: false };
    /// 3/4.
    pub const THREE_FOUR: Self = Self { beats: 3, is_compound: false };

    /// Beats in a bar.
    pub fn beats(self) -> u8 {
        self.beats
    }

    /// Whether a beat is a dotted quarter note.
    pub fn is_compound(self) -> bool {
        self.is_compound
    }

    /// A bar of so many of the same beats.
    pub(crate) fn with_beats(self, beats: usize) -> Self {
        Self { beats: beats as u8, ..self }
    }

    /// The upper and lower numbers.
    pub(crate) fn signature(self) -> (u8, u8) {
        if self.is_compound { (3 * self.beats, 8) } else { (self.beats, 4) }
    }

    pub(crate) fn quarters_per_beat(self) -> f64 {
        if self.is_compound { 1.5 } else { 1.0 }
    }
}

impl FromStr for Metre {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (count, unit) = text.split_once('/').unwrap_or((text, "4"));
        match (count.trim().parse(), unit.trim()) {
            (Ok(beats @ 1..=MAX_BEATS), "4") => Ok(Self { beats, is_compound: false }),
            (Ok(count @ (6 | 9 | 12)), "8") => Ok(Self { beats: count / 3, is_compound: true }),
            _ => Err(Error::Invalid(format!(
                "{} is not a metre that can be followed; give 1/4 to {MAX_BEATS}/4, 6/8, 9/8 or \
                 12/8, and count 7/8 as 7/4 at twice the tempo",
                excerpt(text)
            ))),
        }
    }
}

impl fmt::Display for Metre {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let (count, unit) = self.signature();
        write!(formatter, "{count}/{unit}")
    }
}

impl TryFrom<String> for Metre {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}

impl From<Metre> for String {
    fn from(metre: Metre) -> Self {
        metre.to_string()
    }
}
