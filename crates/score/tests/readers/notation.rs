//! MusicXML whose sound is not simply its notes.

use unbraid_score::Score;

use crate::files::*;

const BACK: &str = "<backup><duration>2</duration></backup>";
const TWO_FOUR: &str =
    "<attributes><time><beats>2</beats><beat-type>4</beat-type></time></attributes>";

fn attributes(inside: &str) -> String {
    format!("<attributes>{inside}</attributes>")
}

fn words(text: &str) -> String {
    format!("<direction><direction-type><words>{text}</words></direction-type></direction>")
}

fn on_staff(pitch: &str, staff: u8) -> String {
    note(pitch, 2, &format!("<staff>{staff}</staff>"))
}

fn solo(name: &str, bars: &[String]) -> Score {
    read(ensemble(&[(&format!("<part-name>{name}</part-name>"), bars)]))
}

fn starts(score: &Score) -> Vec<u32> {
    spans(score).iter().map(|span| span.0).collect()
}

#[test]
fn ossias_are_left_out_and_are_no_hand() {
    let ossia =
        attributes("<staff-details number='1'><staff-type>ossia</staff-type></staff-details>");
    let staves = [on_staff("G5", 1), on_staff("C4", 2), on_staff("E4", 3)].join(BACK);
    let score = solo("Piano", &[ossia + &staves]);
    assert_eq!(parts(&score), "left 64; right 60");
    assert_warns(&score, "bar 1: an ossia");
    let bar = [note("C5", 2, "")];
    let apart =
        ensemble(&[("<part-name>Ossia</part-name>", &bar), ("<part-name>Oboe</part-name>", &bar)]);
    assert_eq!(parts(&read(apart)), "Oboe 72");
}

#[test]
fn tablature_counts_only_where_it_is_no_copy() {
    let clef = |staff| attributes(&format!("<clef number='{staff}'><sign>TAB</sign></clef>"));
    let linked = clef(2) + &on_staff("E3", 1) + BACK + &on_staff("E3", 2);
    assert_eq!(parts(&solo("Guitar", &[linked])), "Guitar 52");
    let name = "<part-name>Guitar</part-name>";
    let below = |pitch| {
        parts(&read(ensemble(&[
            (name, &[on_staff("E3", 1)]),
            (name, &[clef(1) + &on_staff(pitch, 1)]),
        ])))
    };
    assert_eq!(below("E3"), "Guitar 52");
    assert_eq!(below("G3"), "Guitar 52; Guitar 2 55");
}

#[test]
fn cue_notes_sound_only_from_old_musescore() {
    let from = |software: &str| {
        let about = format!(
            "<identification><encoding><software>{software}</software></encoding></identification><part-list>"
        );
        let bar = note("C5", 1, "") + &note("D5", 1, "<cue/>");
        parts(&read(flute(&[bar]).replace("<part-list>", &about)))
    };
    assert_eq!(from("MuseScore 3.4.2"), "Flûte 72 74");
    assert_eq!(from("MuseScore 3.5.0"), "Flûte 72");
    assert_eq!(from("Finale 2.0"), "Flûte 72");
}

#[test]
fn a_muted_ornament_sounds_unless_it_is_written_out() {
    let muted = |more| note("D5", 2, more).replace("<note>", "<note dynamics='0'>");
    let trill = muted("<notations><ornaments><trill-mark/></ornaments></notations>");
    let hidden = note("E5", 2, "").replace("<note>", "<note print-object='no'>");
    let score = read(flute(&[trill.clone(), trill + BACK + &hidden, muted("")]));
    assert_eq!(parts(&score), "Flûte 74 76");
    assert_warns(&score, "bar 3: 1 muted notes");
}

#[test]
fn slashes_end_and_bar_repeats_are_filled() {
    let style = |inside: &str| attributes(&format!("<measure-style>{inside}</measure-style>"));
    let rest = "<note><rest/><duration>2</duration></note>";
    let score = read(flute(&[
        style("<slash type='start'/>") + &note("B4", 2, ""),
        style("<slash type='stop'/>") + &note("C5", 2, ""),
        style("<measure-repeat type='start'>1</measure-repeat>") + rest,
        rest.into(),
        style("<measure-repeat type='stop'/>") + rest,
    ]));
    assert_eq!(spans(&score), [(1000, 2000, 72), (2000, 3000, 72), (3000, 4000, 72)]);
}

#[test]
fn a_doubling_may_lie_above() {
    let piccolo =
        attributes("<transpose><chromatic>0</chromatic><double above='yes'/></transpose>");
    assert_eq!(parts(&read(flute(&[piccolo + &note("C5", 1, "")]))), "Flûte 72 84");
}

#[test]
fn drums_are_told_by_clef_name_or_channel() {
    let is_drum = |description: &str, bar: String| {
        let note = read(ensemble(&[(description, &[bar])])).notes()[0];
        note.is_percussive.then_some(note.pitch)
    };
    let channel = "<midi-instrument id='a'><midi-channel>10</midi-channel></midi-instrument>";
    let clef = attributes("<clef><sign>percussion</sign></clef>");
    assert_eq!(is_drum(channel, note("D2", 1, "")), Some(38));
    assert_eq!(is_drum("<part-name>Schlagzeug</part-name>", note("C2", 1, "")), Some(36));
    assert_eq!(is_drum("", clef + &note("C5", 1, "")), Some(38));
    assert_eq!(is_drum(&format!("<part-name>Viola</part-name>{channel}"), note("D3", 1, "")), None);
    assert_eq!(is_drum("<part-name>Steel Drums</part-name>", note("D4", 1, "")), None);
}

#[test]
fn a_piano_duet_and_a_song_keep_their_parts() {
    let both = [on_staff("E5", 1) + BACK + &on_staff("C3", 2)];
    let piano = "<part-name>Piano</part-name>";
    assert_eq!(
        parts(&read(ensemble(&[(piano, &both), (piano, &both)]))),
        "Piano 48 76; Piano 2 48 76"
    );
    assert_eq!(read(ensemble(&[("", &[on_staff("G4", 1)]), (piano, &both)])).parts().len(), 2);
}

#[test]
fn bars_follow_their_time_signature_unless_notes_overfill_them() {
    let rest =
        |more: &str, length| format!("<note><rest {more}/><duration>{length}</duration></note>");
    let next = || note("C5", 2, "");
    for bar in [rest("measure='yes'", 1), rest("", 4), rest("measure='yes'", 4) + BACK + &next()] {
        assert_eq!(starts(&read(flute(&[TWO_FOUR.to_owned() + &bar, next()]))).pop(), Some(1000));
    }
    let cadenza = read(flute(&[TWO_FOUR.to_owned() + &note("C5", 5, ""), next()]));
    assert_eq!(starts(&cadenza), [0, 2500]);
    assert_warns(&cadenza, "bar 1: the bar holds more");
}

#[test]
fn tempo_words_count_wherever_there_is_no_number() {
    let bar = |before: String| before + &note("C5", 1, "");
    let score = read(flute(&[
        bar(words("Allegro (♩. = 100)")),
        bar(words("più lento")),
        bar(words("Molto adagio")),
        bar(words("Tempo I")),
        bar(String::new()),
    ]));
    assert_eq!(starts(&score), [0, 400, 800, 1800, 2200]);
    let late = read(flute(&[bar("".into()), bar("".into()), bar("<sound tempo='30'/>".into())]));
    assert_eq!(starts(&late), [0, 500, 1000]);
    assert_warns(&late, "bar 1: no tempo");
}

#[test]
fn swing_spares_tuplets_follows_a_pickup_and_stops() {
    let swing = |inside| format!("<sound tempo='60'><swing>{inside}</swing></sound>");
    let start = attributes("<divisions>6</divisions>")
        + TWO_FOUR
        + &swing("<first>3</first><second>1</second>");
    let eighths = note("C5", 3, "").repeat(2);
    let score = read(flute(&[
        start + &note("C5", 3, ""),
        eighths.clone() + &note("C5", 2, "").repeat(3),
        swing("<straight/>") + &eighths,
    ]));
    assert_eq!(starts(&score), [250, 500, 1250, 1500, 1833, 2167, 2500, 3000]);
    assert_warns(&read(flute(&[words("Medium swing") + &eighths])), "bar 1: swing");
}

#[test]
fn attack_release_and_pizzicato_are_played() {
    let short = note("C5", 4, "").replace("<note>", "<note attack='1' release='-2'>");
    let score = solo("Violin", &[words("pizz.") + &short, words("arco") + &note("C5", 1, "")]);
    assert_eq!(spans(&score)[0], (500, 1000, 72));
    assert_eq!(Vec::from_iter(score.notes().iter().map(|note| note.is_sustained)), [false, true]);
}

#[test]
fn what_is_not_played_is_reported_with_its_bars() {
    let marked = |inside| note("C5", 1, &format!("<notations>{inside}</notations>"));
    let score = read(flute(&[
        marked("<glissando type='start'/>"),
        marked("<ornaments><tremolo>3</tremolo></ornaments>"),
        marked("<technical><bend/></technical>"),
        note("C5", 1, "").replace("</step>", "</step><alter>0.5</alter>"),
        "<harmony/>".into(),
    ]));
    for warning in
        ["bars 1, 3: gliss", "bar 2: trills", "bar 4: microtones", "bar 5: chord symbols"]
    {
        assert_warns(&score, warning);
    }
}

#[test]
fn one_damaged_note_or_byte_costs_no_more() {
    let whole = flute(&[note("C5", 1, ""), note("D5", 2, "<type>half</type>"), note("E5", 1, "")]);
    let no_pitch = read(whole.replace(">D<", ">H<"));
    assert_eq!(spans(&no_pitch), [(0, 500, 72), (1500, 2000, 76)]);
    assert_warns(&no_pitch, "bar 2: a note with a damaged pitch");
    assert_eq!(spans(&read(whole.replace(">2<", ">two<"))), spans(&read(&whole)));
    let named = read(whole.replace("Flûte", "Flute\x01& Oboe"));
    assert_eq!(parts(&named), "Flute & Oboe 72 74 76");
}
