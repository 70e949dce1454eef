//! Tells a metronome's track from percussion that belongs to the music.

use std::collections::BTreeSet;

use crate::Note;
use crate::drums::drum_key;
use crate::hands::is_generic;
use crate::read::draft::{Draft, Source};
use crate::read::drum_names::names_drums;
use crate::words::{is_among, lower_case_words};

const CLICKS: &str = "click clicks clicktrack klick clic clique metronome metronom metronomo \
    métronome metrónomo metrônomo metronoom count countin countoff precount vorzähler einzähler \
    einzählen décompte claqueta метроном клик クリック メトロノーム カウント 节拍器";
const QUALIFIERS: &str = "track spur piste in off pre intro midi drum drums guide tempo bar bars";
/// The metronome's click and bell in General MIDI 2.
const METRONOME_KEYS: [u8; 2] = [33, 34];
/// Sticks, side stick, cowbell, claves and wood blocks, which sequencers use as a click.
const CLICK_KEYS: [u8; 6] = [31, 37, 56, 75, 76, 77];
const WOODBLOCK_PROGRAM: u8 = 115;
/// A count-in is at most four bars, on a plain and an accented sound.
const MOST_COUNTS: usize = 16;
const MOST_SOUNDS: usize = 2;
/// The beats that show a pulse, and the factor by which one may differ from the one before it.
/// That allows for a ritardando, but not for a rhythm of long and short notes. Set by hand.
const LEAST_BEATS: usize = 8;
const TEMPO_CHANGE: f64 = 1.25;

fn names_click(name: &str) -> bool {
    let words = lower_case_words(name);
    words.iter().any(|word| is_among(word, CLICKS))
        && words.iter().all(|word| is_among(word, CLICKS) || is_among(word, QUALIFIERS))
}

fn is_woodblock(note: &Note) -> bool {
    note.program == Some(WOODBLOCK_PROGRAM)
}

fn sounds(notes: &[&Note]) -> usize {
    BTreeSet::from_iter(notes.iter().map(|note| note.pitch)).len()
}

/// Whether each source is a click by its name or sound, or a count-in that is over before the
/// music starts.
pub(super) fn find(draft: &Draft) -> Vec<bool> {
    let pitched = draft.notes.iter().filter(|note| !note.is_percussive && !is_woodblock(note));
    let music_start = pitched.map(|note| note.start).reduce(f64::min);
    let is_click = |(source, notes): (&Source, Vec<&Note>)| {
        let is_metronome =
            |note: &&Note| note.is_percussive && METRONOME_KEYS.contains(&note.pitch);
        let is_nameless = is_generic(&source.name)
            || names_drums(&source.name) && drum_key(&source.name).is_none();
        let is_count_in = is_nameless
            && (2..=MOST_COUNTS).contains(&notes.len())
            && sounds(&notes) <= MOST_SOUNDS
            && notes.iter().all(|note| Some(note.start) < music_start);
        // In an opera, the Count sings.
        let is_named =
            names_click(&source.name) && sounds(&notes) <= 2 * MOST_SOUNDS && !source.is_sung;
        is_named || notes.iter().all(is_metronome) || is_count_in
    };
    draft.sources.iter().zip(draft.notes_by_source()).map(is_click).collect()
}

/// Takes out the notes of the only percussion, if that has no name and just beats time. It may be
/// a click or a player, so it is kept as a part, but it does not make an ensemble of a piano.
pub(super) fn take_steady_beat(draft: &mut Draft) -> Vec<Note> {
    let is_beat = |note: &Note| note.is_percussive;
    let beats: Vec<_> = draft.notes.iter().filter(|note| is_beat(note)).collect();
    let is_like_click = |note: &&Note| {
        CLICK_KEYS.contains(&note.pitch) && is_generic(&draft.sources[note.part].name)
    };
    let is_even = |[a, b, c]: &&[&Note; 3]| {
        let ratio = (c.start - b.start) / (b.start - a.start);
        (1.0 / TEMPO_CHANGE..=TEMPO_CHANGE).contains(&ratio)
    };
    let is_steady = (LEAST_BEATS..draft.notes.len()).contains(&beats.len())
        && beats.iter().all(is_like_click)
        && sounds(&beats) <= MOST_SOUNDS
        && 3 * beats.array_windows().filter(is_even).count() >= 2 * beats.len();
    draft.notes.extract_if(.., |note| is_steady && is_beat(note)).collect()
}
