//! The names that files give to a pianist's hands.

use crate::hand::Hand;
use crate::instruments::{is_keyboard, program_for};
use crate::words::{is_among, lower_case_words};

/// Each hand's sure names, and those that may also mean a singer, an instrument or a loudspeaker.
/// `sað` and `rêka` are `sağ` and `ręka` read as Windows-1252, as so short a text is.
const NAMES: [(Hand, &str, &str); 2] = [
    (
        Hand::Right,
        "right rh righthand rechts rechte rechter rechterhand droite destra derecha direita dreta \
         dreapta höger højre høyre oikea prawa pravá desna jobb sağ sað δεξί δεξιά правая права \
         пр ימין 右 右手 みぎて 오른손",
        "upper treble up oben r md dx верхний",
    ),
    (
        Hand::Left,
        "left lh lefthand links linke linker linkerhand gauche sinistra izquierda esquerda \
         esquerra stânga vänster venstre vasen lewa levá ľavá lijeva αριστερό αριστερά левая ліва \
         лр שמאל 左 左手 ひだりて 왼손",
        "lower bass down unten l mg ms mi sx bal sol leva нижний",
    ),
];
/// The word for a hand, in the languages above.
const HAND: &str = "hand main mano mão mà mâna hånd käsi ręka rêka reka ruka kéz el χέρι \
    рука руки יד";
/// Words that say nothing about who plays.
const FILLER: &str = "staff stave clef track trk spur piste pista traccia channel part voice midi \
    inst instrument untitled unnamed new music xml grand acoustic solo the i ii дорожка трек \
    партия トラック 音轨 轨道 트랙";
/// Chinese, Japanese and Korean names run on without spaces, so these are looked for inside words.
const UNSPACED: [&str; 4] = ["右手", "左手", "오른손", "왼손"];

/// The hand that `name` mentions, and whether it can mean nothing else.
pub(super) fn mention(name: &str) -> Option<(Hand, bool)> {
    let mut words = lower_case_words(name);
    for word in &mut words {
        if let Some(hand) = UNSPACED.iter().find(|&hand| word.contains(hand)) {
            *word = (*hand).to_owned();
        }
    }
    let says_hand = |word: &String| is_among(word, HAND) || UNSPACED.contains(&word.as_str());
    let is_about_hands = names_keyboard(name) || words.iter().any(says_hand);
    let says_which = words.iter().any(|word| is_among(word, HAND));
    words.retain(|word| !is_filler(word) && !names_keyboard(word));
    // Joining the words turns `R.H.` into `rh`.
    let whole = words.concat();
    let fits = |list: &str| {
        is_among(&whole, list) || is_about_hands && words.iter().any(|word| is_among(word, list))
    };
    let mut found = NAMES.iter().filter(|(_, sure, loose)| fits(sure) || fits(loose));
    match (found.next(), found.next()) {
        (Some(&(hand, sure, _)), None) => {
            Some((hand, fits(sure) || says_which && is_short_form(&whole)))
        }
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

/// A piano track's name without its hand, and that hand: `Piano 2` for `Piano 2 (left hand)`.
pub(crate) fn pianist_and_hand(name: &str) -> (String, Option<Hand>) {
    let mut pianist = Vec::new();
    let mut hand = None;
    let mut follows_hand = false;
    for word in name.split(|letter: char| letter.is_whitespace() || "-_,:()".contains(letter)) {
        let named = mention(word).map(|mention| mention.0);
        // The number in `Piano right 2` counts that hand's tracks.
        let is_count = follows_hand && word.chars().all(char::is_numeric);
        follows_hand = named.is_some() || is_count || is_among(&word.to_lowercase(), HAND);
        hand = hand.or(named);
        pianist.extend(Some(word).filter(|word| !follows_hand && !word.is_empty()));
    }
    (pianist.join(" "), hand)
}

/// Whether a piano track of this name could be either hand: ``, `Track 2`, `Piano`.
pub(crate) fn is_generic(name: &str) -> bool {
    names_keyboard(name) || lower_case_words(name).iter().all(|word| is_filler(word))
}

fn is_filler(word: &str) -> bool {
    is_among(word, FILLER) || is_among(word, HAND)
}

/// Beside the word for a hand, as in `R hand` or `sol el`, these leave no doubt.
fn is_short_form(word: &str) -> bool {
    is_among(word, "r l dx sx bal sol leva")
}

/// Whether `name` mentions a piano or a harpsichord.
pub(crate) fn names_keyboard(name: &str) -> bool {
    program_for(name).is_some_and(is_keyboard)
}
