//! Recordings from standard input, with odd channels, and with no folder for temporary files.

use std::fs::File;

use unbraid::audio::{AudioWriter, Encoding, Recording, Shape};

use crate::support::Sandbox;

const BLIND: &str = "--components 2 --set nmf.iterations=2";

#[test]
fn a_dash_is_standard_input() {
    let sandbox = Sandbox::with_prelude(2);
    let line = "separate - -s notes.csv --aligned --save-model model --set nmf.iterations=2";
    for _ in 0..2 {
        let input = File::open(sandbox.path("take.wav")).unwrap();
        let done = sandbox.command(line).stdin(input).output().unwrap();
        assert!(done.status.success(), "{}", String::from_utf8_lossy(&done.stderr));
    }
    assert_eq!(sandbox.list("separated"), ["stdin", "stdin_2"]);
    sandbox.assert_adds_up("separated/stdin", "take.wav");
}

#[test]
fn opus_needs_no_other_program() {
    let sandbox = Sandbox::new();
    let line = format!("blind @codecs/burst.opus {BLIND} -o out");
    assert!(sandbox.command(&line).env("PATH", "").output().unwrap().status.success());
    assert_eq!(sandbox.audio("out/component_01.wav").frames(), 19_200);
}

#[test]
fn stems_keep_the_recordings_speakers() {
    let sandbox = Sandbox::with_prelude(1);
    let mono = sandbox.audio("take.wav").to_mono();
    let audio = unbraid::dsp::Audio::new(44_100, vec![mono; 4]).unwrap();
    let path = sandbox.path("four.wav");
    let shape = Shape { channel_mask: Some(0x603), ..(&audio).into() };
    let mut writer = AudioWriter::create(path, Encoding::Wav16, shape).unwrap();
    writer.write(&audio).and_then(|()| writer.finish()).unwrap();
    sandbox.run(&format!("blind four.wav {BLIND} -o out"));
    let stem = Recording::open(sandbox.path("out/component_01.wav")).unwrap();
    assert_eq!(stem.channel_mask(), Some(0x603));
}

#[cfg(unix)]
#[test]
fn a_missing_temporary_folder_is_named_as_the_cause() {
    let sandbox = Sandbox::with_prelude(1);
    for line in ["blind take.wav --format flac", "blind -", "blind /dev/stdin"] {
        let mut command = sandbox.command(&format!("{line} {BLIND}"));
        let done = command.env("TMPDIR", sandbox.path("gone")).output().unwrap();
        let errors = String::from_utf8_lossy(&done.stderr);
        assert_eq!(done.status.code(), Some(1), "{line}: {errors}");
        assert!(errors.contains("gone") && errors.contains("TMPDIR"), "{line}: {errors}");
    }
}

#[test]
fn a_kit_file_that_is_cut_short_is_mentioned() {
    let sandbox = Sandbox::new();
    let kick = std::fs::read(crate::support::fixture("drums/hits/kick.flac")).unwrap();
    sandbox.write("kit/kick.flac", &kick[..kick.len() * 9 / 10]);
    let (_, errors) = sandbox.exits(0, "drums --kit kit --save-kit my.kit");
    assert!(errors.contains("kick.flac: the file is cut short"), "{errors}");
}
