//! A closed score has several singers on one staff or track. Each becomes a part.

mod count;
mod lines;
mod names;
mod unisons;

use std::collections::{BTreeMap, BTreeSet};

use crate::hands::Register;
use crate::instruments::{CHOIR, program_name};
use crate::limits::MAX_PARTS;
use crate::note::Singers;
use crate::words::{excerpt, numbered};
use crate::{Error, Note, Part, Score};

/// A staff with a smaller share of its part's notes holds a passing divisi. Set by hand.
const STAFF_SHARE: f64 = 0.15;

/// The notes of one singer, in order of their start.
type Line = Vec<Note>;

/// The singers of one part, from the highest down.
struct Division {
    lines: Vec<Line>,
    is_guess: bool,
}

impl Score {
    /// The same score with a part for each singer of every sung part that holds several, named
    /// `soprano`, `alto`, `tenor` and `bass` where that fits. A unison goes to both singers.
    ///
    /// Reading a file does this already. Call it again after [`Score::with_sustained`].
    ///
    /// # Errors
    /// If there would be more parts than a score may have.
    pub fn with_voices_apart(&self) -> Result<Self, Error> {
        let joined = self.with_sung_hands_joined();
        let divided = joined.as_ref().unwrap_or(self).divided();
        match divided {
            Some(score) if score.parts.len() > MAX_PARTS => Err(Error::Invalid(format!(
                "{} parts, with one for each singer, are over the limit of {MAX_PARTS} parts",
                score.parts.len()
            ))),
            divided => Ok(divided.unwrap_or_else(|| self.clone())),
        }
    }

    /// A choir that was taken for one pianist is one part again, since hands are not voices.
    fn with_sung_hands_joined(&self) -> Option<Self> {
        let player = self.notes.first()?.instrument;
        let is_sung_hand = |note: &Note| {
            let is_its_part =
                note.hand.is_some_and(|hand| hand.name() == self.parts[note.part].name);
            is_its_part && note.is_sung() && note.instrument == player
        };
        self.notes.iter().all(is_sung_hand).then(|| Self {
            notes: self.notes.iter().map(|&note| Note { part: 0, ..note }).collect(),
            parts: vec![Part { name: program_name(CHOIR).into() }],
            ..self.clone()
        })
    }

    /// `None` if no part has several singers.
    fn divided(&self) -> Option<Self> {
        let mut by_part = vec![vec![]; self.parts.len()];
        self.notes.iter().for_each(|note| by_part[note.part].push(*note));
        let is_sung = |notes: &Line| !notes.is_empty() && notes.iter().all(Note::is_sung);
        let sung = self.parts.iter().zip(&by_part).filter(|(_, notes)| is_sung(notes));
        let sung: Vec<_> = sung.map(|(part, _)| part.name.as_str()).collect();
        let divide = |(part, notes): (&Part, &Line)| {
            let may_divide = is_sung(notes) && names::may_be_choir(&part.name, &sung);
            may_divide.then(|| divide(notes, names::voices_in(&part.name).len())).flatten()
        };
        let divisions: Vec<_> = self.parts.iter().zip(&by_part).map(divide).collect();
        divisions.iter().flatten().next()?;

        let kept = self.parts.iter().zip(&divisions).filter(|(_, division)| division.is_none());
        let mut taken: BTreeSet<_> = kept.map(|(part, _)| part.name.to_lowercase()).collect();
        let mut score = Self { parts: vec![], ..self.with_notes(vec![]) };
        let mut notes = Vec::new();
        for ((part, own), division) in self.parts.iter().zip(by_part).zip(divisions) {
            let Some(Division { lines, is_guess }) = division else {
                notes.extend(own.iter().map(|&note| Note { part: score.parts.len(), ..note }));
                score.parts.push(part.clone());
                continue;
            };
            if is_guess {
                score.warnings.push(format!(
                    "{} holds {} singers, whose lines were guessed from the notes; to keep them \
                     together, group the stems by track or instrument",
                    excerpt(&part.name),
                    lines.len()
                ));
            }
            let pitches: Vec<_> = lines.iter().map(|line| mean_pitch(line)).collect();
            let sound = self.instrument_of(&own[0]).unwrap_or_default();
            for (line, voice) in lines.iter().zip(names::of_singers(&part.name, &sung, &pitches)) {
                let longer = format!("{} {voice}", part.name);
                let mut names = std::iter::once(voice).chain(numbered(&longer));
                let name = names.find(|name| taken.insert(name.to_lowercase())).unwrap_or_default();
                let (part, instrument) =
                    (score.parts.len(), score.instruments.len().try_into().ok());
                notes.extend(line.iter().map(|&note| Note {
                    part,
                    instrument,
                    hand: None,
                    ..note
                }));
                score.parts.push(Part { name });
                score.instruments.push(sound.into());
            }
        }
        Some(Self { form: self.form.clone(), ..score.with_notes(notes) })
    }
}

/// The singers of a part whose name lists `named` voices, if it has several.
fn divide(notes: &[Note], named: usize) -> Option<Division> {
    let mut division = Division { lines: vec![], is_guess: false };
    for staff in staves(notes) {
        let singers = count::singers(&staff, named)?;
        if singers == 1 {
            division.lines.push(staff);
        } else if let Some(lines) = written_lines(&staff).filter(|lines| lines.len() == singers) {
            division.lines.extend(lines);
        } else {
            division.is_guess = true;
            division.lines.extend(unisons::share(lines::follow(&staff, singers)));
        }
    }
    division.lines.retain(|line| !line.is_empty());
    (division.lines.len() > 1).then_some(division)
}

fn staves(notes: &[Note]) -> Vec<Line> {
    let mut staves: BTreeMap<_, Line> = BTreeMap::new();
    for note in notes {
        staves.entry(note.place.map(|place| place.staff)).or_default().push(*note);
    }
    let is_full = |staff: &Line| staff.len() as f64 >= STAFF_SHARE * notes.len() as f64;
    if staves.values().all(is_full) { staves.into_values().collect() } else { vec![notes.to_vec()] }
}

/// The lines that the file's voice numbers give, if every note has one.
fn written_lines(staff: &[Note]) -> Option<Vec<Line>> {
    let mut voices: BTreeMap<_, Line> = BTreeMap::new();
    for note in staff {
        note.voices().next()?;
        for voice in note.voices() {
            let own = Note { voice: Some(voice), singers: Singers::AsWritten, ..*note };
            voices.entry(voice).or_default().push(own);
        }
    }
    let mut lines: Vec<_> = voices.into_values().collect();
    lines.sort_by(|a, b| mean_pitch(b).total_cmp(&mean_pitch(a)));
    Some(lines)
}

fn mean_pitch(line: &[Note]) -> f64 {
    let mut register = Register::default();
    line.iter().for_each(|note| register.add(note.pitch));
    register.mean()
}
