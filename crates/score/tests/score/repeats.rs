use unbraid_score::Score;

use crate::files::*;

/// One bar for each word, holding one note, with the signs that the word's `+`-joined pieces name.
fn document(signs: &str) -> String {
    let sign = |sign: &str| match sign {
        "-" => String::new(),
        "|:" => "<barline location='left'><repeat direction='forward'/></barline>".into(),
        ":|" => "<barline><repeat direction='backward'/></barline>".into(),
        ":|3" => "<barline><repeat direction='backward' times='3'/></barline>".into(),
        "]" => "<barline><ending number='1' type='stop'/></barline>".into(),
        "segno" | "coda" | "tocoda" | "dalsegno" | "dacapo" | "fine" => {
            format!("<sound {sign}='yes'/>")
        }
        "@" => "<direction><direction-type><coda/></direction-type></direction>".into(),
        _ => match sign.strip_prefix('[') {
            Some(numbers) => format!(
                "<barline location='left'><ending number='{numbers}' type='start'/></barline>"
            ),
            None => format!(
                "<direction><direction-type><words>{sign}</words></direction-type></direction>"
            ),
        },
    };
    let bar = |signs: &str| signs.split('+').map(sign).collect::<String>() + &note("C5", 2, "");
    flute(&signs.split(' ').map(bar).collect::<Vec<_>>())
}

fn written(signs: &str) -> Score {
    read(document(signs))
}

fn bars(score: &Score) -> String {
    score.notes().iter().map(|note| note.bar.unwrap().to_string()).collect()
}

#[test]
fn the_conventional_order_follows_the_signs() {
    for (signs, order) in [
        ("- :| -", "12123"),
        ("- |:+:|3 -", "12223"),
        (":| - :|", "112323"),
        ("|: [1+]+:| [2+] -", "12134"),
        ("- [1 ]+:| [2+] :|", "1231455"),
        ("- [1+] :| [2+]", "12314"),
        ("- [1,2+]+:| [3+]", "121213"),
        ("- [1+]+:| [2+]+:| [3+]", "121314"),
        ("- [1+]+:| -", "1213"),
        ("- [1+]+:| [1+]", "1213"),
        ("- [1+]+:| [2+|:+] :|", "1213434"),
        ("- [1+]+:| [2+] |: [1+]+:| [2+]", "12134546"),
        (":|+fine |:+:|+dacapo", "11221"),
        ("- [1+]+:| [2+]+Fine D.C.al.Fine", "1213413"),
        ("fine dacapo :|", "12133"),
        ("- dacapo -", "12123"),
        ("- segno tocoda dalsegno coda+:|", "12342355"),
        ("- @ D.C.al.Coda @", "12314"),
    ] {
        let played = written(signs).as_played().unwrap();
        assert_eq!(bars(&played), order, "{signs}");
        let starts: Vec<_> = spans(&played).iter().map(|span| span.0).collect();
        assert_eq!(
            starts,
            Vec::from_iter((0..order.len() as u32).map(|bar| bar * 1000)),
            "{signs}"
        );
    }
}

#[test]
fn the_form_offers_each_repeat_taken_or_skipped() {
    let score = written("- |: - [1+]+:| [2+] fine dacapo");
    assert_eq!(bars(&score), "1234567");
    let form = score.form().unwrap();
    let sections: Vec<_> =
        form.sections().iter().map(|s| (s.start, s.end, &s.next[..], s.is_final)).collect();
    let expected: [(f64, f64, &[usize], bool); 5] = [
        (0.0, 1.0, &[1], false),
        (1.0, 3.0, &[2, 3], false),
        (3.0, 4.0, &[1], false),
        (4.0, 6.0, &[4], true),
        (6.0, 7.0, &[0], true),
    ];
    assert_eq!(sections, expected);
    assert_eq!(bars(&score.unroll(&[0, 1, 3]).unwrap()), "12356");
    assert!(score.unroll(&[5]).is_err());
}

#[test]
fn a_tie_into_both_endings_is_struck_once() {
    let ending = |number| format!("<barline><ending number='{number}' type='start'/></barline>");
    let tied = note("C5", 2, "<tie type='stop'/>");
    let first = ending(1) + &tied + "<barline><repeat direction='backward'/></barline>";
    let score = read(flute(&[note("C5", 2, "<tie type='start'/>"), first, ending(2) + &tied]));
    assert_eq!(spans(&score.as_played().unwrap()), [(0, 2000, 72), (2000, 4000, 72)]);
}

#[test]
fn a_jump_without_its_sign_is_reported() {
    let score = written("- dalsegno -");
    assert_eq!(bars(&score.as_played().unwrap()), "123");
    assert_warns(&score, "no segno");
}

#[test]
fn da_capo_goes_back_to_the_start_of_its_movement() {
    let score = read(document("- - fine dacapo").replace("number='3'", "number='0'"));
    assert_eq!(bars(&score.as_played().unwrap()), "12040");
}
