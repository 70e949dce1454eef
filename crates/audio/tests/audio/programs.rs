//! Reading through `ffmpeg`, and how other programs read what is written. A test that needs the
//! real program passes without it.

use std::f64::consts::TAU;
use std::path::Path;
use std::process::Command;

use unbraid_audio::{Audio, AudioWriter, Encoding, Recording, Shape};

use crate::is_installed;

/// What `program` prints to standard output and to standard error.
fn run(program: &str, folder: &Path, arguments: &str) -> (String, String) {
    let done =
        Command::new(program).args(arguments.split(' ')).current_dir(folder).output().unwrap();
    let [output, errors] = [done.stdout, done.stderr].map(|text| String::from_utf8(text).unwrap());
    assert!(done.status.success(), "{program} {arguments}: {errors}");
    (output, errors)
}

#[test]
fn damage_that_ffmpeg_skips_does_not_shift_what_follows() {
    if !is_installed("ffmpeg") {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    // A rising tone matches itself at one lag only.
    let sample = |time: f64| 0.4 * (TAU * (200.0 + 300.0 * time) * time).sin() as f32;
    let sweep = (0..4 * 32_000).map(|n| sample(f64::from(n) / 32_000.0)).collect();
    let sweep = Audio::mono_signal(32_000, sweep).unwrap();
    unbraid_audio::write_wav(&sweep, folder.path().join("sweep.wav")).unwrap();
    let cases =
        ["a.ac3", "a.wma", "-c:a ac3 a.ts", "-c:a mp2 a.mpg", "-c:a ac3 a.avi", "-ac 6 a.m4a"];
    for options in cases {
        run("ffmpeg", folder.path(), &format!("-v error -nostdin -i sweep.wav {options}"));
        let path = folder.path().join(options.rsplit(' ').next().unwrap());
        let intact = Recording::open(&path).unwrap();
        assert!(intact.warnings().iter().all(|warning| warning.contains("encoder delay")));
        let mut bytes = std::fs::read(&path).unwrap();
        let tenth = bytes.len() / 10;
        bytes[4 * tenth..5 * tenth].fill(0);
        std::fs::write(&path, bytes).unwrap();

        let damaged = Recording::open(&path).unwrap();
        assert_eq!(damaged.frames(), intact.frames(), "{options}");
        let end = |recording: &Recording| recording.read(100_000..120_000).unwrap().to_mono();
        assert!(crate::largest_difference(&end(&damaged), &end(&intact)) < 0.01, "{options}");
        let warning = damaged.warnings().last().unwrap();
        assert!(warning.contains("the file is damaged at 1."), "{options}: {warning}");
    }
}

#[test]
fn an_avi_file_that_is_cut_short_is_mentioned() {
    if !is_installed("ffmpeg") {
        return;
    }
    let whole =
        std::fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/containers/mp3.avi"))
            .unwrap();
    let cut = Recording::from_reader("cut", &whole[..whole.len() * 8 / 10]).unwrap();
    assert!(cut.warnings().iter().any(|warning| warning.contains("the file is cut short")));
}

/// Runs itself again with a `PATH` on which two scripts stand in for `ffmpeg` and `ffprobe`. They
/// give 100 frames of 160 samples, and act on the name of the file.
#[cfg(unix)]
#[test]
fn losses_and_failures_of_ffmpeg_are_told() {
    use std::os::unix::fs::PermissionsExt;

    const FFMPEG: &str = r#"#!/bin/sh
case "$*" in
*killed*) head -c 32000 sound.wav; kill -9 $$;;
*failing*) head -c 32000 sound.wav; exit 1;;
*garbled*) echo "Error while decoding: Error number -16976906 occurred" >&2;;
esac
cat sound.wav"#;
    const FFPROBE: &str = r#"#!/bin/sh
case "$*" in
*unchecked*frame=*) kill -9 $$;;
*gap*frame=*) cat frames.txt;;
*codec_name*) echo sample_rate=8000;;
esac"#;
    if std::env::var_os("STAND_INS").is_none() {
        let folder = tempfile::tempdir().unwrap();
        let path = format!("{}:{}", folder.path().display(), std::env::var("PATH").unwrap());
        let mut again = Command::new(std::env::current_exe().unwrap());
        again.arg("losses_and_failures_of_ffmpeg_are_told").current_dir(&folder);
        let done = again.env("PATH", path).env("STAND_INS", "1").output().unwrap();
        let report = String::from_utf8_lossy(&done.stdout);
        // Under qemu a test cannot start itself.
        assert!(report.contains("1 passed") || done.status.code() == Some(127), "{report}");
        return;
    }
    for (name, script) in [("ffmpeg", FFMPEG), ("ffprobe", FFPROBE)] {
        std::fs::write(name, script).unwrap();
        std::fs::set_permissions(name, std::fs::Permissions::from_mode(0o755)).unwrap();
    }
    let sound = Audio::mono_signal(8000, vec![0.5; 16_000]).unwrap();
    unbraid_audio::write_wav(&sound, "sound.wav").unwrap();
    let frame = |index: i32| format!("frame|pts_time={}|nb_samples=160\n", f64::from(index) / 50.0);
    std::fs::write("frames.txt", (0..50).chain(75..125).map(frame).collect::<String>()).unwrap();
    let open = |name: &str| {
        std::fs::write(name, b"FLV\x01").unwrap();
        Recording::open(name)
    };

    let gap = open("gap").unwrap();
    assert_eq!(
        gap.warnings(),
        ["gap: the file is damaged at 1.00 s; what was lost was read as silence"]
    );
    let expected = [vec![0.5; 8000], vec![0.0; 4000], vec![0.5; 8000]].concat();
    assert!(gap.into_audio().unwrap().to_mono() == expected);
    assert_eq!(
        open("garbled").unwrap().warnings(),
        ["garbled: ffmpeg read 2.00 s and found errors; the file may be damaged or cut short"]
    );
    let failures =
        [("killed", "after 1.00 s"), ("failing", "after 1.00 s"), ("unchecked", "ffprobe failed")];
    for (name, cause) in failures {
        let error = open(name).unwrap_err();
        assert!(matches!(error, unbraid_audio::Error::Ffmpeg { .. }), "{error}");
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn sox_and_ffmpeg_read_every_kind_of_wav_that_is_written() {
    let folder = tempfile::tempdir().unwrap();
    let (has_sox, has_ffprobe) = (is_installed("sox"), is_installed("ffprobe"));
    // A plain header names no speakers, and ffmpeg then goes by the number of channels.
    let layouts: [(_, _, &[&str]); 4] = [
        (1, None, &["mono", "unknown"]),
        (2, None, &["stereo", "unknown"]),
        (3, None, &["3.0"]),
        (4, Some(0x603), &["quad(side)"]),
    ];
    for encoding in [Encoding::WavFloat, Encoding::Wav16, Encoding::Wav24] {
        for (channels, channel_mask, names) in layouts {
            let audio = Audio::new(8000, vec![vec![0.25; 101]; channels]).unwrap();
            let path = folder.path().join("a.wav");
            let shape = Shape { channel_mask, ..(&audio).into() };
            let mut writer = AudioWriter::create(&path, encoding, shape).unwrap();
            writer.write(&audio).and_then(|()| writer.finish()).unwrap();
            assert_eq!(unbraid_audio::read(&path).unwrap(), audio);
            if has_sox {
                assert_eq!(run("sox", folder.path(), "-V2 a.wav -e float -b 32 a.f32").1, "");
                let samples = std::fs::read(folder.path().join("a.f32")).unwrap();
                assert!(samples == 0.25f32.to_ne_bytes().repeat(101 * channels));
            }
            if has_ffprobe {
                let arguments = "-v warning -show_entries stream=channel_layout -of csv=p=0 a.wav";
                let (layout, errors) = run("ffprobe", folder.path(), arguments);
                assert!(names.contains(&layout.trim()) && errors.is_empty(), "{layout}{errors}");
            }
        }
    }
}
