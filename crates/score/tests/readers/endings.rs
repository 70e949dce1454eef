//! Endings and long rests as real editions write them.

use crate::files::*;
use crate::jumps::{assert_orders, document};
use crate::samples::case;

#[test]
fn each_kind_of_ending_is_played_in_its_order() {
    for (name, pitches) in [
        ("alternating_endings", "72 74 72 76 72 74 72 76"),
        ("refrain_endings", "72 74 79 72 76 81 72 77"),
        ("short_bracket", "72 74 76 72 74 76 72 77"),
        ("ending_no_start", "72 74 72 76"),
        ("endings_da_capo", "72 74 77 72 76"),
    ] {
        assert_eq!(parts(&case(&format!("{name}.musicxml"))), format!("Voice {pitches}"), "{name}");
    }
}

#[test]
fn endings_may_alternate() {
    assert_orders(&[
        ("| [1,3+]+close | [2,4+]+close |", "121312134"),
        ("| [1,3+]+close | [2+]+close | [4+]", "12131214"),
        ("| [1.3.5.+]+close | [2.4.+]+close | [6+]", "121312131214"),
        ("| [1,3+] | close | [2,4+] | close", "123145123145"),
        ("| [1,3+]+close | [2+]", "1213"),
        ("| [1+]+close | [2+]+close", "1213"),
        ("| [1+]+close | [2+]+close |", "121314"),
        ("| [1+]+close | [3+]", "121213"),
    ]);
}

#[test]
fn a_refrain_has_endings_before_its_verses() {
    assert_orders(&[
        ("| [1,2+] | [3+] | [1+]+close | [2+]+close", "12412513"),
        ("| [1,2+] | [3+]+Fine | [1+] | close | [2+] | close", "1245126713"),
        ("| [1+] | [2+] | Fine | [1+]+close", "125134"),
        ("| [1,2+] | [3+]+Fine | close", "12412413"),
        ("| [1+] | [2+] | close |", "1241345"),
        ("| [1+] | [2+] | | [1+]+close | [2+]", "12451346"),
        ("<segno/> | [1,2+] | [3+]+Fine | [1+]+D.S. | [2+]+D.S.", "12412513"),
    ]);
}

#[test]
fn an_ending_runs_on_to_its_repeat_sign() {
    assert_orders(&[
        ("| [1+] | close |", "12314"),
        ("| [1+]+close | [2+] | close | [3+]", "1213415"),
        ("| [1 | close | [2 | close |", "12314516"),
        ("| [1+] | D.C. | [2+]", "12314"),
        ("| [1+] | [1+]+close | [2+]", "12314"),
        ("| ]+close | ]+close | [3+]", "121314"),
        ("close | [2+] | close", "112323"),
    ]);
    assert_warns(&read(document("| ]+close | [2+]")), "bar 2: an ending has no start");
    assert_orders(&[("| [1,2+] | [3+]", "121213"), ("| [1+]+close | [2+] | [3+]", "12134")]);
    assert_warns(&read(document("| [1+] | [2+]")), "bar 2: an ending has no repeat sign");
}

#[test]
fn a_jump_leads_to_the_endings_that_are_left() {
    assert_orders(&[
        ("| <segno/> | [1+] | [2+]+Fine | D.S. al Fine", "123524"),
        ("| [1+] | [2+]+To Coda | D.C. al Coda | Coda", "124135"),
        ("| [1,2+] | [3+]+Fine | D.C. al Fine", "12412413"),
        ("| [1,2+]+D.C. | [3+]", "121213"),
        ("| [1+]+close | [2+]+D.C. | [3+]", "121314"),
        ("| [1+]+close | [2,3+]+Fine | D.C. al Fine", "1213413"),
        ("| [1,3+]+close | [2,4+]+Fine | D.C. al Fine", "121341213"),
    ]);
}

#[test]
fn a_rest_of_several_bars_may_be_one_measure() {
    let score = case("multi_rest.musicxml");
    let flute_note = score.notes().iter().find(|note| note.part == 0).unwrap();
    assert_eq!((flute_note.start, flute_note.bar), (6.0, Some(4)));

    let time = "<attributes><time><beats>2</beats><beat-type>4</beat-type></time></attributes>";
    let style =
        "<attributes><measure-style><multiple-rest>3</multiple-rest></measure-style></attributes>";
    let rest = |length| format!("<note><rest/><duration>{length}</duration></note>");
    let entry = || note("C5", 2, "");
    let marked = |length| format!("{time}{style}{}", rest(length));
    let skipping = |text: String| text.replacen("number='2'", "number='4'", 1);
    let others = vec![note("C4", 2, ""); 4];
    for text in [
        skipping(flute(&[marked(2), entry()])),
        skipping(flute(&[marked(6), entry()])),
        flute(&[marked(2), entry()]),
        flute(&[marked(2), rest(2), rest(2), entry()]),
        skipping(ensemble(&[("", &[time.to_owned() + &rest(6), entry()]), ("", &others)])),
    ] {
        assert_eq!(spans(&read(&text)).last(), Some(&(3000, 4000, 72)), "{text}");
    }
    let close = "<barline><repeat direction='backward'/></barline>";
    let repeated = read(skipping(flute(&[marked(2) + close, entry()])));
    assert_eq!(spans(&repeated.as_played().unwrap()), [(6000, 7000, 72)]);
    let excerpt = skipping(flute(&[time.to_owned() + &rest(2), entry()]));
    assert_eq!(spans(&read(excerpt)), [(1000, 2000, 72)]);
}
