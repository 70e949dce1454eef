//! The drums of a kit, by General MIDI key and by the labels of the public data sets.

use crate::words::{is_among, lower_case_words};

/// The parts of every score of drum hits, in order.
pub(crate) const PARTS: [&str; 6] = ["kick", "snare", "hihat", "toms", "cymbals", "other"];
/// The key given to a percussion instrument that has no label here: claves.
pub(crate) const OTHER_KEY: u8 = 75;

/// General MIDI's names for the keys from 35 up, without spaces.
const GENERAL_MIDI: &str = "acousticbassdrum bassdrum1 sidestick acousticsnare handclap \
    electricsnare lowfloortom closedhihat highfloortom pedalhihat lowtom openhihat lowmidtom \
    himidtom crashcymbal1 hightom ridecymbal1 chinesecymbal ridebell tambourine splashcymbal \
    cowbell crashcymbal2 vibraslap ridecymbal2 hibongo lowbongo mutehiconga openhiconga lowconga \
    hightimbale lowtimbale highagogo lowagogo cabasa maracas shortwhistle longwhistle shortguiro \
    longguiro claves hiwoodblock lowwoodblock mutecuica opencuica mutetriangle opentriangle shaker \
    jinglebell belltree castanets mutesurdo opensurdo";
const FIRST_KEY: u8 = 35;

/// Labels of MDB Drums, ENST-Drums and IDMT-SMT-Drums, and plain names, with a General MIDI key.
const LABELS: [(&str, u8); 27] = [
    (
        "kd bd kick kicks kik bassdrum kickdrum grancassa grossecaisse grossetrommel großetrommel bombo",
        36,
    ),
    (
        "sd sn snr snare snares sdb sdd sdf sdg sdns rs rimshot sidedrum caisseclaire kleinetrommel rullante",
        38,
    ),
    ("cs crossstick xstick rim rimclick", 37),
    ("clap claps handclaps", 39),
    ("ohh openhihat openhat openhh hihatopen hatopen hhopen", 46),
    ("phh pedalhihat pedalhh hihatpedal hhpedal foothihat hihatfoot", 44),
    ("hh chh hihat hihats highhat hat hats", 42),
    ("hit ht hightom hitom", 50),
    ("tt tom toms mht mt mtr lmt", 47),
    ("lt ltr", 45),
    ("hft lft ft floortom", 41),
    ("rdc rc rd ride", 51),
    ("rdb cymbalbell", 53),
    ("chc ch china chinese", 52),
    ("spc spl splash", 55),
    ("cy c cr crc crash cym cymbal cymbals cymbales becken piatti", 49),
    ("tmb tamburin tambourin tamburello", 54),
    ("cb", 56),
    ("bongo bongos", 60),
    ("conga congas", 63),
    ("timbale", 65),
    ("agogo", 67),
    ("guiro", 73),
    ("woodblock woodblocks holzblock", 76),
    ("triangle triangel triangolo triángulo", 81),
    ("kastagnetten castagnettes", 85),
    ("ot other sst sticks sweep perc percussion", OTHER_KEY),
];

/// Part, name and General MIDI keys, the usual one first.
const ARTICULATIONS: [(&str, &str, &[u8]); 14] = [
    ("snare", "head", &[38, 40]),
    ("snare", "side-stick", &[37]),
    ("snare", "clap", &[39]),
    ("hihat", "closed", &[42, 22]),
    ("hihat", "pedal", &[44]),
    ("hihat", "open", &[46, 26]),
    ("toms", "high", &[50, 48]),
    ("toms", "middle", &[47, 45]),
    ("toms", "low", &[43, 41]),
    ("cymbals", "crash", &[49, 57]),
    ("cymbals", "ride", &[51, 59]),
    ("cymbals", "bell", &[53]),
    ("cymbals", "china", &[52]),
    ("cymbals", "splash", &[55]),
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
    let general_midi = |name: &str| {
        let mut keys = (FIRST_KEY..).zip(GENERAL_MIDI.split(' '));
        keys.find(|row| row.1 == name).map(|row| row.0)
    };
    let find = |word: &str| {
        let row = LABELS.iter().find(|(list, _)| is_among(word, list));
        row.map(|row| row.1).or_else(|| general_midi(word))
    };
    let words = lower_case_words(label);
    let whole = words.concat();
    if whole == "bass" {
        return Some(36);
    }
    // Inside a longer name these are ordinary words or initials.
    let telling = words.iter().filter(|word| !is_among(word, "c ch hit other"));
    general_midi(&label.to_lowercase().replace(|letter: char| !letter.is_alphanumeric(), ""))
        .or_else(|| find(&whole))
        .or_else(|| words.windows(2).find_map(|pair| find(&pair.concat())))
        .or_else(|| telling.filter_map(|word| find(word)).min_by_key(|&key| key == 37))
}

/// How a General MIDI key says that its drum is played, for the parts that have several ways.
///
/// ```
/// assert_eq!(unbraid_score::drum_articulation(46), Some("open"));
/// assert_eq!(unbraid_score::drum_articulation(36), None);
/// ```
pub fn drum_articulation(key: u8) -> Option<&'static str> {
    ARTICULATIONS.iter().find(|(.., keys)| keys.contains(&key)).map(|row| row.1)
}

/// The usual key of the articulation `name` of the part with index `part`.
pub(crate) fn articulation_key(part: usize, name: &str) -> Option<u8> {
    let name = lower_case_words(name).concat();
    let is_named = |row: &&(&str, &str, &[u8])| {
        row.0 == PARTS[part] && lower_case_words(row.1).concat() == name
    };
    ARTICULATIONS.iter().find(is_named).map(|row| row.2[0])
}

/// Whether a hit of the part with index `part` can have `key`. A clap may stand in for the snare.
pub(crate) fn has_key(part: usize, key: u8) -> bool {
    part_of(key) == part
        || ARTICULATIONS.iter().any(|row| row.0 == PARTS[part] && row.2.contains(&key))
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
