use unbraid_score::{Note, Score};

use crate::files::*;

const CLEAN: &str =
    "start,end,pitch,velocity,part\n0.5,1.25,61,90,right\n2.5,3,48,64,left\n3.5,4,50,64,left\n";

#[test]
fn every_spelling_gives_the_clean_result() {
    let semicolons = CLEAN.replace(',', ";");
    let quoted =
        CLEAN.lines().map(|line| format!("\"{}\"\n", line.replace(',', "\",\""))).collect();
    let texts: [String; 16] = [
        semicolons.replace('.', ","),
        format!("sep=;\n{semicolons}"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', " , "),
        CLEAN.replace(',', "   "),
        CLEAN.replace('\n', "\r\n\r\n,,,,\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.to_uppercase(),
        format!("\u{feff}Prelude, 1839, no. 4\n\n{CLEAN}# the end"),
        format!("# {CLEAN}"),
        quoted,
        CLEAN.replace("61", "C#4").replace("48", "c3"),
        CLEAN.split_once('\n').unwrap().1.into(),
        "Hand;Note;Vel;Offset (ms);Onset (ms)\nL;50;64;4000;3500\nR;Db4;90;1250;500\nL;48;64;3000;2500".into(),
        "Start;Duration;Pitch;Velocity;Instrument\n0.5;0.75;61;0.709;rh\n2.5;0.5;48;0.5;lh\n3.5;0.5;50;0.5;lh".into(),
        "0.5,277.18,0.75,0.709,right\n2.5,130.81,0.5,0.5,left\n3.5,146.83,0.5,0.5,left".into(),
    ];
    let marked = format!("\u{feff}{CLEAN}");
    let encoded = [utf16(&marked, u16::to_le_bytes), utf16(&marked, u16::to_be_bytes)];
    let clean = read(CLEAN);
    assert_eq!(spans(&clean), [(500, 1250, 61), (2500, 3000, 48), (3500, 4000, 50)]);
    assert_eq!(parts(&clean), "left 48 50; right 61");
    for bytes in texts.map(String::into_bytes).into_iter().chain(encoded) {
        assert_eq!(read(&bytes).to_csv(), clean.to_csv(), "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn lists_without_a_header_say_how_they_were_read() {
    for (text, layout) in [
        ("0.5\t1.0\tC4\n\\\t100.0\t900.0\n2.0\t2.5\tE4\n", "start, end and pitch"),
        ("0.5;0.5;60;80\n2;0.5;64;80\n", "start, duration and pitch"),
        ("0.5,60,0.5\n2,64,0.5\n", "start, pitch and duration"),
    ] {
        let score = read(text);
        assert_eq!(spans(&score), [(500, 1000, 60), (2000, 2500, 64)]);
        assert_warns(&score, layout);
    }
}

#[test]
fn doubtful_lists_are_refused_with_the_line() {
    let with = |row: &str| format!("{CLEAN}\n{row}\n5,6,60,80,left\n");
    assert_refused(with("1,2,H4,80,left"), "line 6: column 3 holds `H4`");
    assert_refused(with("1,2,60.5,80,left"), "line 6: column 3");
    assert_refused(with("1,2,128,80,left"), "line 6: column 3");
    assert_refused(with("-1,2,60,80,left"), "line 6: column 1");
    assert_refused(with("1,NaN,60,80,left"), "line 6: column 2");
    assert_refused(with("1,2,60,800,left"), "line 6: column 4");
    assert_refused(with("2,1,60,80,left"), "line 6: the note ends before");
    assert_refused(with("1,5,2,5,60,80,left"), "line 6: 7 cells");
    assert_refused(with("1,2,60,80,\"left"), "line 6: a quotation mark");
    assert_refused(with("\"1,234\",1300,60,80,left"), "line 6: column 1");
    assert_refused(with("1,2"), "line 6: column 3 is empty");
    assert_refused("start,end,velocity\n0,1,60", "no column for the notes' pitch");
    assert_refused("start,end,pitch,Pitch\n0,1,60,62", "two columns");
    assert_refused("0,1,60\n1,2,60\n2,3,60\n3,4,60\n4,0.5,60\n", "either ends or durations");
    assert_refused("start,end,pitch\n", "no notes");
    assert_refused("", "no notes");
    assert_refused("Dear reader,\nthis is a letter.\n", "no note list");
    assert_refused("RIFF\0\0\0\0WAVEfmt ", "a recording");
}

#[test]
fn names_stay_text_and_come_back() {
    let names = ["=1+1", "@home", "'-x", "Horn, \"low\"", "a;b", "<script>", "../x", "12"];
    let notes = (0..names.len()).map(|part| Note::new(part as f64, 10.0, 60, 1, part));
    let score = Score::new(notes.collect(), names).unwrap();
    let csv = score.to_csv();
    assert!(csv.contains(",'=1+1\n") && csv.contains(",'@home\n"), "{csv}");
    assert_eq!(read(&csv).parts(), score.parts());
    assert_eq!(read(&csv).to_csv(), csv);
}

#[test]
fn an_alignment_reads_back_with_its_played_times() {
    let score = read(CLEAN);
    let csv = score.to_csv_with_score_starts(&[0.0, 1.0, 2.0]).unwrap();
    assert!(csv.starts_with(
        "start,end,pitch,velocity,part,score_start\n0.5000,1.2500,61,90,right,0.0000\n"
    ));
    assert_eq!(read(csv), score);
    assert!(score.to_csv_with_score_starts(&[0.0]).is_err());
}

#[test]
fn instruments_are_sustained_by_their_names() {
    let score = read(
        "start,end,pitch,part\n0,1,40,Bass Guitar\n0,1,50,bassoon\n0,1,60,piano\n0,1,70,Violin I",
    );
    let sustained: Vec<_> = score.notes().iter().map(|note| note.is_sustained).collect();
    assert_eq!(sustained, [false, true, false, true]);
}

#[test]
fn thousands_may_be_grouped_beside_a_decimal_mark() {
    for times in ["1,003.5;1004.25", "1.003,5;1004,25", "1\u{a0}003,5;1'004,25"] {
        assert_eq!(
            spans(&read(format!("start;end;pitch\n{times};60"))),
            [(1_003_500, 1_004_250, 60)]
        );
    }
}

#[test]
fn names_that_may_be_misread_are_reported() {
    assert_warns(&read(b"start,end,pitch,part\n0,1,60,\xc0\xeb\xfc\xf2"), "save it as UTF-8");
    assert_warns(&read("start,end,pitch,part\n0,1,60,Cello\n1,2,60,cello"), "`Cello` and `cello`");
    assert_warns(&read("start,end,pitch,part\n0,1,60,Cello\n1,2,60"), "`unnamed`");
}
