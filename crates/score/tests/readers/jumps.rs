use unbraid_score::Score;

use crate::files::*;

/// One bar for each piece between `|`, holding one note. `+` joins a bar's signs; unknown ones are words.
pub(crate) fn document(signs: &str) -> String {
    let direction =
        |inside: &str| format!("<direction><direction-type>{inside}</direction-type></direction>");
    let sign = |sign: &str| match sign.trim() {
        "" => String::new(),
        "open" => "<barline location='left'><repeat direction='forward'/></barline>".into(),
        "close" => "<barline><repeat direction='backward'/></barline>".into(),
        "final" => "<barline><bar-style>light-heavy</bar-style></barline>".into(),
        "fermata" => "<barline><fermata/></barline>".into(),
        "]" => "<barline><ending number='1' type='stop'/></barline>".into(),
        numbers if numbers.starts_with('[') => {
            format!("<barline><ending number='{}' type='start'/></barline>", &numbers[1..])
        }
        markup if markup.starts_with('<') => direction(markup),
        attribute if attribute.contains('=') => format!("<sound {attribute}/>"),
        words => direction(&format!("<words>{words}</words>")),
    };
    let bar = |signs: &str| signs.split('+').map(sign).collect::<String>() + &note("C5", 2, "");
    flute(&signs.split('|').map(bar).collect::<Vec<_>>())
}

fn order(score: &Score) -> String {
    score.as_played().unwrap().notes().iter().map(|note| note.bar.unwrap().to_string()).collect()
}

#[track_caller]
pub(crate) fn assert_orders(rows: &[(&str, &str)]) {
    for (signs, expected) in rows {
        assert_eq!(order(&read(document(signs))), *expected, "{signs}");
    }
}

#[test]
fn a_da_capo_is_found_in_its_usual_wordings() {
    for words in [
        "Scherzo D. C.",
        "Menuetto da Capo",
        "Men. d.c. senza replica",
        "DC al Fine",
        "Da capo sin' al fine",
        "Vom Anfang bis Fine",
        "Repeat from the beginning",
        "С начала до конца",
        "\u{1D10A}",
        "<symbol>daCapo</symbol>",
    ] {
        assert_orders(&[(&format!("(Fine) | | {words}"), "1231")]);
    }
    for words in ["tacet on D.C.", "senza D.C.", "D/C", "cresc. al fine", "Capo 3"] {
        assert_orders(&[(&format!("Fine | | {words}"), "123")]);
    }
}

#[test]
fn segnos_and_codas_are_found_in_words_and_signs() {
    assert_orders(&[
        ("| \u{1D10B} | To \u{1D10C} | D.S. al \u{1D10C} | \u{1D10C}", "1234235"),
        ("| <symbol>segno</symbol> | alla Coda | Dal Segno al Coda | CODA", "1234235"),
        (
            "| <segno/> | <words>To</words><coda/> | <words>D.S. al</words><coda/> | <coda/>",
            "1234235",
        ),
        ("| <segno/> | To Coda (on D.S.) | D.S. al Coda | ", "1234235"),
        ("| <segno/> | Fin | Al segno", "123423"),
        ("| <segno/> | D.C. al Segno e poi la Coda | Coda", "12314"),
        ("Fine | To Coda | D.C. al Coda | Coda", "123124"),
        ("To Coda | Fine | D.C. al Fine", "12312"),
        ("fermata | | Da Capo", "1231"),
        (
            "<segno/> | To Coda I | To Coda II | D.S. al Coda I | Coda I+D.S. al Coda II | Coda II",
            "12341251236",
        ),
        ("segno='a' | segno='b'+Fine | dalsegno='a'", "12312"),
    ]);
    assert_warns(&read(document("| D.C. al Fine")), "bar 2: the Fine or coda sign");
}

#[test]
fn a_da_capo_keeps_to_its_movement_and_leaves_out_the_trio() {
    assert_orders(&[
        ("Allegro | final | Presto | Fine | D.C.", "1234534"),
        ("| final | Trio+Andante | Menuetto D.C.", "123412"),
        ("Allegro | Scherzo | Trio | Scherzo D.C. | Finale", "123425"),
        ("| final | Menuet II | Menuet I da capo", "123412"),
    ]);
    let renumbered = document("| Fine | | D.C. al Fine").replace("number='3'", "number='1'");
    assert_eq!(order(&read(renumbered)), "121412");
}

#[test]
fn repeats_are_counted_and_taken_as_marked() {
    assert_orders(&[
        ("close+Fine | D.C. al Fine con rep.", "11211"),
        ("| open+close+3x |", "12223"),
        ("| forward-repeat='yes' | close", "12323"),
        ("| [1+]+D.C. | [2+] |", "12134"),
        ("| [1-3+]+close | [4+]", "12121213"),
        ("| [1+]+close+Fine | [2+] | D.C. al Fine", "1213412"),
    ]);
}

fn tied(pitch: &str, sides: &[&str]) -> String {
    note(pitch, 2, &sides.iter().map(|side| format!("<tie type='{side}'/>")).collect::<String>())
}

const CLOSE: &str = "<barline><repeat direction='backward'/></barline>";

fn played(bars: &[String]) -> Vec<(u32, u32, u8)> {
    spans(&read(flute(bars)).as_played().unwrap())
}

#[test]
fn a_tie_holds_only_on_the_passes_that_complete_it() {
    let ending = |number| format!("<barline><ending number='{number}' type='start'/></barline>");
    let into_second = [
        tied("C5", &["start"]),
        ending(1) + &tied("D5", &[]) + CLOSE,
        ending(2) + &tied("C5", &["stop"]),
    ];
    assert_eq!(played(&into_second), [(0, 1000, 72), (1000, 2000, 74), (2000, 4000, 72)]);

    let open = "<barline location='left'><repeat direction='forward'/></barline>".to_owned();
    let into_repeat =
        [tied("C5", &["start"]), open + &tied("C5", &["stop"]), tied("D5", &[]) + CLOSE];
    let again = [(0, 2000, 72), (2000, 3000, 74), (3000, 4000, 72), (4000, 5000, 74)];
    assert_eq!(played(&into_repeat), again);

    let back = [tied("C5", &["stop"]), tied("C5", &["start"]) + CLOSE];
    assert_eq!(played(&back), [(0, 1000, 72), (1000, 3000, 72), (3000, 4000, 72)]);
}

#[test]
fn a_note_may_rest_on_the_first_pass() {
    let second_only = note("E5", 2, "").replace("<note>", "<note time-only='2'>");
    let bar = note("C5", 2, "") + &second_only;
    let pitches = |bar: String| Vec::from_iter(played(&[bar]).into_iter().map(|span| span.2));
    assert_eq!(pitches(bar.clone() + CLOSE), [72, 72, 76]);
    assert_eq!(pitches(bar), [72]);
}
