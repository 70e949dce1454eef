//! What a part's name says about its singers, and what each of them is called.

use crate::instruments::CHOIR_VOICES;
use crate::words::{is_among, lower_case_words};

/// Mean pitches that no alto lies below and no tenor above, as MIDI numbers. Set by hand.
const LOWEST_ALTO: f64 = 58.0;
const HIGHEST_TENOR: f64 = 64.0;

/// The voices of two, three and four singers.
const WOMEN: [&str; 3] =
    ["soprano,alto", "soprano 1,soprano 2,alto", "soprano 1,soprano 2,alto 1,alto 2"];
const MEN: [&str; 3] = ["tenor,bass", "tenor,baritone,bass", "tenor 1,tenor 2,bass 1,bass 2"];
const MIXED: [&str; 3] = ["soprano,bass", "soprano,alto,bass", "soprano,alto,tenor,bass"];

/// The voices that `name` lists, from the highest down: two for `Tenor/Bass`, `TB` and `Men`.
pub(super) fn voices_in(name: &str) -> Vec<&'static str> {
    let words = lower_case_words(name);
    let is_listed = |&(_, initial, names): &(&str, char, &str)| {
        words.iter().any(|word| {
            let is_initials = is_among(word, "s a t b sa tb at sab sat atb satb");
            let section = match initial {
                's' | 'a' => "women ladies frauen femmes",
                't' | 'b' => "men männer hommes",
                _ => "",
            };
            is_among(word, names)
                || is_among(word, section)
                || is_initials && word.contains(initial)
        })
    };
    CHOIR_VOICES.into_iter().filter(is_listed).map(|voice| voice.0).collect()
}

/// Among the `sung` parts, a lone `Bass` is more often an instrument, and `no_alto` is a stem that
/// the user has put together.
pub(super) fn may_be_choir(name: &str, sung: &[&str]) -> bool {
    !name.starts_with("no_") && (sung.len() > 1 || voices_in(name) != ["bass"])
}

/// The names of the singers of `part`, whose mean pitches these are, from the highest down.
pub(super) fn of_singers(part: &str, sung: &[&str], pitches: &[f64]) -> Vec<String> {
    let listed = voices_in(part);
    if listed.len() == pitches.len() {
        return listed.into_iter().map(String::from).collect();
    }
    let voices = match pitches {
        [.., lowest] if *lowest >= LOWEST_ALTO => WOMEN,
        [highest, ..] if *highest < HIGHEST_TENOR => MEN,
        _ => MIXED,
    };
    // Of two staves, `Soprano` or `Bass` may name the clef. Beside `Tenor`, `Bass` is one voice.
    let has_inner_voice = sung.iter().any(|name| matches!(voices_in(name)[..], ["alto" | "tenor"]));
    let is_one_voice = listed.len() == 1 && (sung.len() > 2 || has_inner_voice);
    match voices.get(pitches.len() - 2).filter(|_| !is_one_voice) {
        Some(voices) => voices.split(',').map(String::from).collect(),
        None => (1..=pitches.len()).map(|number| format!("{part} {number}")).collect(),
    }
}
