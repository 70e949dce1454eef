//! Names the files that are given as scores but are not read.

use super::fault::Fault;

const RECORDING: &str = "a recording, not a score";
const IMAGE: &str = "an image";
const GUITAR_PRO: &str = "a Guitar Pro file";
const FINALE: &str = "a Finale file";
const SPREADSHEET: &str = "a spreadsheet or other office document";

/// Bytes that stand at an offset in a file, and what the file then is.
const SIGNATURES: [(usize, &[u8], &str); 19] = [
    (0, b"fLaC", RECORDING),
    (0, b"OggS", RECORDING),
    (0, b"ID3\x03", RECORDING),
    (0, b"ID3\x04", RECORDING),
    (0, b"RF64", RECORDING),
    (0, b"caff", RECORDING),
    (8, b"WAVE", RECORDING),
    (8, b"AIFF", RECORDING),
    (4, b"ftyp", RECORDING),
    (1, b"FICHIER GUITAR", GUITAR_PRO),
    (0, b"BCFZ", GUITAR_PRO),
    (0, b"BCFS", GUITAR_PRO),
    (0, b"\x0FSIBELIUS", "a Sibelius file"),
    (0, b"ENIGMA ", FINALE),
    (0, b"cap3-v:", "a capella file"),
    (0, b"[NWZ]", "a NoteWorthy Composer file"),
    (0, b"SMF2CLIP", "a MIDI 2.0 clip"),
    (0, b"\xD0\xCF\x11\xE0", SPREADSHEET),
    (0, b"\x1F\x8B", "a gzip archive"),
];
/// The same for files that only show the notes.
const PICTURES: [(usize, &[u8], &str); 12] = [
    (0, b"%PDF", "a PDF"),
    (0, b"%!PS", "PostScript"),
    (0, b"AT&TFORM", "a DjVu document"),
    (0, b"\x89PNG", IMAGE),
    (0, b"\xFF\xD8\xFF", IMAGE),
    (0, b"GIF8", IMAGE),
    (0, b"II*\0", IMAGE),
    (0, b"MM\0*", IMAGE),
    (8, b"WEBP", IMAGE),
    (4, b"ftyphei", IMAGE),
    (4, b"ftypmif1", IMAGE),
    (4, b"ftypavif", IMAGE),
];
/// How the name of a file in a zip archive ends, in lower case, and what the archive then is.
const ARCHIVE_ENTRIES: [(&str, &str); 5] = [
    ("score.gpif", GUITAR_PRO),
    ("notationmetadata.xml", FINALE),
    ("score.dtn", "a Dorico project"),
    ("[content_types].xml", SPREADSHEET),
    ("meta-inf/manifest.xml", SPREADSHEET),
];
/// Lines at the top of a text that are looked at.
const SAMPLE_LINES: usize = 200;

fn refusal(what: &str) -> Fault {
    Fault::Unsupported(format!(
        "this is {what}; give MIDI, MusicXML or a CSV note list, which notation programs export"
    ))
}

fn picture(what: &str) -> Fault {
    Fault::Unsupported(format!(
        "this is {what}, which holds only a picture of the notes; export MusicXML from the program \
         that made it, or scan it to MusicXML with a program for optical music recognition such as \
         Audiveris, and correct the result in a notation program"
    ))
}

/// For `text` with a zero byte in it, which is a damaged list if all before that is text.
pub(super) fn binary(text: &str) -> Fault {
    let before = text.split('\0').next().unwrap_or("");
    let is_text = !before.contains(|letter: char| letter.is_control() && !letter.is_whitespace());
    match before.matches('\n').count() {
        lines @ 1.. if is_text => Fault::at_line(lines + 1, "there is a zero byte; delete it"),
        _ => Fault::Unsupported(
            "this is a binary file of an unknown kind, or text in UTF-32 or in UTF-16 without a \
             byte-order mark; give MIDI, or save MusicXML or a CSV note list as UTF-8"
                .into(),
        ),
    }
}

pub(super) fn by_signature(bytes: &[u8]) -> Option<Fault> {
    let find = |signatures: &[(usize, &[u8], &'static str)]| {
        let has = |at: usize, mark| bytes.get(at..).is_some_and(|rest| rest.starts_with(mark));
        signatures.iter().find(|row| has(row.0, row.1)).map(|row| row.2)
    };
    find(&PICTURES).map(picture).or_else(|| find(&SIGNATURES).map(refusal))
}

/// From the `names` of the files in a zip archive.
pub(super) fn by_archive_entries(names: &[String]) -> Option<Fault> {
    let has = |end: &str| names.iter().any(|name| name.to_lowercase().ends_with(end));
    if has(".mscx") {
        return Some(Fault::MuseScore);
    }
    ARCHIVE_ENTRIES.iter().find(|(end, _)| has(end)).map(|(_, what)| refusal(what))
}

/// From the name of an XML document's root element.
pub(super) fn by_xml_root(root: &str) -> Option<Fault> {
    match root {
        "museScore" => Some(Fault::MuseScore),
        "mei" | "meiCorpus" => Some(refusal("an MEI file")),
        "svg" => Some(picture(IMAGE)),
        "GPIF" => Some(refusal(GUITAR_PRO)),
        _ => None,
    }
}

pub(super) fn by_text(text: &str) -> Option<Fault> {
    let lines = || text.split(['\n', '\r']).take(SAMPLE_LINES).map(str::trim_start);
    let has = |start: &str| lines().any(|line| line.starts_with(start));
    let convert = |what: &str, tools: &str| {
        Some(Fault::Unsupported(format!(
            "this is {what}, which is not read; convert it to MusicXML or MIDI, as with {tools}"
        )))
    };
    if has("**kern") || has("!!!COM") || has("**") && text.contains("\t**kern") {
        convert("a Humdrum **kern score", "hum2mid or music21")
    } else if has("%abc") || has("K:") && (has("X:") || has("L:") || has("M:")) {
        convert("ABC notation", "abc2xml or abc2midi")
    } else if ["\\version", "\\relative", "\\score", "\\new "].into_iter().any(has) {
        convert("LilyPond source", "a \\midi block")
    } else if has("info(matchFileVersion") {
        convert("a match file", "partitura")
    } else if has("0, 0, Header") {
        convert("a MIDI file as midicsv text", "csvmidi")
    } else {
        let start = text.trim_start().trim_start_matches('[').trim_start();
        let is_json =
            start.strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with('"'));
        is_json.then(|| refusal("JSON"))
    }
}
