use unbraid_score::{Error, Score};

use crate::files::*;

#[track_caller]
fn assert_over_limit(bytes: impl AsRef<[u8]>, what: &str) {
    let error = Score::from_bytes(bytes.as_ref(), "sample").unwrap_err();
    assert!(
        matches!(error, Error::OverLimit { .. }) && error.to_string().contains(what),
        "{error}"
    );
}

#[test]
fn xml_may_not_nest_or_expand_without_end() {
    assert_over_limit("<a>".repeat(100_000), "levels");
    assert_over_limit("<a b='/>'>".repeat(100), "levels");
    assert_over_limit(format!("<a>{}</a>", "<b/>".repeat(3_000_000)), "tags");
    assert_over_limit(format!("<a {}/>", "b='' ".repeat(100)), "attributes");
    assert_over_limit("<!DOCTYPE a [<!ENTITY b 'ha'><!ENTITY c '&b;&b;'>]><a>&c;</a>", "entity");
    assert_over_limit("<!DOCTYPE a [<!ENTITY b SYSTEM 'other.xml'>]><a>&b;</a>", "entity");
    let wide =
        format!("<!DOCTYPE a [<!ENTITY b '{}'>]><a>{}</a>", "x".repeat(9000), "&b;".repeat(9000));
    assert_over_limit(wide, "bytes from XML entities");
}

#[test]
fn an_archive_may_not_claim_a_huge_score() {
    let mut bytes = archive(&[("score.xml", b"<a/>")]);
    let directory = bytes.windows(4).position(|mark| mark == b"PK\x01\x02").unwrap();
    bytes[directory + 24..directory + 28].copy_from_slice(&(1u32 << 31).to_le_bytes());
    assert_over_limit(bytes, "unpacked bytes");
}

#[test]
fn repeats_may_not_explode() {
    let repeated = |music: String, times| {
        flute(&[format!(
            "{music}<barline><repeat direction='backward' times='{times}'/></barline>"
        )])
    };
    assert_over_limit(repeated(note("C5", 1, ""), 2_000_000_000), "repeats");
    assert_over_limit(repeated(note("C5", 10_000, ""), 100), "with its repeats");
}

#[test]
fn times_may_not_be_absurd() {
    assert_over_limit(
        flute(&["<sound tempo='1e-300'/>".to_owned() + &note("C5", 1, "")]),
        "86400 s",
    );
    assert_over_limit(midi(0, &[vec![on(0, 0, 60), off(0x0FFF_FFFF, 0, 60)]]), "86400 s");
    let endless = "<sound tempo='1e-320'/><barline><repeat direction='backward'/></barline>";
    assert_over_limit(flute(&[note("C5", 1, ""), endless.into()]), "86400 s");
    assert_refused("start,end,pitch\n0,1e12,60", "limit of 86400 seconds");
}

#[test]
fn lists_may_not_be_endless() {
    assert_over_limit("0,1,60\n".repeat(1_100_000), "rows");
    assert_over_limit(",".repeat(100_000), "bytes in a line");
    let parts: String = (0..300).map(|part| format!("0,1,60,player {part}\n")).collect();
    assert_over_limit(format!("start,end,pitch,part\n{parts}"), "256 parts");
}
