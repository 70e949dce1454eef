use unbraid_score::{Error, Grouping, Score, StemSpec};

use crate::files::*;

fn duo() -> Score {
    read(
        "start,end,pitch,part,track,channel,voice,bar
        0,1,36,lh,2,2,5,1
        0,1,72,rh,1,1,1,1
        1,2,64,rh,1,1,2,2
        2,3,84,rh,1,1,1,3
        90,91,79,Violin I+II,3,4,1,4",
    )
}

fn regroup(score: &Score, stems: &[&str]) -> Result<Score, Error> {
    score.regroup(&stems.iter().map(|text| text.parse()).collect::<Result<Vec<StemSpec>, _>>()?)
}

#[test]
fn each_key_chooses_its_notes_and_leaves_the_others() {
    for (stem, expected) in [
        ("melody=part:right,pitch:C5-C8", "melody 72 84; other 36 64 79"),
        ("left", "left 36; other 72 64 84 79"),
        ("x = Hand:RH, pitch:-71", "x 64; other 36 72 84 79"),
        ("x=part:violin i+ii", "x 79; other 36 72 64 84"),
        ("x=part:left+RH", "x 36 72 64 84; other 79"),
        ("x=instrument:Violin", "x 79; other 36 72 64 84"),
        ("x=track:2-", "x 36 79; other 72 64 84"),
        ("x=channel:2,4", "x 36 79; other 72 64 84"),
        ("x=voice:2", "x 64; other 36 72 84 79"),
        ("x=bars:2-3", "x 64 84; other 36 72 79"),
        ("x=time:1-2+1:30-", "x 64 79; other 36 72 84"),
        ("x=pitch:C-1-G9", "x 36 72 64 84 79"),
        ("other=pitch:36", "other 36; other_ 72 64 84 79"),
    ] {
        assert_eq!(parts(&regroup(&duo(), &[stem]).unwrap()), expected, "{stem}");
    }
}

#[test]
fn the_first_stem_takes_a_note_and_stems_of_one_name_join() {
    let score = regroup(&duo(), &["edge=pitch:80-", "right", "edge=hand:left"]).unwrap();
    assert_eq!(parts(&score), "edge 36 84; right 72 64; other 79");
}

#[test]
fn mistakes_name_what_would_work() {
    for (stem, mend) in [
        ("x=part:middle", "no part `middle`; its parts are left, right, Violin I+II"),
        ("bass", "no part `bass`"),
        ("x=instrument:tuba", "it has piano, violin"),
        ("x=voice:3", "voices with notes are 1, 2, 5"),
        ("x=pich:60", "no key `pich`; the keys are part,"),
        ("x=pitch:C8-C5", "rising range"),
        ("x=time:5", "range of seconds"),
        ("x=hand:both", "`left` or `right`"),
        ("pitch:60", "needs a name"),
        ("x=", "KEY:VALUE"),
        ("x=pitch:100-", "no note fits"),
    ] {
        let message = regroup(&duo(), &[stem]).unwrap_err().to_string();
        assert!(message.contains(mend), "{stem}: {message}");
    }
    let midi = read(duo().to_midi(120.0).unwrap());
    assert!(regroup(&midi, &["x=bars:1-2"]).unwrap_err().to_string().contains("MusicXML"));
}

#[test]
fn an_early_check_leaves_times_and_pitches_to_the_alignment() {
    assert!(duo().check_stems(&["x=time:500-,pitch:1".parse().unwrap()]).is_ok());
    assert!(matches!(
        duo().check_stems(&["alto".parse().unwrap()]),
        Err(Error::UnknownPart { .. })
    ));
}

#[test]
fn groupings_make_a_stem_for_each_value() {
    let by = |grouping: &str| parts(&duo().group_by(grouping.parse().unwrap()).unwrap());
    assert_eq!(by("track"), "track_1 72 64 84; track_2 36; track_3 79");
    assert_eq!(by("channel"), "channel_1 72 64 84; channel_2 36; channel_4 79");
    assert_eq!(by("instrument"), "piano 36 72 64 84; violin 79");
    assert_eq!(
        by("voice"),
        "left_voice_5 36; right_voice_1 72 84; right_voice_2 64; Violin I+II_voice_1 79"
    );
    assert_eq!(parts(&duo().two_stems("Right").unwrap()), "right 72 64 84; no_right 36 79");
    assert!(read("start,end,pitch\n0,1,60").group_by(Grouping::Voice).is_err());
}
