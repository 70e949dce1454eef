use unbraid_score::Score;

use crate::files::*;

const BACK: &str = "<backup><duration>2</duration></backup>";

fn piano(bars: &[String]) -> Score {
    read(ensemble(&[("<part-name>Nocturne</part-name>", bars)]))
}

fn direction(inside: &str) -> String {
    format!("<direction><direction-type>{inside}</direction-type></direction>")
}

#[test]
fn staves_are_hands_and_voices_share_the_bar() {
    let score = piano(&[
        note("G4", 1, ""),
        [
            &note("C5", 2, "<voice>1</voice><staff>1</staff>"),
            &note("E5", 2, "<chord/><voice>1</voice><staff>1</staff>"),
            BACK,
            "<forward><duration>1</duration></forward>",
            &note("C3", 1, "<voice>5</voice><staff>2</staff>"),
        ]
        .concat(),
    ]);
    assert_eq!(spans(&score), [(0, 500, 67), (500, 1500, 72), (500, 1500, 76), (1000, 1500, 48)]);
    assert_eq!(parts(&score), "left 48; right 67 72 76");
    assert_eq!((score.notes()[3].voice, score.notes()[3].bar), (Some(5), Some(2)));
    assert_warns(&score, "no tempo");
    assert!(score.form().is_none());
}

#[test]
fn ties_join_notes_across_bars_and_staves() {
    let score = piano(&[
        note("C4", 2, "<tie type='start'/><staff>1</staff>"),
        note("C4", 2, "<tie type='stop'/><tie type='start'/><staff>2</staff>"),
        note("C4", 1, "<staff>2</staff><notations><tied type='stop'/></notations>")
            + &note("C4", 1, "<staff>2</staff>"),
    ]);
    assert_eq!(spans(&score), [(0, 2500, 60), (2500, 3000, 60)]);
    assert_eq!(parts(&score), "left 60; right 60");
}

#[test]
fn grace_notes_take_no_time_and_cue_notes_make_no_sound() {
    let grace = |pitch| note(pitch, 0, "<grace/>").replace("<duration>0</duration>", "");
    let score = read(flute(&[
        grace("B4") + &note("C5", 1, "") + &note("G5", 1, "<cue/>"),
        grace("D5") + &grace("E5") + &note("F5", 1, ""),
    ]));
    assert_eq!(
        spans(&score),
        [(0, 60, 71), (60, 500, 72), (880, 940, 74), (940, 1000, 76), (1000, 1500, 77)]
    );
    assert_eq!(score.notes().iter().filter(|note| note.is_grace).count(), 3);
    assert_warns(&score, "1 cue notes");
}

#[test]
fn tuplets_empty_bars_and_tempo_marks_set_the_times() {
    let setup = "<attributes><divisions>3</divisions><time><beats>2+1</beats><beat-type>8</beat-type></time></attributes><sound tempo='100'/>";
    let dotted = direction(
        "<metronome><beat-unit>quarter</beat-unit><beat-unit-dot/><per-minute>c. 40</per-minute></metronome>",
    );
    let score = read(flute(&[
        setup.to_owned() + &note("C5", 1, "") + &note("D5", 2, ""),
        String::new(),
        dotted + &note("E5", 3, ""),
    ]));
    assert_eq!(spans(&score), [(0, 200, 72), (200, 600, 74), (1500, 2500, 76)]);
    let adagio = read(flute(&[direction("<words>Adagio molto</words>") + &note("C5", 1, "")]));
    assert_eq!(spans(&adagio), [(0, 1000, 72)]);
}

#[test]
fn pedal_marks_and_dynamics_are_played() {
    let [down, up] = ["start", "stop"].map(|kind| direction(&format!("<pedal type='{kind}'/>")));
    let soft = direction("<dynamics><pp/></dynamics>");
    let score = piano(&[[
        down.clone(),
        note("C4", 1, ""),
        note("E4", 1, ""),
        down,
        soft,
        note("G4", 1, ""),
        note("C5", 1, ""),
        up,
        note("D5", 1, ""),
    ]
    .concat()]);
    let played: Vec<_> =
        score.notes().iter().map(|note| (milliseconds(note.sounding_end), note.velocity)).collect();
    assert_eq!(played, [(1000, 80), (1000, 80), (2000, 33), (2000, 33), (2500, 33)]);
    assert!(!score.has_pedal());
}

#[test]
fn an_ensemble_sounds_at_concert_pitch_with_one_part_for_each_player() {
    let in_b_flat = "<attributes><transpose><chromatic>-2</chromatic><octave-change>-1</octave-change></transpose></attributes>";
    let kit = "<part-name>Drums</part-name><midi-instrument id='sd'><midi-unpitched>39</midi-unpitched></midi-instrument>";
    let hit = "<note><unpitched/><duration>2</duration><instrument id='sd'/></note>";
    let text = ensemble(&[
        ("<part-name>Bass Clarinet</part-name>", &[in_b_flat.to_owned() + &note("D4", 2, "")]),
        (
            "<part-name>Piano</part-name>",
            &[note("E5", 2, "<staff>1</staff>") + BACK + &note("C2", 2, "<staff>2</staff>")],
        ),
        (kit, &[hit.into()]),
    ]);
    let score = read(&text);
    assert_eq!(parts(&score), "Bass Clarinet 48; Piano 36 76; Drums 38");
    let kinds: Vec<_> =
        score.notes().iter().map(|note| (note.is_sustained, note.is_percussive)).collect();
    assert_eq!(kinds, [(false, false), (false, true), (true, false), (false, false)]);
    let left = score.regroup(&["bass=hand:left".parse().unwrap()]).unwrap();
    assert_eq!(parts(&left), "bass 36; other 38 48 76");
    assert_eq!(spans(&Score::onsets_from_bytes(text.as_bytes(), "song").unwrap()), [(0, 1000, 38)]);
}

#[test]
fn every_wrapping_gives_the_same_score() {
    let bars = [note("C5", 1, ""), note("D5", 2, "")];
    let plain = flute(&bars);
    let declared = |encoding| format!("<?xml version='1.0' encoding='{encoding}'?>\n{plain}");
    let manifest =
        b"<container><rootfiles><rootfile full-path='b/score.xml'/></rootfiles></container>";
    let timewise = format!(
        "<score-timewise><part-list><score-part id='P'><part-name>Flûte</part-name></score-part></part-list>\
         <measure number='1'><part id='P'>{}</part></measure><measure number='2'><part id='P'>{}</part></measure></score-timewise>",
        bars[0], bars[1]
    );
    for bytes in [
        timewise.into_bytes(),
        format!("\u{feff}\n{}", declared("UTF-16")).into_bytes(),
        format!("<!DOCTYPE score-partwise PUBLIC '-//Recordare//DTD MusicXML 4.0 Partwise//EN' 'partwise.dtd'>{plain}").into_bytes(),
        format!("<!DOCTYPE s [<!ENTITY u '&#251;'>]>{}", plain.replace('û', "&u;")).into_bytes(),
        utf16(&format!("\u{feff}{}", declared("UTF-16")), u16::to_be_bytes),
        declared("ISO-8859-1").chars().map(|letter| letter as u8).collect(),
        archive(&[("a.xml", b"<other/>"), ("META-INF/container.xml", manifest), ("b/score.xml", plain.as_bytes())]),
        archive(&[("score.musicxml", plain.as_bytes())]),
    ] {
        assert_eq!(read(bytes), read(&plain));
    }
}

#[test]
fn damage_is_refused_with_the_line() {
    let whole = flute(&[note("C5", 1, ""), note("D5", 2, "")]);
    assert_refused(&whole[..whole.len() - 30], "cut short");
    assert_refused(whole.replace(">D<", ">H<"), "line 3: the <step> `H`");
    assert_refused(whole.replace(">2<", ">two<"), "line 3: <duration> holds `two`");
    assert_refused(whole.replace(">2<", ">-2<"), "line 3: <note> needs a <duration>");
    assert_refused(whole.replace(">5<", ">12<"), "line 2: the pitch");
    assert_refused(
        flute(&["<attributes><divisions>0</divisions></attributes>".into()]),
        "<divisions>",
    );
    assert_refused(flute(&[String::new()]), "no notes");
    assert_refused("<html/>", "not MusicXML");
    assert_refused(archive(&[("score.mscx", b"")]), "holds no MusicXML");
    assert_refused(&archive(&[("a.xml", whole.as_bytes())])[..80], "cannot be unpacked");
}
