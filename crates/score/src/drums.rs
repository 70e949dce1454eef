//! The drums of a kit, by General MIDI key and by the labels of the public data sets.

use crate::text::{is_among, words};

/// The parts of every score of drum hits, in order.
pub(crate) const PARTS: [&str; 6] = ["kick", "snare", "hihat", "toms", "cymbals", "other"];
/// The key given to a percussion instrument that has no label here: claves.
pub(crate) const OTHER_KEY: u8 = 75;

/// Labels of MDB Drums, ENST-Drums and IDMT-SMT-Drums, and plain names, with a General MIDI key.
const LABELS: [(&str, u8); 17] = [
    ("kd bd kick kicks kik bassdrum kickdrum", 36),
    ("sd sn snr snare snares sdb sdd sdf sdg sdns rs rimshot", 38),
    ("cs crossstick rim", 37),
    ("ohh openhihat openhat hihatopen hhopen", 46),
    ("phh pedalhihat hihatpedal", 44),
    ("hh chh hihat hihats highhat hat hats", 42),
    ("hit ht hightom", 50),
    ("tt tom toms mht mt mtr lmt", 47),
    ("lt ltr lowtom", 45),
    ("hft lft ft floortom", 41),
    ("rdc rdb rc rd ride", 51),
    ("chc ch china", 52),
    ("spc spl splash", 55),
    ("cy c cr crc crash cym cymbal cymbals", 49),
    ("tmb tambourine", 54),
    ("cb cowbell", 56),
    (
        "ot other sst sidestick sticks sweep clap shaker conga bongo claves perc percussion",
        OTHER_KEY,
    ),
];

/// The part (`kick`, `snare`, `hihat`, `toms`, `cymbals` or `other`) that a label or the name of a
/// file stands for, as in [`Score::read_onsets`](crate::Score::read_onsets).
///
/// ```
/// assert_eq!(unbraid_score::drum_part("RealDrum01_00#KD#train"), Some("kick"));
/// assert_eq!(unbraid_score::drum_part("Open Hi-Hat 2"), Some("hihat"));
/// assert_eq!(unbraid_score::drum_part("verse"), None);
/// ```
pub fn drum_part(label: &str) -> Option<&'static str> {
    drum_key(label).map(|key| PARTS[part_of(key)])
}

/// The General MIDI key that a label or the name of a file stands for: 46 for `open hi-hat`.
///
/// The whole label is looked up, then each two neighbouring words, then each word.
pub fn drum_key(label: &str) -> Option<u8> {
    let find = |word: &str| LABELS.iter().find(|(list, _)| is_among(word, list)).map(|row| row.1);
    let words = words(label);
    let whole = words.concat();
    if whole == "bass" {
        return Some(36);
    }
    // Inside a longer name these are ordinary words or initials.
    let telling = words.iter().filter(|word| !is_among(word, "c ch hit other"));
    find(&whole)
        .or_else(|| words.windows(2).find_map(|pair| find(&pair.concat())))
        .or_else(|| telling.filter_map(|word| find(word)).min_by_key(|&key| key == 37))
}

/// Index into [`PARTS`] of a General MIDI key. Electronic kits use 22 and 26 for the hi-hat's edge.
pub(crate) fn part_of(key: u8) -> usize {
    match key {
        35 | 36 => 0,
        37 | 38 | 40 => 1,
        22 | 26 | 42 | 44 | 46 => 2,
        41 | 43 | 45 | 47 | 48 | 50 => 3,
        49 | 51 | 52 | 53 | 55 | 57 | 59 => 4,
        _ => 5,
    }
}
