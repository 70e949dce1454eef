//! The text that describes a stem.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::hand::Hand;
use crate::numbers;
use crate::words::excerpt;
use crate::{Error, pitch};

const KEYS: &str = "part, hand, instrument, track, channel, voice, bars, pitch, time";

/// A named choice of notes, written `NAME=KEY:VALUE,KEY:VALUE`: `melody=hand:right,pitch:C5-C8`.
///
/// A note must meet every condition, and one of the values joined by `+` in each. `NAME` alone is
/// the part of that name.
///
/// | Key | Values |
/// | --- | --- |
/// | `part`, `instrument` | a name, in any letter case |
/// | `hand` | `left` or `right` |
/// | `track`, `channel`, `voice`, `bars` | a number, or a range such as `9-16`, `9-` or `-16` |
/// | `pitch` | likewise, as MIDI numbers or names: `C4-B5` |
/// | `time` | a range of seconds or `m:ss` in which notes start, its end left out: `30-1:15` |
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct StemSpec {
    text: String,
    name: String,
    pub(super) conditions: Vec<Condition>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Condition {
    /// Names are split only once the score is known, as a name may hold a `+`.
    Part(String),
    Instrument(String),
    Hand(Vec<Hand>),
    Within(Measure, Vec<(f64, f64)>),
}

/// A number that a note has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Measure {
    Track,
    Channel,
    Voice,
    Bar,
    Pitch,
    Time,
}

impl StemSpec {
    /// The name of the stem.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(super) fn error(&self, problem: impl Into<String>) -> Error {
        Error::Stem { stem: self.text.clone(), problem: problem.into() }
    }
}

impl FromStr for StemSpec {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let text = text.trim();
        let (name, choice) =
            text.split_once('=').map_or((text, None), |(a, b)| (a.trim(), Some(b)));
        let mut spec = Self { text: text.into(), name: name.into(), conditions: vec![] };
        if name.is_empty() || choice.is_none() && name.contains(':') {
            return Err(
                spec.error("it needs a name in front, as in `melody=hand:right,pitch:C5-C8`")
            );
        }
        spec.conditions = match choice {
            Some(choice) => conditions(choice).map_err(|problem| spec.error(problem))?,
            None => vec![Condition::Part(name.into())],
        };
        Ok(spec)
    }
}

impl fmt::Display for StemSpec {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.text)
    }
}

impl TryFrom<String> for StemSpec {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}

impl From<StemSpec> for String {
    fn from(spec: StemSpec) -> Self {
        spec.text
    }
}

fn conditions(choice: &str) -> Result<Vec<Condition>, String> {
    let mut pairs: Vec<(&str, String)> = Vec::new();
    for piece in choice.split(',') {
        let pair = piece.split_once(':').filter(|(key, _)| !key.contains(char::is_numeric));
        match (pair, pairs.last_mut()) {
            (Some((key, value)), _) => pairs.push((key.trim(), value.into())),
            // A comma that starts no condition is part of a name or a list.
            (None, Some((_, value))) => value.extend([",", piece]),
            (None, None) => {
                return Err(format!("write conditions as KEY:VALUE; the keys are {KEYS}"));
            }
        }
    }
    pairs.iter().map(|(key, value)| condition(key, value.trim())).collect()
}

fn condition(key: &str, value: &str) -> Result<Condition, String> {
    let measure = match key.to_lowercase().trim_end_matches('s') {
        "part" => return Ok(Condition::Part(value.into())),
        "instrument" => return Ok(Condition::Instrument(value.into())),
        "hand" => {
            let hands = value.split(['+', ',']).map(Hand::parse).collect::<Option<_>>();
            return hands.map(Condition::Hand).ok_or("a hand is `left` or `right`".into());
        }
        "track" => Measure::Track,
        "channel" => Measure::Channel,
        "voice" => Measure::Voice,
        "bar" | "measure" => Measure::Bar,
        "pitch" => Measure::Pitch,
        "time" => Measure::Time,
        _ => return Err(format!("there is no key {}; the keys are {KEYS}", excerpt(key))),
    };
    let range = |text: &str| {
        measure.range(text.trim()).ok_or_else(|| {
            let example = match measure {
                Measure::Pitch => "a pitch or a rising range, such as C4, C4-B5 or 72-",
                Measure::Time => "a range of seconds, such as 10.5-42 or 1:30-",
                _ => "a number or a rising range, such as 2, 9-16 or 9-",
            };
            format!("{} is not {example}", excerpt(text))
        })
    };
    Ok(Condition::Within(measure, value.split(['+', ',']).map(range).collect::<Result<_, _>>()?))
}

impl Measure {
    fn value(self, text: &str) -> Option<f64> {
        match self {
            Self::Pitch => pitch::parse(text).map(f64::from),
            Self::Time => numbers::seconds(text),
            _ => text.trim().parse::<u32>().ok().map(f64::from),
        }
    }

    fn range(self, text: &str) -> Option<(f64, f64)> {
        if let Some(value) = self.value(text).filter(|_| self != Self::Time) {
            return Some((value, value));
        }
        let bound =
            |text: &str, open| if text.trim().is_empty() { Some(open) } else { self.value(text) };
        // Each dash is tried, as the octave in `C-1` has one of its own.
        let mut ranges = text.match_indices(['-', '–']).take(3).filter_map(|(at, dash)| {
            bound(&text[..at], 0.0).zip(bound(&text[at + dash.len()..], f64::INFINITY))
        });
        ranges.find(|(low, high)| low <= high)
    }
}
