//! The columns of a list of hits that say how a drum was played.

use unbraid_score::Score;

/// Each hit's part and key, and the warnings.
fn read(text: &str) -> (Vec<(String, u8)>, String) {
    let score = Score::onsets_from_bytes(text.as_bytes(), "onsets.csv").unwrap();
    let hits = score.notes().iter().map(|hit| (score.parts()[hit.part].name.clone(), hit.pitch));
    (hits.collect(), score.warnings().join("\n"))
}

#[track_caller]
fn assert_row(cells: &str, part: &str, key: u8) {
    let (hits, warnings) = read(&format!("time,velocity,part,key,articulation\n1,90,{cells}\n"));
    assert_eq!((hits, warnings.as_str()), (vec![(part.to_owned(), key)], ""));
}

#[test]
fn a_hit_keeps_its_key_and_its_part() {
    assert_row("kick,35,", "kick", 35);
    assert_row("snare,37,side-stick", "snare", 37);
    assert_row("snare,39,clap", "snare", 39);
    assert_row("hihat,46,open", "hihat", 46);
    assert_row("toms,41,low", "toms", 41);
    assert_row("other,56,", "other", 56);
}

#[test]
fn either_column_is_enough() {
    assert_row("snare,,Side Stick", "snare", 37);
    assert_row("cymbals,51,", "cymbals", 51);
    assert_eq!(read("time,part,articulation\n1,hihat,pedal\n").0, [("hihat".to_owned(), 44)]);
}

#[test]
fn a_corrected_part_outweighs_both_and_a_corrected_articulation_the_key() {
    assert_row("kick,43,low", "kick", 36);
    let (hits, warnings) = read("time,part,key,articulation\n1,hihat,42,open\n");
    assert_eq!(hits, [("hihat".to_owned(), 46)]);
    assert!(warnings.contains("disagree in 1 of the rows"), "{warnings}");
}
