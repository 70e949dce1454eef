//! Drum charts.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use roxmltree::{Document, Node, ParsingOptions};
use unbraid_score::{Beat, BeatGrid, Metre, Score};

use crate::beats::{grids, hits};

fn parse(chart: &str) -> Document<'_> {
    Document::parse_with_options(chart, ParsingOptions { allow_dtd: true, ..Default::default() })
        .unwrap()
}

fn all<'a>(node: Node<'a, 'a>, name: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    node.descendants().filter(move |node| node.has_tag_name(name))
}

fn text<'a>(node: Node<'a, 'a>, name: &'a str) -> &'a str {
    all(node, name).next().and_then(|node| node.text()).unwrap_or("")
}

/// One voice of one bar in brief: `G5x/eighth[` is a hi-hat that begins a beam, `3` a triplet.
fn voice(bar: Node, number: &str) -> String {
    let brief = |note: Node| {
        let has = |name| all(note, name).next().is_some();
        let mark = |is_set: bool, mark| if is_set { mark } else { "" };
        [
            if has("chord") { "+" } else { " " },
            mark(has("rest"), "rest"),
            text(note, "display-step"),
            text(note, "display-octave"),
            mark(text(note, "notehead") == "x", "x"),
            mark(has("open-string"), "o"),
            mark(all(note, "notehead").any(|head| head.has_attribute("parentheses")), "()"),
            mark(has("type") && !has("chord"), "/"),
            mark(!has("chord"), text(note, "type")),
            mark(has("dot"), "."),
            text(note, "actual-notes"),
            mark(text(note, "beam") == "begin", "["),
            mark(text(note, "beam") == "end", "]"),
        ]
        .concat()
    };
    let notes = all(bar, "note").filter(|&note| text(note, "voice") == number);
    notes.map(brief).collect::<String>().trim().into()
}

#[test]
fn a_groove_is_written_as_drummers_read_it() {
    // Positions in beats from the first bar line.
    let groove = [
        (-0.5, 38, 110),
        (0.0, 36, 110),
        (0.0, 49, 110),
        (0.5, 42, 80),
        (1.0, 38, 110),
        (1.75, 38, 40),
        (2.0, 50, 100),
        (2.0 + 1.0 / 3.0, 47, 100),
        (2.0 + 2.0 / 3.0, 43, 100),
        (3.5, 46, 90),
        (12.0, 44, 90),
    ];
    let score = hits(groove.map(|(beat, key, velocity)| (0.5 + beat / 2.0, key, velocity)));
    let grid = BeatGrid::steady(120.0, Metre::FOUR_FOUR, 0.5, 20.0).unwrap();
    let chart = score.to_drum_chart(&grid, "R&B <take\u{7} 2>");
    let chart = parse(&chart);
    assert_eq!(text(chart.root(), "work-title"), "R&B <take 2>");
    assert_eq!(text(chart.root(), "per-minute"), "120");
    let bars: Vec<_> = all(chart.root(), "measure").collect();
    assert_eq!(bars.len(), 5);
    assert_eq!(bars[0].attribute("implicit"), Some("yes"));
    assert_eq!(voice(bars[0], "1"), "rest/eighth C5/eighth");
    assert_eq!(
        voice(bars[1], "1"),
        "A5x/eighth[ G5x/eighth] C5/eighth.[ C5()/16th] E5/eighth3[ D5/eighth3 A4/eighth3] \
         rest/eighth G5xo/eighth"
    );
    assert_eq!(voice(bars[1], "2"), "F4/quarter rest/quarter rest/half");
    assert_eq!(text(bars[2], "multiple-rest"), "2");
    assert_eq!(voice(bars[4], "2"), "D4x/quarter rest/quarter rest/half");
}

#[test]
fn only_a_lasting_change_of_tempo_is_marked() {
    let mut time = 0.0;
    let beat = |count: i64| {
        time += if count > 32 { 0.4 } else { 0.6 + 0.01 * (count % 2) as f64 };
        Beat::new(0.0, 1, Metre::FOUR_FOUR).counted_on(count, time)
    };
    let grid = BeatGrid::new((0..64).map(beat).collect()).unwrap();
    let chart = hits(grid.beats().iter().map(|beat| (beat.time, 36, 90))).to_drum_chart(&grid, "");
    let chart = parse(&chart);
    let marks = all(chart.root(), "measure").map(|bar| text(bar, "per-minute"));
    let marks: Vec<_> = (1..).zip(marks).filter(|(_, mark)| !mark.is_empty()).collect();
    assert_eq!(marks, [(1, "98"), (9, "150")]);
}

#[test]
fn no_hits_give_one_bar_of_rest() {
    let grid = BeatGrid::steady(90.0, Metre::THREE_FOUR, 0.0, 20.0).unwrap();
    let chart = hits([]).to_drum_chart(&grid, "");
    let chart = parse(&chart);
    let bars: Vec<_> = all(chart.root(), "measure").map(|bar| voice(bar, "1")).collect();
    assert_eq!(bars, ["rest"]);
}

#[test]
fn a_chart_reads_back_as_the_quantised_hits() {
    let keys = [36, 37, 38, 39, 42, 43, 44, 46, 47, 49, 50, 51, 53, 56];
    let time = |index: u32| f64::from(index) * 0.21 + 0.05 * f64::from(index * index).sin();
    let score = hits((0..140).map(|index| (time(index), keys[index as usize % 14], 60)));
    for metre in ["4/4", "3/4", "6/8"] {
        let grid = BeatGrid::steady(88.0, metre.parse().unwrap(), 0.0, 30.0).unwrap();
        let back = Score::onsets_from_bytes(score.to_drum_chart(&grid, "").as_bytes(), "chart");
        let back = back.unwrap();
        assert_eq!(back.warnings(), [""; 0]);
        assert_eq!(back.notes().len(), 140);
        for (read, hit) in back.notes().iter().zip(score.quantised(&grid).notes()) {
            assert_eq!((read.pitch, read.velocity), (hit.pitch, hit.velocity));
            assert!((read.start - hit.start).abs() < 1e-3, "{metre}: {read:?} for {hit:?}");
        }
    }
}

/// The length in divisions that a note's value, dot and tuplet stand for.
fn printed_length(note: Node) -> f64 {
    let values = ["32nd", "16th", "eighth", "quarter", "half"];
    let value = values.iter().position(|&value| value == text(note, "type")).unwrap();
    let dot = if all(note, "dot").next().is_some() { 1.5 } else { 1.0 };
    let count = |name| text(note, name).parse().unwrap_or(1.0);
    f64::from(3 << value) * dot * count("normal-notes") / count("actual-notes")
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 48, ..ProptestConfig::default() })]

    #[test]
    fn every_voice_fills_its_bar(grid in grids(), played in vec((0.0..12.0, 35..54u8, 1..=127u8), 0..150)) {
        let chart = hits(played).to_drum_chart(&grid, "");
        let chart = parse(&chart);
        let mut bar_length = 0.0;
        for bar in all(chart.root(), "measure") {
            if let (Ok(count), Ok(unit)) = (text(bar, "beats").parse::<f64>(), text(bar, "beat-type").parse::<f64>()) {
                bar_length = 96.0 * count / unit;
            }
            let mut lengths = [0.0; 2];
            for note in all(bar, "note").filter(|&note| all(note, "chord").next().is_none()) {
                let duration: f64 = text(note, "duration").parse().unwrap();
                prop_assert!(text(note, "type").is_empty() || printed_length(note) == duration);
                lengths[usize::from(text(note, "voice") == "2")] += duration;
            }
            prop_assert!(lengths[0] == bar_length || bar.has_attribute("implicit"));
            prop_assert!(lengths[1] == 0.0 || lengths[1] == lengths[0]);
            let count = |name, words: &[&str]| {
                let said = all(bar, name).filter_map(|node| node.attribute("type").or(node.text()));
                said.filter(|word| words.contains(word)).count()
            };
            prop_assert_eq!(count("beam", &["begin"]), count("beam", &["end"]));
            prop_assert_eq!(count("tuplet", &["start"]), count("tuplet", &["stop"]));
        }
    }
}
