//! Text as people save it, and text that stays text in a spreadsheet.

pub(crate) mod code_page;
mod limited;

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

pub use self::limited::{Limited, read_limited};

/// Decodes UTF-8, UTF-16 or UTF-32 and drops a byte-order mark. For other bytes the code page is
/// guessed: from names of hands and instruments, then from the letters' statistics, and failing
/// both it is Windows-1252 (which includes Latin-1).
///
/// ```
/// use unbraid_score::text::decode;
/// assert_eq!(decode(b"Fl\xfbte"), "Flûte");
/// assert_eq!(decode(b"\xff\xfeo\0k\0"), "ok");
/// ```
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    decode_or(bytes, || code_page::guess(bytes))
}

/// As [`decode`], with the `code_page` to use if the bytes are not Unicode.
pub(crate) fn decode_or(
    bytes: &[u8],
    code_page: impl FnOnce() -> &'static Encoding,
) -> Cow<'_, str> {
    match bytes {
        [0xFF, 0xFE, 0, 0, rest @ ..] => return utf32(rest, u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, rest @ ..] => return utf32(rest, u32::from_be_bytes),
        [1..=127, 0, 1..=127, 0, ..] => return UTF_16LE.decode_without_bom_handling(bytes).0,
        [0, 1..=127, 0, 1..=127, ..] => return UTF_16BE.decode_without_bom_handling(bytes).0,
        _ => {}
    }
    if let Some((encoding, mark)) = Encoding::for_bom(bytes) {
        return encoding.decode_without_bom_handling(&bytes[mark..]).0;
    }
    if let Ok(text) = std::str::from_utf8(bytes) {
        return text.into();
    }
    code_page().decode_without_bom_handling(bytes).0
}

/// False where [`decode`] has to guess a code page.
pub(crate) fn is_unicode(bytes: &[u8]) -> bool {
    bytes.contains(&0) || std::str::from_utf8(bytes).is_ok()
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Cow<'_, str> {
    let letter = |&bytes| char::from_u32(unit(bytes)).unwrap_or(char::REPLACEMENT_CHARACTER);
    bytes.as_chunks().0.iter().map(letter).collect()
}

/// Makes a user's text one CSV cell. Text that a spreadsheet would run as a formula gets a leading
/// apostrophe, which this crate's readers take off again. Write numbers without this function.
///
/// ```
/// use unbraid_score::text::csv_cell;
/// assert_eq!(csv_cell("=1+1"), "'=1+1");
/// assert_eq!(csv_cell("Horn, \"low\""), "\"Horn, \"\"low\"\"\"");
/// ```
pub fn csv_cell(text: &str) -> Cow<'_, str> {
    let text: Cow<str> = if is_formula(text) { format!("'{text}").into() } else { text.into() };
    if text.contains([',', ';', '"', '\t', '\r', '\n']) {
        format!("\"{}\"", text.replace('"', "\"\"")).into()
    } else {
        text
    }
}

/// Undoes the apostrophe of [`csv_cell`].
pub(crate) fn unguard(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| is_formula(rest)).unwrap_or(cell)
}

fn is_formula(text: &str) -> bool {
    text.trim_start_matches(['\'', ' ']).starts_with(['=', '+', '-', '@', '\t', '\r'])
}

/// The lower-case words of a name, without digits or punctuation: `PianoRight 2` is piano, right.
pub(crate) fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut previous = ' ';
    for letter in name.chars().take(200).map(narrow) {
        if previous.is_lowercase() && letter.is_uppercase() {
            spaced.push(' ');
        }
        spaced.extend(letter.to_lowercase());
        previous = letter;
    }
    let words = spaced.split(|letter: char| !letter.is_alphabetic());
    words.filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

/// Whether `word` is one of a space-separated `list`.
pub(crate) fn is_among(word: &str, list: &str) -> bool {
    list.split(' ').any(|entry| entry == word)
}

/// A name from a file with its line breaks, padding and control characters as single spaces.
pub(crate) fn one_line(name: &str) -> String {
    let words = name.split(|letter: char| letter.is_whitespace() || letter.is_control());
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}

/// The start of a value from a file, fit to be shown in a one-line message.
pub(crate) fn excerpt(text: &str) -> String {
    let mut letters = text.chars().map(|letter| if letter.is_control() { ' ' } else { letter });
    let shown: String = letters.by_ref().take(40).collect();
    format!("`{shown}{}`", if letters.next().is_some() { "…" } else { "" })
}

/// The ASCII form of a full-width letter, as East Asian keyboards type them, or of a minus sign.
fn narrow(letter: char) -> char {
    match letter {
        '！'..='～' => char::from((letter as u32 - 0xFEE0) as u8),
        '−' => '-',
        _ => letter,
    }
}

/// A finite number with a decimal point or comma.
pub(crate) fn number(text: &str) -> Option<f64> {
    let text = text.trim();
    let value: f64 = text.parse().ok().or_else(|| {
        let text: String = text.chars().map(narrow).collect();
        let Some((whole, decimals)) = text.rsplit_once(['.', ',']) else {
            return text.parse().ok();
        };
        let mark = &text[whole.len()..=whole.len()];
        // Beside a decimal mark of another kind, a mark between thousands is not in doubt.
        let groups: Vec<_> = whole.split(['.', ',', '\'', '\u{a0}', '\u{202f}']).collect();
        let is_valid = groups[1..].iter().all(|group| group.len() == 3) && !whole.contains(mark);
        (is_valid && !decimals.is_empty())
            .then(|| format!("{}.{decimals}", groups.concat()))?
            .parse()
            .ok()
    })?;
    value.is_finite().then_some(value)
}

/// A time written as seconds, `m:ss` or `h:mm:ss`.
pub(crate) fn seconds(text: &str) -> Option<f64> {
    let Some((whole, last)) = text.rsplit_once(':') else { return number(text) };
    let (hours, minutes) = whole.split_once(':').unwrap_or(("0", whole));
    let count = |text: &str| text.trim().parse::<u32>().ok().map(f64::from);
    let last = number(last).filter(|last| (0.0..60.0).contains(last))?;
    Some(count(hours)? * 3600.0 + count(minutes)? * 60.0 + last)
}
