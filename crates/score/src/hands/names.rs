//! The names that files give to a pianist's hands.

use super::Hand;
use crate::instruments::{is_keyboard, program_for};
use crate::text::{is_among, words};

/// Each hand's sure names, and those that may also mean a singer, an instrument or a loudspeaker.
const NAMES: [(Hand, &str, &str); 2] = [
    (
        Hand::Right,
        "right rh righthand rechts rechte droite destra derecha 右 右手 ピアノ右手",
        "upper treble up oben r md dx",
    ),
    (
        Hand::Left,
        "left lh lefthand links linke gauche sinistra izquierda 左 左手 ピアノ左手",
        "lower bass down unten l mg ms sx",
    ),
];
/// Words that say nothing about who plays.
const FILLER: &str = "hand main mano staff stave clef track trk spur piste channel part voice \
    midi inst instrument untitled unnamed new music xml grand acoustic solo the i ii";

/// The hand that `name` mentions, and whether it can mean nothing else.
pub(super) fn mention(name: &str) -> Option<(Hand, bool)> {
    let mut words = words(name);
    let is_about_hands = names_keyboard(name) || words.iter().any(|word| word == "hand");
    words.retain(|word| !is_among(word, FILLER) && !names_keyboard(word));
    // Joining the words turns `R.H.` into `rh`.
    let whole = words.concat();
    let fits = |list: &str| {
        is_among(&whole, list) || is_about_hands && words.iter().any(|word| is_among(word, list))
    };
    let mut found = NAMES.iter().filter(|(_, sure, loose)| fits(sure) || fits(loose));
    match (found.next(), found.next()) {
        (Some(&(hand, sure, _)), None) => Some((hand, fits(sure))),
        _ => None,
    }
}

/// The hand that each name stands for. `bass` and the like count only among other hands.
pub(crate) fn named_hands<'a>(names: impl Iterator<Item = &'a str>) -> Vec<Option<Hand>> {
    let mentions: Vec<_> = names.map(mention).collect();
    let has = |hand| mentions.iter().flatten().any(|mention| mention.0 == hand);
    let only_hands = mentions.iter().all(Option::is_some) && has(Hand::Left) && has(Hand::Right);
    let trusted = |&(hand, is_sure): &(Hand, bool)| (is_sure || only_hands).then_some(hand);
    mentions.iter().map(|mention| mention.as_ref().and_then(trusted)).collect()
}

/// Whether a piano track of this name could be either hand: ``, `Track 2`, `Piano`.
pub(crate) fn is_generic(name: &str) -> bool {
    names_keyboard(name) || words(name).iter().all(|word| is_among(word, FILLER))
}

fn names_keyboard(name: &str) -> bool {
    program_for(name).is_some_and(is_keyboard)
}
