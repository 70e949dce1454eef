use crate::support::Sandbox;

const LIST: &str = "Start;Duration;Pitch;Velocity;Instrument\n1,5;0,5;C5;60;rh\n0;2;E3;50;lh\n";
const NOTES: &str =
    "start,end,pitch,velocity,part\n0.0000,2.0000,52,50,left\n1.5000,2.0000,72,60,right\n";

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("list.csv", LIST);
    sandbox
}

#[test]
fn notes_go_to_standard_output_and_the_summary_to_standard_error() {
    let (notes, summary) = sandbox().exits(0, "notes list.csv");
    assert_eq!(notes, NOTES);
    assert_eq!(summary, "left: 1 note, E3-E3, 0.0-2.0 s\nright: 1 note, C5-C5, 1.5-2.0 s\n");
}

#[test]
fn written_files_read_back() {
    let sandbox = sandbox();
    for file in ["out.csv", "out.MID"] {
        assert_eq!(sandbox.run(&format!("notes list.csv -o {file}")), "");
        assert_eq!(sandbox.run(&format!("notes {file}")), NOTES);
    }
    assert!(std::fs::read(sandbox.path("out.MID")).unwrap().starts_with(b"MThd"));
}

#[test]
fn repeats_are_played_before_stems_are_chosen() {
    let sandbox = Sandbox::new();
    let bar = "<note><pitch><step>C</step><octave>4</octave></pitch><duration>2</duration></note>\
        <barline><repeat direction='backward'/></barline>";
    sandbox.write(
        "a.xml",
        format!("<score-partwise><part><measure>{bar}</measure></part></score-partwise>"),
    );
    let notes = sandbox.run("notes a.xml --stem again=time:1-");
    assert!(
        notes.ends_with("part\n0.0000,1.0000,60,80,other\n1.0000,2.0000,60,80,again\n"),
        "{notes}"
    );
}

#[test]
fn bad_input_is_refused_and_loses_nothing() {
    let sandbox = sandbox();
    sandbox.write("empty.csv", "start,end,pitch\n");
    sandbox.refuses("notes missing.mid -o out.csv", &["missing.mid"]);
    sandbox.refuses("notes empty.csv -o out.csv", &["empty.csv", "no notes"]);
    sandbox.refuses("notes list.csv --stem alto -o out.csv", &["alto", "left, right"]);
    sandbox.refuses("notes list.csv -o out.musicxml", &[".csv or .mid"]);
    sandbox.refuses("notes list.csv -o list.csv", &["is an input"]);
    assert_eq!(std::fs::read_to_string(sandbox.path("list.csv")).unwrap(), LIST);
}
