//! The words of a name, and names made fit for a message.

/// The lower-case words of a name, without digits or punctuation: `PianoRight 2` is piano, right.
pub(crate) fn lower_case_words(name: &str) -> Vec<String> {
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

/// `name`, `name 2`, `name 3` and so on.
pub(crate) fn numbered(name: &str) -> impl Iterator<Item = String> {
    std::iter::once(name.to_owned()).chain((2..).map(move |number| format!("{name} {number}")))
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
pub(crate) fn narrow(letter: char) -> char {
    match letter {
        '！'..='～' => char::from((letter as u32 - 0xFEE0) as u8),
        '−' => '-',
        _ => letter,
    }
}
