//! Scores that lack parts or misstate them, which the recording completes and corrects.

use unbraid::audio::{read, write_wav};
use unbraid::dsp::{Audio, resample};

use crate::support::{Sandbox, fixture};

const RATE: u32 = 22_050;
const PLAYERS: [&str; 4] = ["violin", "clarinet", "saxophone", "bassoon"];

#[derive(Clone)]
struct Row {
    start: f64,
    end: f64,
    pitch: i32,
    part: String,
}

/// The notes of a fixture, at another tempo than its recording.
fn rows(piece: &str) -> Vec<Row> {
    let text = std::fs::read_to_string(fixture(&format!("{piece}/notes.csv"))).unwrap();
    let row = |line: &str| {
        let cells: Vec<_> = line.split(',').collect();
        let [start, end] = [0, 1].map(|cell| 1.2 * cells[cell].parse::<f64>().unwrap());
        Row { start, end, pitch: cells[2].parse().unwrap(), part: cells[4].into() }
    };
    text.lines().skip(1).map(row).collect()
}

fn line(piece: &str, part: &str) -> Vec<Row> {
    rows(piece).into_iter().filter(|row| row.part == part).collect()
}

fn with_score(rows: impl IntoIterator<Item = Row>) -> Sandbox {
    let line = |row: Row| format!("{},{},{},{}\n", row.start, row.end, row.pitch, row.part);
    let sandbox = Sandbox::new();
    let lines: String = rows.into_iter().map(line).collect();
    sandbox.write("score.csv", format!("start,end,pitch,part\n{lines}"));
    sandbox
}

/// Separates the chorale into `out`, and returns the warnings.
fn separate(sandbox: &Sandbox, flags: &str) -> String {
    sandbox.exits(0, &format!("separate @chorale/mix.flac -s score.csv -o out {flags}")).1
}

fn stems(sandbox: &Sandbox) -> Vec<String> {
    let names = sandbox.list("out");
    names.iter().filter_map(|name| name.strip_suffix(".wav").map(String::from)).collect()
}

fn sdr(sandbox: &Sandbox, stem: &str, player: &str) -> f64 {
    sandbox.sdr(&format!("out/{stem}.wav"), &format!("chorale/stems/{player}.flac"))
}

fn samples(name: &str) -> Vec<f32> {
    let audio = read(fixture(name)).unwrap();
    resample(&audio.to_mono(), audio.rate(), RATE).unwrap()
}

fn write_take(sandbox: &Sandbox, samples: Vec<f32>) {
    write_wav(&Audio::mono_signal(RATE, samples).unwrap(), sandbox.path("take.wav")).unwrap();
}

fn energy(samples: &[f32]) -> f32 {
    samples.iter().map(|sample| sample * sample).sum()
}

#[test]
fn each_line_of_a_quartet_comes_out_alone() {
    for player in PLAYERS {
        let sandbox = with_score(line("chorale", player));
        let warnings = separate(&sandbox, "");
        assert!(
            warnings.contains("goes to `rest`") && warnings.contains("--no-rest"),
            "{warnings}"
        );
        assert_eq!(stems(&sandbox).len(), 2);
        sandbox.assert_adds_up("out", fixture("chorale/mix.flac"));
        let sdr = sdr(&sandbox, player, player);
        assert!(sdr > 8.0, "{player}: {sdr}");
    }
}

#[test]
fn the_play_along_of_one_line_is_the_other_players() {
    let sandbox = with_score(line("chorale", "clarinet"));
    separate(&sandbox, "--two-stems clarinet --rehearsal --gain clarinet=mute --pitches --report");
    assert_eq!(stems(&sandbox), ["clarinet", "no_clarinet"]);
    let (mix, own) = (samples("chorale/mix.flac"), samples("chorale/stems/clarinet.flac"));
    let others: Vec<_> = mix.iter().zip(own).map(|(mix, own)| mix - own).collect();
    for file in ["no_clarinet.wav", "rehearsal/clarinet_missing.wav", "remix/remix.wav"] {
        let found = sandbox.audio(&format!("out/{file}")).to_mono();
        let sdr = unbraid_eval::sdr(&others, &found).unwrap().unwrap();
        assert!(sdr > 12.0, "{file}: {sdr}");
    }
    let pitches = std::fs::read_to_string(sandbox.path("out/pitches.csv")).unwrap();
    assert_eq!(pitches.lines().count(), 1 + line("chorale", "clarinet").len());
    let page = std::fs::read_to_string(sandbox.path("out/report.html")).unwrap();
    assert!(page.contains(r#""heard":[["#));
}

#[test]
fn only_a_score_that_lacks_a_part_gets_a_rest() {
    let whole = with_score(rows("chorale"));
    assert_eq!(separate(&whole, ""), "");
    assert_eq!(stems(&whole).len(), 4);

    let trio = with_score(rows("chorale").into_iter().filter(|row| row.part != "saxophone"));
    separate(&trio, "");
    assert!(sdr(&trio, "rest", "saxophone") > 8.0);
    separate(&trio, "--no-rest");
    assert_eq!(stems(&trio), ["bassoon", "clarinet", "violin"]);
}

#[test]
fn a_line_of_another_piece_is_refused() {
    let melody =
        line("prelude", "right").into_iter().map(|row| Row { part: "flute".into(), ..row });
    with_score(melody).refuses("separate @chorale/mix.flac -s score.csv", &["does not match"]);
}

#[test]
fn a_line_is_followed_through_a_long_rest_and_a_second_verse() {
    let mut written = line("chorale", "violin");
    written.retain(|row| !(6.0..12.0).contains(&row.start));
    let sandbox = with_score(written.clone());
    let verse = samples("chorale/mix.flac");
    let seconds = verse.len() as f64 / f64::from(RATE);
    write_take(&sandbox, verse.repeat(2));
    let found = sandbox.run("align take.wav -s score.csv");
    let starts = found.lines().skip(1).map(|line| line.split(',').next().unwrap().parse().unwrap());
    let starts: Vec<f64> = starts.collect();
    let verses = [0.0, seconds].map(|from| written.iter().map(move |row| from + row.start / 1.2));
    let played: Vec<_> = verses.into_iter().flatten().collect();
    let is_found = |time: &&f64| starts.iter().any(|start| (start - *time).abs() < 0.1);
    assert!(10 * played.iter().filter(is_found).count() >= 9 * played.len(), "{starts:?}");
    assert!(starts.len() <= played.len());
}

#[test]
fn a_transposing_part_is_fitted_where_it_sounds_unless_overruled() {
    let written =
        |row: Row| Row { pitch: row.pitch + 2 * i32::from(row.part == "clarinet"), ..row };
    let sandbox = with_score(rows("chorale").into_iter().map(written));
    let warnings = separate(&sandbox, "");
    assert!(warnings.contains("clarinet sounds 2 semitones lower than written"), "{warnings}");
    assert_eq!(stems(&sandbox).len(), 4);
    assert!(sdr(&sandbox, "clarinet", "clarinet") > 10.0);
    assert_eq!(separate(&sandbox, "--shift clarinet=-2"), "");
    assert!(sdr(&sandbox, "clarinet", "clarinet") > 10.0);
    for flags in ["--shift clarinet=0 --force", "--as-written --force"] {
        assert!(!separate(&sandbox, flags).contains("sounds"));
        assert!(sdr(&sandbox, "clarinet", "clarinet") < 6.0, "{flags}");
    }
    sandbox.refuses("separate @chorale/mix.flac -s score.csv --shift oboe=2", &["oboe", "violin"]);
    sandbox.refuses("separate @chorale/mix.flac -s score.csv --shift violin=99", &["48"]);
}

#[test]
fn a_tenor_written_an_octave_up_gives_the_stems_of_the_right_notes() {
    let sandbox = Sandbox::new();
    let [right, corrected] = ["@choir/notes.csv", "@cases/tenor_octave_up.mid"].map(|score| {
        sandbox.run(&format!("separate @choir/mix.flac -s {score} -o out"));
        assert_eq!(stems(&sandbox), ["alto", "bass", "soprano", "tenor"]);
        let sdr =
            |voice| sandbox.sdr(&format!("out/{voice}.wav"), &format!("choir/stems/{voice}.flac"));
        ["soprano", "alto", "tenor", "bass"].map(sdr)
    });
    assert!((0..4).all(|voice| corrected[voice] > right[voice] - 1.0), "{corrected:?} {right:?}");
}

#[test]
fn unnamed_tracks_are_heard_to_sustain_unless_overruled() {
    let number = |row: &Row| PLAYERS.iter().position(|player| *player == row.part).unwrap();
    let unnamed = |row: Row| Row { part: format!("track{}", number(&row)), ..row };
    let sandbox = with_score(rows("chorale").into_iter().map(unnamed));
    let mean =
        || (0..4).map(|n| sdr(&sandbox, &format!("track{n}"), PLAYERS[n]) / 4.0).sum::<f64>();
    assert!(separate(&sandbox, "").contains("are heard to be"));
    let heard = mean();
    let flags = "--decaying track0 --decaying track1 --decaying track2 --decaying track3";
    assert!(!separate(&sandbox, flags).contains("heard to be"));
    assert!(heard > mean() + 2.0, "{heard} against {}", mean());
}

#[test]
fn one_unnamed_line_is_a_melody_and_not_two_hands() {
    let unnamed = |row: Row| Row { part: "Piano".into(), ..row };
    let sandbox = with_score(line("chorale", "clarinet").into_iter().map(unnamed));
    separate(&sandbox, "");
    assert_eq!(stems(&sandbox), ["melody", "rest"]);
    assert!(sdr(&sandbox, "melody", "clarinet") > 8.0);
}

#[test]
fn drums_beside_a_whole_score_go_to_the_rest() {
    let sandbox = with_score(rows("chorale"));
    let music = samples("chorale/mix.flac");
    let mut drums = samples("drums/mix.flac").repeat(2);
    drums.truncate(music.len());
    let gain = 0.5 * (energy(&music) / energy(&drums)).sqrt();
    drums.iter_mut().for_each(|sample| *sample *= gain);
    write_take(&sandbox, music.iter().zip(&drums).map(|(music, drums)| music + drums).collect());
    assert!(sandbox.exits(0, "separate take.wav -s score.csv -o out").1.contains("drums"));
    let sdr = unbraid_eval::sdr(&drums, &sandbox.audio("out/rest.wav").to_mono()).unwrap().unwrap();
    assert!(sdr > 3.0, "{sdr}");
}

#[test]
fn an_introduction_that_the_score_lacks_goes_to_the_rest() {
    let sandbox = with_score(rows("chorale"));
    let mut introduction = samples("prelude/mix.flac");
    introduction.truncate(10 * RATE as usize);
    let chorale = samples("chorale/mix.flac");
    write_take(&sandbox, [&introduction[..], &chorale].concat());
    sandbox.run("separate take.wav -s score.csv -o out");
    let rest = sandbox.audio("out/rest.wav").to_mono();
    let (before, during) = rest.split_at(introduction.len());
    assert!(energy(before) > 0.8 * energy(&introduction));
    assert!(energy(during) < 0.03 * energy(&chorale));
}

#[test]
fn applause_after_a_whole_score_goes_to_the_rest() {
    let sandbox = with_score(rows("chorale"));
    let chorale = samples("chorale/mix.flac");
    let mut state = 1u32;
    let mut uniform = || {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        (state >> 8) as f32 / (1 << 24) as f32
    };
    let mut applause = vec![0.0; 5 * RATE as usize];
    for _ in 0..400 {
        let start = (uniform() * applause.len() as f32) as usize;
        let mut low_passed = 0.0;
        for (age, sample) in applause[start..].iter_mut().take(500).enumerate() {
            low_passed += 0.3 * (uniform() - 0.5 - low_passed);
            *sample += low_passed * (-(age as f32) / 70.0).exp();
        }
    }
    let gain = (0.2 * energy(&chorale) / energy(&applause)).sqrt();
    applause.iter_mut().for_each(|sample| *sample *= gain);
    write_take(&sandbox, [&chorale[..], &applause].concat());
    assert!(sandbox.exits(0, "separate take.wav -s score.csv -o out").1.contains("applause"));
    let rest = sandbox.audio("out/rest.wav").to_mono();
    let (during, after) = rest.split_at(chorale.len());
    assert!(energy(after) > 0.9 * energy(&applause));
    assert!(energy(during) < 0.03 * energy(&chorale));
}
