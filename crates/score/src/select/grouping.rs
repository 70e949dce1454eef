//! One stem for each track, channel, instrument or voice.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::{Measure, REMAINDER};
use crate::{Error, Score};

/// What [`Score::group_by`] makes one stem for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Grouping {
    /// The parts as they were read.
    #[default]
    Part,
    /// `track_1`, `track_2` and so on.
    Track,
    /// `channel_1`, `channel_2` and so on.
    Channel,
    /// The instruments' names: both hands of a piano, or all violins, are one stem.
    Instrument,
    /// `<part>_voice_1` and so on, or `<part>_staff_2_voice_1` where each staff numbers its voices
    /// anew. Two singers who share a staff get a part each, and both get their unisons.
    Voice,
}

impl FromStr for Grouping {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.to_lowercase().as_str() {
            "part" => Ok(Self::Part),
            "track" => Ok(Self::Track),
            "channel" => Ok(Self::Channel),
            "instrument" => Ok(Self::Instrument),
            "voice" => Ok(Self::Voice),
            _ => Err(Error::Invalid(format!(
                "stems cannot be grouped by `{text}`; give part, track, channel, instrument or voice"
            ))),
        }
    }
}

impl Score {
    /// Makes one part for each track, channel, instrument or voice. Notes without one go to `other`.
    ///
    /// # Errors
    /// If no note has one, as a note list has no channels and MIDI no voices.
    pub fn group_by(&self, grouping: Grouping) -> Result<Self, Error> {
        let measure = match grouping {
            Grouping::Part => return Ok(self.clone()),
            Grouping::Instrument => return self.group_by_instrument(),
            Grouping::Track => Measure::Track,
            Grouping::Channel => Measure::Channel,
            Grouping::Voice => Measure::Voice,
        };
        let keys = self.values(measure);
        if keys.is_empty() {
            return Err(Error::Invalid(self.what_there_is(measure)));
        }
        if measure == Measure::Voice {
            return self.group_by_voice();
        }
        let name = |number| format!("{}_{number}", measure.name());
        let group = |note| {
            let value = measure.of(note).next()?;
            keys.binary_search_by(|key| key.total_cmp(&value)).ok()
        };
        let chosen: Vec<_> = self.notes.iter().map(group).collect();
        self.with_groups(&keys.iter().map(name).collect::<Vec<_>>(), &chosen, REMAINDER)
    }

    fn group_by_instrument(&self) -> Result<Self, Error> {
        let names: Vec<String> =
            self.instruments_in_order().into_iter().map(String::from).collect();
        if names.is_empty() {
            return Err(Error::Invalid("the score names no instruments; choose by part".into()));
        }
        let group = |note| names.iter().position(|name| self.instrument_of(note) == Some(name));
        self.with_groups(&names, &self.notes.iter().map(group).collect::<Vec<_>>(), REMAINDER)
    }
}
