use unbraid::dsp::{Audio, resample};

use crate::support::{Sandbox, fixture};

const ALIGNED: &str = "separate take.wav --score notes.csv --aligned -o out";

fn worse_hand(sandbox: &Sandbox) -> f64 {
    let sdr = |hand| sandbox.sdr(&format!("out/{hand}.wav"), &format!("prelude/stems/{hand}.flac"));
    sdr("left").min(sdr("right"))
}

#[test]
fn the_default_separates_the_hands_better_than_the_thesis() {
    let sandbox = Sandbox::with_prelude(10);
    sandbox.run(&format!("{ALIGNED} --recipe thesis"));
    let thesis = worse_hand(&sandbox);
    sandbox.run(ALIGNED);
    assert_eq!(sandbox.list("out"), ["left.wav", "right.wav"]);
    sandbox.assert_adds_up("out", "take.wav");
    let default = worse_hand(&sandbox);
    assert!(thesis > 8.0 && default > thesis + 1.0, "{thesis} {default}");
    sandbox.run(&format!("{ALIGNED} --method nmfd"));
    assert!(worse_hand(&sandbox) > thesis);
}

#[test]
fn an_unaligned_score_needs_no_flag() {
    let sandbox = Sandbox::new();
    sandbox.run("separate @prelude/mix.flac --score @prelude/score.mid");
    sandbox.assert_adds_up("separated/mix", fixture("prelude/mix.flac"));
    assert!(sandbox.sdr("separated/mix/left.wav", "prelude/stems/left.flac") > 12.0);
}

#[test]
fn the_thread_count_does_not_change_a_sample() {
    let sandbox = Sandbox::with_prelude(6);
    let stems = [1, 3].map(|threads| {
        sandbox.run(&format!("{ALIGNED} --threads {threads}"));
        sandbox.audio("out/left.wav")
    });
    assert!(stems[0] == stems[1]);
}

#[test]
fn segments_add_up_and_separate_nearly_as_well() {
    let sandbox = Sandbox::with_prelude(20);
    sandbox.run(ALIGNED);
    let whole = worse_hand(&sandbox);
    sandbox.run(&format!("{ALIGNED} --set segment=8"));
    sandbox.assert_adds_up("out", "take.wav");
    assert!(worse_hand(&sandbox) > whole - 1.0);
}

#[test]
fn another_rate_phase_offset_or_tuning_changes_little() {
    let sandbox = Sandbox::with_prelude(8);
    sandbox.run(ALIGNED);
    let (plain, mono) = (worse_hand(&sandbox), sandbox.audio("take.wav").to_mono());
    let left = unbraid::audio::read(fixture("prelude/stems/left.flac")).unwrap().to_mono();
    // Playing 44.1 kHz samples at 41.6 kHz lowers A from 440 to 415 Hz.
    for (made_at, played_at) in [(48000, 48000), (44100, 41600)] {
        let upper = resample(&mono, 22050, made_at).unwrap();
        let opposite = upper.iter().map(|sample| 0.1 - sample).collect();
        unbraid::audio::write_wav(
            &Audio::new(played_at, vec![upper, opposite]).unwrap(),
            sandbox.path("take.wav"),
        )
        .unwrap();
        let score = unbraid::score::Score::read(fixture("prelude/notes.csv")).unwrap();
        let slower = |time| time * f64::from(made_at) / f64::from(played_at);
        let notes = score.notes().iter().map(|note| note.retimed(slower)).collect();
        sandbox.write("notes.csv", score.with_notes(notes).to_csv());
        sandbox.run(ALIGNED);
        sandbox.assert_adds_up("out", "take.wav");
        let found = resample(&sandbox.audio("out/left.wav").channels()[0], made_at, 22050).unwrap();
        let sdr = unbraid_eval::sdr(&left[..mono.len()], &found[..mono.len()]).unwrap().unwrap();
        assert!(sdr > plain - 1.0, "{played_at} Hz: {sdr} against {plain}");
    }
}

#[test]
fn a_key_in_both_hands_is_split_not_doubled() {
    let sandbox = Sandbox::with_prelude(2);
    sandbox.write(
        "notes.csv",
        "start,end,pitch,velocity,part\n0.8,1.4,59,70,left\n0.8,1.4,59,70,right\n",
    );
    sandbox.run(ALIGNED);
    sandbox.assert_adds_up("out", "take.wav");
    assert!(sandbox.audio("out/left.wav") == sandbox.audio("out/right.wav"));
}

#[test]
fn stems_can_be_any_choice_of_notes() {
    let sandbox = Sandbox::with_prelude(6);
    sandbox.run(&format!("{ALIGNED} --stem bass=pitch:C2-G3 --stem tune=hand:right --rest"));
    assert_eq!(sandbox.list("out"), ["bass.wav", "other.wav", "rest.wav", "tune.wav"]);
    sandbox.assert_adds_up("out", "take.wav");
    sandbox.run(&format!("{ALIGNED} --two-stems right"));
    assert_eq!(sandbox.list("out"), ["no_right.wav", "right.wav"]);
    assert!(sandbox.sdr("out/no_right.wav", "prelude/stems/left.flac") > 10.0);
}

#[test]
fn the_rest_takes_what_the_score_leaves_out() {
    let sandbox = Sandbox::with_prelude(10);
    let notes = std::fs::read_to_string(sandbox.path("notes.csv")).unwrap();
    let melody: Vec<_> = notes.lines().filter(|line| !line.ends_with("left")).collect();
    sandbox.write("notes.csv", melody.join("\n"));
    sandbox.run(&format!("{ALIGNED} --rest"));
    assert!(sandbox.sdr("out/rest.wav", "prelude/stems/left.flac") > 5.0);
}

#[test]
fn silence_and_a_clip_shorter_than_a_window_are_whole() {
    let sandbox = Sandbox::new();
    sandbox.write("notes.csv", "start,end,pitch,velocity,part\n0,1,48,70,left\n0,1,72,70,right\n");
    for samples in [vec![0.0; 9000], vec![0.25, -0.5, 0.125], vec![1.0]] {
        unbraid::audio::write_wav(
            &Audio::mono_signal(8000, samples).unwrap(),
            sandbox.path("take.wav"),
        )
        .unwrap();
        sandbox.run(ALIGNED);
        sandbox.assert_adds_up("out", "take.wav");
    }
}

#[test]
fn bad_input_is_named_and_leaves_nothing() {
    let sandbox = Sandbox::with_prelude(2);
    sandbox.write("text.wav", "not a recording");
    sandbox.write("empty.csv", "start,end,pitch,velocity,part\n");
    sandbox.write("late.csv", "start,end,pitch,velocity,part\n900,901,60,70,left\n");
    let with = |audio, score| format!("separate {audio} --score {score} --aligned -o new/out");
    sandbox.refuses(&with("gone.wav", "notes.csv"), &["gone.wav", "cannot be read"]);
    sandbox.refuses(&with("text.wav", "notes.csv"), &["text.wav", "cannot be decoded"]);
    sandbox.refuses(&with("take.wav", "empty.csv"), &["empty.csv", "no notes"]);
    sandbox.refuses(&with("take.wav", "late.csv"), &["take.wav", "outside the recording"]);
    for (flags, words) in [
        ("--two-stems viola", ["viola", "left, right"]),
        ("--gain viola=3", ["viola", "left, right"]),
        ("--method nfmd", ["nfmd", "mean `nmfd`"]),
        ("--set nmf.iteratons=3", ["nmf.iteratons", "mean `nmf.iterations`"]),
        ("--set window=0.1", ["window", "mean `stft.window`"]),
        ("--set stft.window=4096", ["stft.window", "to 2"]),
        ("--set mask_exponent=nan", ["mask_exponent", "NaN"]),
    ] {
        sandbox.refuses(&format!("{ALIGNED} {flags}"), &words);
    }
}

#[test]
fn other_codecs_go_through_ffmpeg_or_are_refused_with_the_command_that_converts_them() {
    let sandbox = Sandbox::new();
    sandbox.write("notes.csv", "start,end,pitch,velocity,part\n0.1,0.4,83,70,tone\n");
    let has_ffmpeg = std::process::Command::new("ffmpeg").arg("-version").output().is_ok();
    // The delay of each is guessed.
    let cases = [
        ("he.aac", 44_100, 0.003),
        ("burst.wma", 22_050, 0.003),
        ("surround.aac", 22_050, 0.003),
        ("mp3.wav", 22_050, 0.003),
    ];
    for (name, rate, tolerance) in cases {
        let line = &format!("separate @codecs/{name} -s notes.csv --aligned -o out");
        let refused = sandbox.command(line).env("PATH", "").output().unwrap();
        assert_eq!(refused.status.code(), Some(2), "{name}");
        assert!(
            String::from_utf8_lossy(&refused.stderr).contains(&format!("{name}\" converted.flac"))
        );
        if has_ffmpeg {
            sandbox.run(line);
            let tone = sandbox.audio("out/tone.wav");
            let loud = |channel: &Vec<f32>| channel.iter().position(|sample| sample.abs() > 0.25);
            let onset =
                tone.channels().iter().filter_map(loud).min().unwrap() as f64 / f64::from(rate);
            assert!(tone.rate() == rate && (onset - 0.1).abs() < tolerance, "{name}: {onset}");
        }
    }
}
