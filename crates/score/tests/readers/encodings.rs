//! Text as people save it.

use std::io::ErrorKind;

use encoding_rs::{GBK, ISO_8859_2, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252};
use unbraid_score::read_text;

use crate::files::*;

fn list(names: [&str; 2]) -> String {
    format!("start,end,pitch,part\n0,1,72,{}\n0,1,48,{}\n", names[0], names[1])
}

#[test]
fn a_list_in_a_windows_code_page_has_the_clean_notes_and_parts() {
    for (names, code_page) in [
        (["Flûte", "Violoncelle"], WINDOWS_1252),
        (["Blockflöte", "Gitarre"], WINDOWS_1252),
        (["Prawa ręka", "Lewa ręka"], WINDOWS_1250),
        (["Скрипка", "Виолончель"], WINDOWS_1251),
        (["フルート", "チェロ"], SHIFT_JIS),
        (["钢琴右手", "钢琴左手"], GBK),
    ] {
        let clean = list(names);
        assert_eq!(read(code_page.encode(&clean).0).to_csv(), read(&clean).to_csv());
    }
}

#[test]
fn an_xml_declaration_counts_unless_the_file_is_unicode() {
    let clean = ensemble(&[("<part-name>Dvořák</part-name>", &[note("C5", 1, "")])]);
    let declared = format!("<?xml version='1.0' encoding='ISO-8859-2'?>{clean}");
    assert_eq!(read(ISO_8859_2.encode(&declared).0), read(&clean));
    assert_eq!(read(&declared), read(&clean));
}

#[test]
fn zero_bytes_are_refused_with_their_cause() {
    let text = list(["Oboe", "Cello"]);
    assert_refused(text.replace("Ce", "C\0e"), "line 3: there is a zero byte");
    for text in [text, flute(&[note("C5", 1, "")])] {
        for unit in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_refused(utf16(&text, unit), "without a byte-order mark");
        }
    }
}

#[test]
fn a_text_file_is_read_up_to_its_limit() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, utf16("\u{feff}Flûte", u16::to_le_bytes)).unwrap();
    assert_eq!(read_text(&file, 12).unwrap(), "Flûte");
    assert_eq!(read_text(&file, 11).unwrap_err().kind(), ErrorKind::FileTooLarge);
}
