//! Regroups a score's notes into the stems that a user asks for.

mod grouping;
mod spec;
mod voices;

pub use grouping::Grouping;
pub use spec::StemSpec;

use crate::hand::Hand;
use crate::instruments::program_name;
use crate::limits::MAX_PARTS;
use crate::{Error, Note, Part, Score};
use spec::{Condition, Measure};

/// The stem of the notes that nothing chose.
const REMAINDER: &str = "other";

type Test<'a> = Box<dyn Fn(&Note) -> bool + 'a>;

impl Score {
    /// The index of the part called `name`. Letter case matters only where it tells two parts
    /// apart, and a hand may go by any of its names.
    ///
    /// # Errors
    /// [`Error::UnknownPart`], which lists the parts.
    pub fn part_index(&self, name: &str) -> Result<usize, Error> {
        let find = |name: &str| self.parts.iter().position(|part| part.name == name);
        let lower = name.to_lowercase();
        find(name)
            .or_else(|| self.parts.iter().position(|part| part.name.to_lowercase() == lower))
            .or_else(|| find(Hand::parse(name)?.name()))
            .ok_or_else(|| Error::UnknownPart {
                name: name.into(),
                valid: self.parts.iter().map(|part| part.name.clone()).collect(),
            })
    }

    /// Makes the parts the given stems; with no stems, nothing changes.
    ///
    /// A note goes to the first stem that chooses it, stems of one name are joined, and notes that
    /// none chooses form a last stem, `other`.
    ///
    /// # Errors
    /// If a stem names what the score does not have, or ends up without notes.
    pub fn regroup(&self, stems: &[StemSpec]) -> Result<Self, Error> {
        if stems.is_empty() {
            return Ok(self.clone());
        }
        let tests = stems.iter().map(|stem| self.tests(stem)).collect::<Result<Vec<_>, _>>()?;
        let chooser = |note: &Note| tests.iter().position(|all| all.iter().all(|test| test(note)));
        let chosen: Vec<_> = self.notes.iter().map(chooser).collect();
        if let Some(idle) = (0..stems.len()).find(|&stem| !chosen.contains(&Some(stem))) {
            let problem = "no note fits it that an earlier stem has not taken; widen or reorder it";
            return Err(stems[idle].error(problem));
        }
        let names: Vec<_> = stems.iter().map(|stem| stem.name().to_owned()).collect();
        self.with_groups(&names, &chosen, REMAINDER)
    }

    /// Finds at once the errors of [`Score::regroup`] that no change of times or pitches can fix.
    ///
    /// # Errors
    /// If a stem names a part, instrument, hand, track, channel, voice or bar that no note has.
    pub fn check_stems(&self, stems: &[StemSpec]) -> Result<(), Error> {
        stems.iter().try_for_each(|stem| self.tests(stem).map(drop))
    }

    /// Two stems: the part called `name`, and everything else as `no_<name>`.
    ///
    /// # Errors
    /// [`Error::UnknownPart`], which lists the parts.
    pub fn two_stems(&self, name: &str) -> Result<Self, Error> {
        let part = self.part_index(name)?;
        let name = &self.parts[part].name;
        let chosen: Vec<_> =
            self.notes.iter().map(|note| (note.part == part).then_some(0)).collect();
        let mut score =
            self.with_groups(std::slice::from_ref(name), &chosen, &format!("no_{name}"))?;
        // Another part may have no notes, and still get sound.
        if self.parts.len() > 1 && score.parts.len() == 1 {
            score.parts.push(Part { name: format!("no_{name}") });
        }
        Ok(score)
    }

    /// Gives each note the part whose name `chosen` points to, or else the part `remainder`.
    fn with_groups(
        &self,
        names: &[String],
        chosen: &[Option<usize>],
        remainder: &str,
    ) -> Result<Self, Error> {
        let mut parts: Vec<Part> = Vec::new();
        let mut index_of = |name: &str| {
            parts.iter().position(|part| part.name == name).unwrap_or_else(|| {
                parts.push(Part { name: name.into() });
                parts.len() - 1
            })
        };
        if names.len() >= MAX_PARTS {
            let limit = MAX_PARTS - 1;
            return Err(Error::Invalid(format!(
                "{} stems are over the limit of {limit}",
                names.len()
            )));
        }
        let indices: Vec<_> = names.iter().map(|name| index_of(name)).collect();
        let mut remainder = remainder.to_owned();
        while names.contains(&remainder) {
            remainder.push('_');
        }
        let remainder = if chosen.contains(&None) { index_of(&remainder) } else { 0 };
        let moved = |(note, group): (&Note, &Option<usize>)| Note {
            part: group.map_or(remainder, |group| indices[group]),
            ..*note
        };
        let notes = self.notes.iter().zip(chosen).map(moved).collect();
        let regrouped = Self { parts, ..self.with_notes(vec![]) }.with_notes(notes);
        Ok(Self { form: self.form.clone(), ..regrouped })
    }

    fn tests<'a>(&'a self, stem: &'a StemSpec) -> Result<Vec<Test<'a>>, Error> {
        stem.conditions.iter().map(|condition| self.test(stem, condition)).collect()
    }

    fn test<'a>(&'a self, stem: &StemSpec, condition: &'a Condition) -> Result<Test<'a>, Error> {
        Ok(match condition {
            Condition::Part(names) => {
                let parts = one_or_several(names, |name| self.part_index(name))?;
                Box::new(move |note| parts.contains(&note.part))
            }
            Condition::Instrument(names) => {
                let names = one_or_several(names, |name| self.known_instrument(stem, name))?;
                Box::new(move |note| names.iter().any(|name| self.is_played_by(note, name)))
            }
            Condition::Hand(hands) => {
                if self.notes.iter().all(|note| self.hand_of(note).is_none()) {
                    return Err(stem.error("the score has no hands; choose by part or pitch"));
                }
                Box::new(|note| self.hand_of(note).is_some_and(|hand| hands.contains(&hand)))
            }
            Condition::Within(measure, ranges) => {
                let test = |note: &Note| ranges.iter().any(|&range| measure.is_within(note, range));
                if !matches!(measure, Measure::Time | Measure::Pitch)
                    && !self.notes.iter().any(test)
                {
                    return Err(stem.error(self.what_there_is(*measure)));
                }
                Box::new(test)
            }
        })
    }

    fn hand_of(&self, note: &Note) -> Option<Hand> {
        let is_its_part = |hand: &Hand| hand.name() == self.parts[note.part].name;
        note.hand.or_else(|| [Hand::Left, Hand::Right].into_iter().find(is_its_part))
    }

    pub(crate) fn instrument_of(&self, note: &Note) -> Option<&str> {
        let named = note.instrument.and_then(|index| self.instruments.get(usize::from(index)));
        named.map(String::as_str).or(note.program.map(program_name)).filter(|name| !name.is_empty())
    }

    /// `guitar` fits `Nylon Guitar`, but `viola` does not fit `violas` or `violin`.
    fn is_played_by(&self, note: &Note, name: &str) -> bool {
        let fits = |instrument: &str| {
            instrument.split(' ').chain([instrument]).any(|word| word.eq_ignore_ascii_case(name))
        };
        self.instrument_of(note).into_iter().chain(note.program.map(program_name)).any(fits)
    }

    fn known_instrument<'a>(&self, stem: &StemSpec, name: &'a str) -> Result<&'a str, Error> {
        if self.notes.iter().any(|note| self.is_played_by(note, name)) {
            return Ok(name);
        }
        let known = self.instruments_in_order();
        Err(stem.error(match known[..] {
            [] => "the score names no instruments; choose by part".into(),
            _ => format!("the score has no instrument `{name}`; it has {}", known.join(", ")),
        }))
    }

    fn instruments_in_order(&self) -> Vec<&str> {
        let mut known = Vec::new();
        for name in self.notes.iter().filter_map(|note| self.instrument_of(note)) {
            if !known.contains(&name) {
                known.push(name);
            }
        }
        known
    }

    /// The different values that the notes have, rising.
    fn values(&self, measure: Measure) -> Vec<f64> {
        let mut values: Vec<_> = self.notes.iter().flat_map(|note| measure.of(note)).collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        values
    }

    fn what_there_is(&self, measure: Measure) -> String {
        let name = measure.name();
        let values = self.values(measure);
        match values[..] {
            [] if matches!(measure, Measure::Voice | Measure::Bar) => {
                format!("the score has no {name}s; give it as MusicXML, which does")
            }
            [] => format!("the score has no {name}s; choose by part"),
            [first, .., last] if values.len() > 16 => {
                format!("no note is in such a {name}; the {name}s run from {first} to {last}")
            }
            _ => {
                let listed: Vec<_> = values.iter().map(f64::to_string).collect();
                format!(
                    "no note is in such a {name}; the {name}s with notes are {}",
                    listed.join(", ")
                )
            }
        }
    }
}

/// Looks `names` up as one name, and failing that as a list.
fn one_or_several<'a, T>(
    names: &'a str,
    find: impl Fn(&'a str) -> Result<T, Error>,
) -> Result<Vec<T>, Error> {
    let several = |_| names.split(['+', ',']).map(|name| find(name.trim())).collect();
    find(names).map(|one| vec![one]).or_else(several)
}

impl Measure {
    fn name(self) -> &'static str {
        match self {
            Self::Track => "track",
            Self::Channel => "channel",
            Self::Voice => "voice",
            Self::Bar => "bar",
            Self::Pitch => "pitch",
            Self::Time => "time",
        }
    }

    /// A note has at most one value, except that it may be in two voices.
    fn of(self, note: &Note) -> impl Iterator<Item = f64> + use<> {
        let value = match self {
            Self::Track => note.track.map(f64::from),
            Self::Channel => note.channel.map(f64::from),
            Self::Voice => None,
            Self::Bar => note.bar.map(f64::from),
            Self::Pitch => Some(note.pitch.into()),
            Self::Time => Some(note.start),
        };
        let voices = note.voices().filter(move |_| self == Self::Voice);
        value.into_iter().chain(voices.map(f64::from))
    }

    fn is_within(self, note: &Note, (low, high): (f64, f64)) -> bool {
        self.of(note)
            .any(|value| low <= value && (value < high || value == high && self != Self::Time))
    }
}
