//! Guesses the code page of text that is not Unicode.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{
    BIG5, EUC_JP, EUC_KR, Encoding, GBK, IBM866, KOI8_R, MACINTOSH, SHIFT_JIS, UTF_8, WINDOWS_1250,
    WINDOWS_1251, WINDOWS_1252, WINDOWS_1253, WINDOWS_1254, WINDOWS_1255,
};

use super::words;
use crate::{hands, instruments};

/// In the order that settles a tie.
const CANDIDATES: [&Encoding; 14] = [
    WINDOWS_1252,
    SHIFT_JIS,
    GBK,
    BIG5,
    EUC_KR,
    EUC_JP,
    WINDOWS_1251,
    KOI8_R,
    IBM866,
    WINDOWS_1250,
    WINDOWS_1253,
    WINDOWS_1254,
    WINDOWS_1255,
    MACINTOSH,
];
/// How many different names are looked at, and the most bytes that one may have.
const SAMPLE_NAMES: usize = 16;
const LONGEST_NAME: usize = 200;

/// A few short names are too little for statistics, so a code page in which they name hands or
/// instruments comes first.
pub(crate) fn guess(bytes: &[u8]) -> &'static Encoding {
    if is_damaged_utf8(bytes) {
        return UTF_8;
    }
    let names = sample(bytes);
    by_vocabulary(&names)
        .or_else(|| is_japanese(&names).then_some(SHIFT_JIS))
        .or_else(|| by_statistics(&names))
        .unwrap_or(WINDOWS_1252)
}

/// In a code page few letters are valid UTF-8 by chance.
fn is_damaged_utf8(bytes: &[u8]) -> bool {
    let balance = |chunk: std::str::Utf8Chunk| {
        let valid = chunk.valid().chars().filter(|letter| !letter.is_ascii()).count();
        valid as i64 - 4 * chunk.invalid().len() as i64
    };
    bytes.utf8_chunks().map(balance).sum::<i64>() > 0
}

/// The first different cells or lines that are not ASCII, one to a line.
fn sample(bytes: &[u8]) -> Vec<u8> {
    let mut names = Vec::new();
    // No code page uses these bytes inside a two-byte letter.
    let cells = bytes.split(|byte| byte.is_ascii_control() || b",;\"<>".contains(byte));
    for cell in cells.filter(|cell| !cell.is_ascii() && cell.len() <= LONGEST_NAME) {
        if !names.contains(&cell) {
            names.push(cell);
        }
        if names.len() == SAMPLE_NAMES {
            break;
        }
    }
    names.join(&b'\n')
}

fn by_vocabulary(names: &[u8]) -> Option<&'static Encoding> {
    let is_known = |word: &String| {
        !word.is_ascii() && (hands::is_hand_word(word) || instruments::program_for(word).is_some())
    };
    let known_words = |encoding: &'static Encoding| {
        let text = encoding.decode_without_bom_handling_and_without_replacement(names)?;
        let count = text.lines().flat_map(words).filter(is_known).count();
        (count > 0).then_some((encoding, count))
    };
    let counts = CANDIDATES.into_iter().rev().filter_map(known_words);
    counts.max_by_key(|&(_, count)| count).map(|(encoding, _)| encoding)
}

/// An accent and the letter after it often decode as one kanji, but in the middle of a Latin word.
fn is_japanese(names: &[u8]) -> bool {
    let has_lead_byte = names.iter().any(|byte| (0x81..=0x9F).contains(byte));
    let text = SHIFT_JIS.decode_without_bom_handling_and_without_replacement(names);
    let Some(text) = text.filter(|_| has_lead_byte) else { return false };
    let before = std::iter::once(' ').chain(text.chars());
    let after = text.chars().skip(1).chain([' ']);
    text.chars().zip(before.zip(after)).any(|(letter, (before, after))| {
        !letter.is_ascii() && !before.is_ascii_alphabetic() && !after.is_ascii_alphabetic()
    })
}

/// Only for other scripts than Latin: one accent does not tell the Latin code pages apart.
fn by_statistics(names: &[u8]) -> Option<&'static Encoding> {
    let is_other_script = names.windows(3).any(|run| run.iter().all(|byte| !byte.is_ascii()));
    is_other_script.then(|| {
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(names, true);
        detector.guess(None, Utf8Detection::Deny)
    })
}
