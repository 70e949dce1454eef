//! Nothing is lost, and nothing stale passes for new.

use std::process::{Child, Command, Stdio};

use unbraid::dsp::Audio;

use crate::support::{Sandbox, fixture};

const SEPARATE: &str = "separate take.wav --score notes.csv --aligned";

#[test]
fn a_new_run_removes_the_old_stems_and_spares_other_files() {
    let sandbox = Sandbox::with_prelude(2);
    sandbox.run(&format!("{SEPARATE} -o out --gain left=3"));
    sandbox.write("out/mine.txt", "kept");
    sandbox.run(&format!("{SEPARATE} -o out --format flac"));
    assert_eq!(sandbox.list("out"), ["left.flac", "mine.txt", "right.flac"]);
    sandbox.refuses(&format!("{SEPARATE} -o out --pan viola=1"), &["viola"]);
    assert_eq!(sandbox.list("out"), ["left.flac", "mine.txt", "right.flac"]);
}

#[test]
fn an_input_is_never_replaced_or_removed() {
    let sandbox = Sandbox::with_prelude(2);
    std::fs::copy(sandbox.path("take.wav"), sandbox.path("left.wav")).unwrap();
    sandbox.refuses(
        "separate left.wav --score notes.csv --aligned -o .",
        &["left.wav", "is an input"],
    );
    sandbox.run(&format!("{SEPARATE} -o out"));
    sandbox.refuses(
        "separate out/left.wav -s notes.csv --aligned -o out --format flac",
        &["is an input"],
    );
    sandbox.refuses(&format!("{SEPARATE} -o take.wav"), &["is a file"]);
}

#[test]
fn awkward_part_names_get_safe_and_distinct_files() {
    let sandbox = Sandbox::with_prelude(2);
    let rows = ["../x", "CON", "Viola", "viola"].map(|part| format!("0.8,1.4,59,70,{part}\n"));
    sandbox.write("notes.csv", format!("start,end,pitch,velocity,part\n{}", rows.concat()));
    sandbox.run(&format!("{SEPARATE} --no-rest -o out"));
    assert_eq!(sandbox.list("out"), ["Viola.wav", "_CON.wav", "_x.wav", "viola_2.wav"]);
}

#[test]
fn one_bad_recording_does_not_stop_the_others() {
    let sandbox = Sandbox::with_prelude(2);
    sandbox.write("again/take.wav", std::fs::read(sandbox.path("take.wav")).unwrap());
    let (_, errors) =
        sandbox.exits(2, "separate take.wav gone.wav again/take.wav -s notes.csv --aligned");
    assert!(errors.contains("gone.wav"));
    assert_eq!(sandbox.list("separated"), ["take", "take_2"]);
    sandbox.assert_adds_up("separated/take_2", "take.wav");
}

#[test]
fn integer_stems_share_one_gain_against_clipping() {
    let sandbox = Sandbox::with_prelude(3);
    let mut loud = sandbox.audio("take.wav");
    loud.channels_mut().flatten().for_each(|sample| *sample *= 10.0);
    unbraid::audio::write_wav(&loud, sandbox.path("take.wav")).unwrap();
    sandbox.run(&format!("{SEPARATE} -o float"));
    assert!(
        sandbox.exits(0, &format!("{SEPARATE} -o int --bits 16")).1.contains("against clipping")
    );
    let peak = |name: &str| {
        sandbox.audio(name).channels().iter().flatten().fold(0.0, |p: f32, x| p.max(x.abs()))
    };
    let gains = ["left", "right"]
        .map(|hand| peak(&format!("int/{hand}.wav")) / peak(&format!("float/{hand}.wav")));
    assert!(gains[0] < 0.9 && (gains[0] / gains[1] - 1.0).abs() < 1e-3, "{gains:?}");
}

#[test]
fn a_remix_puts_one_hand_in_each_channel() {
    let sandbox = Sandbox::with_prelude(3);
    sandbox.run(&format!("{SEPARATE} -o out --pan left=-1 --pan right=right --gain right=-20"));
    sandbox.assert_adds_up("out", "take.wav");
    let remix: Audio = sandbox.audio("out/remix/remix.wav");
    for (side, (hand, gain)) in remix.channels().iter().zip([("left", 1.0), ("right", 0.1)]) {
        let stem = sandbox.audio(&format!("out/{hand}.wav")).to_mono();
        assert!(side.iter().zip(stem).all(|(side, stem)| (side - gain * stem).abs() < 1e-6));
    }
}

#[test]
fn a_loud_remix_stays_within_full_scale() {
    let sandbox = Sandbox::with_prelude(3);
    let mut loud = sandbox.audio("take.wav");
    loud.scale(0.99 / loud.peak());
    unbraid::audio::write_wav(&loud, sandbox.path("take.wav")).unwrap();
    let (_, errors) = sandbox.exits(0, &format!("{SEPARATE} -o out --gain left=9 --gain right=3"));
    assert!(errors.contains("the remix was lowered"), "{errors}");
    assert!((0.99..=1.0).contains(&sandbox.audio("out/remix/remix.wav").peak()));
    sandbox.assert_adds_up("out", "take.wav");
}

#[test]
fn stems_past_the_size_of_a_wav_file_are_refused_by_the_header() {
    // The header says eight hours, and only the first half minute is there.
    let mut flac = std::fs::read(fixture("prelude/mix.flac")).unwrap();
    flac[22..26].copy_from_slice(&(8 * 3600 * 22_050u32).to_be_bytes());
    let sandbox = Sandbox::with_prelude(1);
    sandbox.write("long.flac", flac);
    for line in ["separate long.flac -s notes.csv", "drums long.flac", "blind long.flac"] {
        sandbox.refuses(line, &["long.flac", "4 GiB", "FLAC"]);
    }
}

#[test]
fn a_pattern_of_scores_gives_each_recording_its_own() {
    let sandbox = Sandbox::with_prelude(2);
    for name in ["a", "b"] {
        std::fs::copy(sandbox.path("take.wav"), sandbox.path(&format!("{name}.wav"))).unwrap();
        sandbox.write(
            &format!("{name}.csv"),
            format!("start,end,pitch,velocity,part\n0.8,1.4,59,70,of {name}\n"),
        );
    }
    sandbox.run("separate b.wav a.wav --aligned --no-rest -s a.csv b.csv");
    assert_eq!(
        [sandbox.list("separated/a"), sandbox.list("separated/b")],
        [["of a.wav"], ["of b.wav"]]
    );
    sandbox.refuses("separate take.wav -s a.csv b.csv", &["2 scores for 1 recordings"]);
}

/// Starts `command`, and waits until it has begun to write.
fn begin(sandbox: &Sandbox, mut command: Command) -> Child {
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    let has_begun = |name: &String| sandbox.path(name).join("files/right.wav").exists();
    while !sandbox.list("").iter().any(has_begun) {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    child
}

fn endless(sandbox: &Sandbox) -> Command {
    sandbox.command(&format!("{SEPARATE} -o out --set nmf.iterations=1000000"))
}

#[test]
fn what_a_killed_run_left_is_hidden_and_then_cleared() {
    let sandbox = Sandbox::with_prelude(2);
    let mut child = begin(&sandbox, endless(&sandbox));
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(!sandbox.path("out").exists());
    sandbox.run(&format!("{SEPARATE} -o out"));
    assert_eq!(sandbox.list(""), ["notes.csv", "out", "take.wav"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_signal_leaves_nothing_behind_and_nohup_is_respected() {
    // Under `nohup`, a hangup that was heeded would give its own status.
    for (hangup, signals, status) in [
        ("default", "INT", 130),
        ("default", "TERM", 143),
        ("default", "HUP HUP", 129),
        ("ignore", "HUP TERM HUP", 143),
    ] {
        let sandbox = Sandbox::with_prelude(2);
        let unbraid = endless(&sandbox);
        let mut command = Command::new("env");
        command.arg(format!("--{hangup}-signal=HUP")).arg(unbraid.get_program());
        command.args(unbraid.get_args()).current_dir(sandbox.path(""));
        let mut child = begin(&sandbox, command);
        let script = format!("for signal in {signals}; do kill -$signal {}; done", child.id());
        Command::new("sh").args(["-c", &script]).status().unwrap();
        assert_eq!(child.wait().unwrap().code(), Some(status), "{signals}");
        assert_eq!(sandbox.list(""), ["notes.csv", "take.wav"]);
    }
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let sandbox = Sandbox::new();
    let done = sandbox.command("completions bash").stdout(writer).output().unwrap();
    assert!(done.status.success() && done.stderr.is_empty());
}
