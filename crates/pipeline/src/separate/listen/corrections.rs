//! Whether each part sustains, and whether it sounds in another octave or key than written.
//!
//! The constants were chosen on the pianos, ensembles and choirs of `docs/evaluation.md`, with right
//! and with altered scores.

use unbraid_numeric::arg_max;
use unbraid_score::{Grouping, Note, Score, Sound};
use unbraid_transcribe::{Key, Kind};

use super::Comparison;
use super::keys::itself;
use crate::{Result, SeparateSettings};

/// The furthest that a part is sought from its written pitch, in semitones.
const FURTHEST_SHIFT: i32 = 24;
/// A part is shifted if its notes are then heard with the first probability, and that is the second
/// constant more than as written, plus the third over the root of their number.
const HEARD: f32 = 0.5;
const SHIFT_GAIN: f32 = 0.2;
const FEW_NOTES_GAIN: f32 = 0.8;
/// What a note counts for where another part's note would explain it anyway.
const DOUBLED: f32 = 0.5;
/// The share of a part's sound that must sustain, or decay, against what the score says, and the
/// notes' worth of sound that it must have. The piano's program is often a mere default, while a
/// score that names a wind or string instrument is seldom wrong.
const SUSTAINS: (f32, f32) = (0.55, 3.0);
const DECAYS: (f32, f32) = (0.93, 10.0);
/// The least share of those notes that raises a doubt, however little of the part is heard.
const DOUBTFUL_WORTH: f32 = 0.3;
/// The most notes of a part that are listened to.
const SAMPLED_NOTES: usize = 500;

/// `score` with what the `settings` say of its parts.
pub(crate) fn overruled(score: &Score, settings: &SeparateSettings) -> Result<Score> {
    let mut score = score.with_sustained(&settings.sustained)?;
    for name in &settings.listen.decaying {
        score = score.with_sound(score.part_index(name)?, Sound::Decaying);
    }
    for (name, &semitones) in &settings.listen.shifts {
        score = score.with_shift(score.part_index(name)?, semitones);
    }
    Ok(score)
}

/// For each part, its sound if that is not the written one, and its shift in semitones.
pub(crate) struct Corrections(Vec<(Option<Sound>, i32)>);

impl Corrections {
    /// `comparison` has the notes of `score`, `transposition` semitones higher. `None` if the score
    /// is right. What the `settings` say of a part stands.
    pub(crate) fn find(
        comparison: &Comparison,
        score: &Score,
        transposition: i32,
        settings: &SeparateSettings,
    ) -> Option<Self> {
        let by_part = comparison.notes_by_part(score);
        let correct = |(part, notes): (usize, &Vec<Note>)| {
            // A named part that has been grouped away may be in any.
            let is_it = |name: &String| score.part_index(name).ok().is_none_or(|it| it == part);
            let keeps_sound = settings.sustained.iter().chain(&settings.listen.decaying).any(is_it);
            let keeps_pitch = settings.listen.shifts.keys().any(is_it);
            let shift = if keeps_pitch { 0 } else { Shifts::of(comparison, notes).shift() };
            // Two hands are on one instrument.
            let (notes, by) =
                if score.is_for_two_hands() { (&comparison.notes, 0) } else { (notes, shift) };
            (Kinds::of(comparison, notes, by).other_sound(1.0).filter(|_| !keeps_sound), shift)
        };
        let mut parts: Vec<_> = by_part.iter().enumerate().map(correct).collect();
        // The whole was taken to be in the key of a transposing part, if another sounds as written.
        if transposition != 0 && parts.iter().any(|part| part.1 == -transposition) {
            parts.iter_mut().for_each(|part| part.1 += transposition);
        }
        parts.iter().any(|part| *part != (None, 0)).then_some(Self(parts))
    }

    pub(crate) fn apply(&self, score: &Score, grouping: Grouping) -> Result<Score> {
        let mut score = score.clone();
        for (part, &(sound, shift)) in self.0.iter().enumerate() {
            if let Some(sound) = sound {
                score = score.with_sound(part, sound);
            }
            if shift != 0 {
                score = score.with_shift(part, shift);
            }
        }
        let has_new_singers =
            grouping == Grouping::Part && self.0.iter().any(|part| part.0 == Some(Sound::Sung));
        let score = score.with_line_joined();
        Ok(if has_new_singers { score.with_voices_apart()? } else { score })
    }

    /// What was decided about the parts of `score`, as sentences for the user.
    pub(crate) fn remarks(&self, score: &Score) -> Vec<String> {
        let parts = || score.parts().iter().map(|part| &part.name).zip(&self.0);
        let sounds = [
            (Sound::Sung, "sung", "listen.decaying"),
            (Sound::Played, "bowed or blown", "listen.decaying"),
            (Sound::Decaying, "struck or plucked", "sustained"),
        ];
        let of_sound = |(sound, heard, key)| {
            let names = parts().filter(|(_, part)| part.0 == Some(sound));
            let names: Vec<_> = names.map(|(name, _)| name.as_str()).collect();
            let verb = if names.len() == 1 { "is" } else { "are" };
            let names = names.join(", ");
            (!names.is_empty()).then(|| {
                format!("{names} {verb} heard to be {heard}, and fitted so; `{key}` overrules this")
            })
        };
        let of_shift = |(name, &(_, shift)): (&String, &(_, i32))| {
            let side = if shift > 0 { "higher" } else { "lower" };
            let (interval, reason) = (interval(shift.abs()), instrument_in(shift));
            (shift != 0).then(|| {
                format!(
                    "{name} sounds {interval} {side} than written{reason}, and is fitted so; \
                     `listen.shifts` overrules this"
                )
            })
        };
        sounds.into_iter().filter_map(of_sound).chain(parts().filter_map(of_shift)).collect()
    }
}

fn interval(semitones: i32) -> String {
    match semitones {
        1 => "a semitone".into(),
        12 => "an octave".into(),
        24 => "two octaves".into(),
        _ => format!("{semitones} semitones"),
    }
}

fn instrument_in(shift: i32) -> &'static str {
    match shift {
        -2 | -14 => ", like an instrument in B flat",
        -3 => ", like an instrument in A",
        -7 => ", like an instrument in F",
        -9 | -21 | 3 => ", like an instrument in E flat",
        _ => "",
    }
}

fn sample(notes: &[Note]) -> impl ExactSizeIterator<Item = &Note> {
    notes.iter().step_by(notes.len().div_ceil(SAMPLED_NOTES).max(1))
}

/// Whether a few excerpts' notes leave room for any correction of `score`.
pub(super) fn may_be_needed(comparison: &Comparison, score: &Score) -> bool {
    let is_doubtful = |notes: &Vec<Note>| {
        let Shifts { as_written, best, .. } = Shifts::of(comparison, notes);
        let in_all = score.notes().iter().filter(|note| note.part == notes[0].part).count();
        let worth = (notes.len() as f32 / in_all as f32).clamp(DOUBTFUL_WORTH, 1.0);
        (as_written < HEARD && best > as_written + SHIFT_GAIN)
            || Kinds::of(comparison, notes, 0).other_sound(worth).is_some()
    };
    comparison.notes_by_part(score).iter().filter(|notes| !notes.is_empty()).any(is_doubtful)
}

/// The mean probability of one part's notes as written, and at the shift where it is highest.
struct Shifts {
    as_written: f32,
    best: f32,
    semitones: i32,
    notes: f32,
}

impl Shifts {
    fn of(comparison: &Comparison, notes: &[Note]) -> Self {
        let part = notes.first().map(|note| note.part);
        let others = comparison.notes.iter().filter(|note| Some(note.part) != part);
        let others = comparison.sounding_keys(others, 0.0);
        let count = sample(notes).len().max(1) as f32;
        let heard = |shift: i32| {
            let of_note = |note: &Note| {
                let key = comparison.key(note, shift);
                comparison.during(note, |frame| {
                    let is_doubled = shift != 0 && others.has(frame, itself(key));
                    let weight = if is_doubled { DOUBLED } else { 1.0 };
                    weight * comparison.hearing.key(frame, key).sounding()
                })
            };
            sample(notes).map(of_note).sum::<f32>() / count
        };
        let (index, best) = arg_max((-FURTHEST_SHIFT..=FURTHEST_SHIFT).map(heard));
        Self { as_written: heard(0), best, semitones: index as i32 - FURTHEST_SHIFT, notes: count }
    }

    /// The semitones by which the notes are clearly heard higher, or 0.
    fn shift(&self) -> i32 {
        let needed = self.as_written + SHIFT_GAIN + FEW_NOTES_GAIN / self.notes.sqrt();
        if self.best > needed.max(HEARD) { self.semitones } else { 0 }
    }
}

/// The notes' worth of each kind of sound that is heard at some notes.
struct Kinds {
    decaying: f32,
    sustained: f32,
    sung: f32,
    is_written_sustained: bool,
}

impl Kinds {
    fn of(comparison: &Comparison, notes: &[Note], shift: i32) -> Self {
        let total = |probability: fn(Key) -> f32| {
            let of_note = |note| {
                let key = comparison.key(note, shift);
                comparison.during(note, |frame| probability(comparison.hearing.key(frame, key)))
            };
            sample(notes).map(of_note).sum::<f32>()
        };
        let held = notes.iter().filter(|note| note.is_sustained).count();
        Self {
            decaying: total(Key::decaying),
            sustained: total(Key::sustained),
            sung: total(|key| key.sounding_as(Kind::Sung)),
            is_written_sustained: 2 * held > notes.len(),
        }
    }

    /// The sound, if it is clearly not the written one. `worth` scales how much must be heard.
    fn other_sound(&self, worth: f32) -> Option<Sound> {
        let is_clear = |own: f32, (share, notes): (f32, f32)| {
            own > (worth * notes).max(share * (self.decaying + self.sustained))
        };
        if self.is_written_sustained {
            return is_clear(self.decaying, DECAYS).then_some(Sound::Decaying);
        }
        let sound = if 2.0 * self.sung > self.sustained { Sound::Sung } else { Sound::Played };
        is_clear(self.sustained, SUSTAINS).then_some(sound)
    }
}
