//! A recording in, the notes that are heard in it out.

use unbraid_audio::Recording;
use unbraid_score::{Note, Score};
use unbraid_transcribe::{Eagerness, HeardNote, Hearing, Kind, hear};

use crate::{Progress, Result};

/// A kind with less than this share of the notes' time is taken for a mistake, and its notes go to the
/// most similar kind that has more. Set by hand.
const LEAST_SHARE: f64 = 0.1;

/// The notes that are heard in `recording`, with velocities. A note ends when it stops sounding.
///
/// A solo piano has the parts `left` and `right`. Other music has a part for each kind of
/// instrument that plays: `piano`, `plucked`, `strings or winds` and `voice`. Drums are left out, and
/// silence gives no notes.
pub fn transcribe(recording: &Recording, progress: &dyn Progress) -> Result<Score> {
    let hearing = listen(recording, progress)?;
    let notes = hearing.notes(Eagerness::Balanced);
    if hearing.contents().is_solo_piano() { by_hand(&notes) } else { by_kind(&notes) }
}

pub(crate) fn listen(recording: &Recording, progress: &dyn Progress) -> Result<Hearing> {
    Ok(hear(recording, &|fraction| progress.report("listening", fraction))?)
}

pub(crate) fn by_hand(heard: &[HeardNote]) -> Result<Score> {
    Ok(Score::from_heard_piano(heard.iter().map(|heard| note(heard, 0)).collect())?)
}

fn by_kind(heard: &[HeardNote]) -> Result<Score> {
    let seconds = |kind: Kind| -> f64 {
        heard.iter().filter(|note| note.kind == kind).map(|note| note.end - note.start).sum()
    };
    let least = LEAST_SHARE * Kind::ALL.map(seconds).iter().sum::<f64>();
    let mut kinds: Vec<Kind> =
        Kind::ALL.into_iter().filter(|&kind| seconds(kind) > least).collect();
    kinds.sort_by(|&a, &b| seconds(b).total_cmp(&seconds(a)));
    let in_part = |heard: &HeardNote| {
        let difference = |part: &usize| {
            let kind = kinds[*part];
            (kind != heard.kind, kind.is_sustained() != heard.kind.is_sustained())
        };
        let part = (0..kinds.len()).min_by_key(difference)?;
        let mut note = note(heard, part);
        note.is_sustained = kinds[part].is_sustained();
        note.program = Some(instrument(kinds[part]).1);
        Some(note)
    };
    let names = kinds.iter().map(|&kind| instrument(kind).0);
    Ok(Score::new(heard.iter().filter_map(in_part).collect(), names)?)
}

/// The part's name, which the readers of scores understand, and its General MIDI program.
fn instrument(kind: Kind) -> (&'static str, u8) {
    match kind {
        Kind::Piano => ("piano", 0),
        Kind::Plucked => ("plucked", 24),
        Kind::BowedOrBlown => ("strings or winds", 48),
        Kind::Sung => ("voice", 53),
    }
}

fn note(heard: &HeardNote, part: usize) -> Note {
    Note::new(heard.start, heard.end, heard.pitch, heard.velocity, part)
}
