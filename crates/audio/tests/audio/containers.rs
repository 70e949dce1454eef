//! Containers, sample formats and damaged files. The fixtures all hold the same rising tone.

use std::f64::consts::TAU;

use unbraid_audio::{AudioWriter, Encoding, Error, Recording, Shape};
use unbraid_dsp::Audio;

fn path(name: &str) -> String {
    format!("{}/../../fixtures/containers/{name}", env!("CARGO_MANIFEST_DIR"))
}

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(path(name)).unwrap()
}

/// With the built-in decoders alone.
fn decode(bytes: &[u8]) -> (Audio, Vec<String>) {
    let recording = Recording::from_bytes("take", bytes).unwrap();
    let warnings = recording.warnings().to_vec();
    (recording.into_audio().unwrap(), warnings)
}

/// Asserts that the built-in decoders refuse `bytes` for `cause`, and reads them through `ffmpeg`
/// if that is installed.
#[track_caller]
fn handed_over(bytes: &[u8], cause: &str) -> Option<(Audio, Vec<String>)> {
    let error = Recording::from_bytes("take", bytes).unwrap_err();
    assert!(
        matches!(&error, Error::NotBuiltIn { reason, .. } if reason.contains(cause)),
        "{error}"
    );
    let recording = crate::is_installed("ffmpeg").then(|| Recording::from_reader("take", bytes))?;
    let recording = recording.unwrap();
    let warnings = recording.warnings().to_vec();
    Some((recording.into_audio().unwrap(), warnings))
}

/// Of the last tenth of a second.
#[track_caller]
fn assert_ends_alike(intact: &Audio, found: &Audio, name: &str) {
    assert_eq!(found.frames(), intact.frames(), "{name}");
    let end = intact.frames() - intact.rate() as usize / 10;
    let ratio = signal_to_noise(&intact.to_mono()[end..], &found.to_mono()[end..]);
    assert!(ratio > 15.0, "{name}: {ratio} dB");
}

#[track_caller]
fn assert_mentions(warnings: &[String], text: &str) {
    assert!(warnings.iter().any(|warning| warning.contains(text)), "{warnings:?}");
}

fn sweep(rate: u32, frames: usize) -> Vec<f32> {
    let sample = |time: f64| 0.4 * (TAU * (200.0 + 600.0 * time) * time).sin() as f32;
    (0..frames).map(|n| sample(n as f64 / f64::from(rate))).collect()
}

/// In dB.
fn signal_to_noise(signal: &[f32], found: &[f32]) -> f32 {
    let noise: f32 = signal.iter().zip(found).map(|(a, b)| (a - b).powi(2)).sum();
    10.0 * (signal.iter().map(|x| x * x).sum::<f32>() / noise).log10()
}

#[track_caller]
fn assert_is_sweep(audio: &Audio, seconds: f64, decibels: f32, name: &str) {
    let expected = sweep(audio.rate(), (seconds * f64::from(audio.rate())).round() as usize);
    assert!(audio.frames() >= expected.len(), "{name}: {} frames", audio.frames());
    let ratio = signal_to_noise(&expected, &audio.to_mono());
    assert!(ratio > decibels, "{name}: {ratio} dB");
}

/// A 16-bit WAV file of one second of the sweep, whose header gives `stated` bytes of samples.
fn wave(stated: u32) -> Vec<u8> {
    let format = b"fmt \x10\0\0\0\x01\0\x01\0\x40\x1f\0\0\x80\x3e\0\0\x02\0\x10\0";
    let samples = sweep(8000, 8000).into_iter().flat_map(|x| ((x * 32768.0) as i16).to_le_bytes());
    let header = [b"RIFF\0\0\0\0WAVE".as_slice(), format, b"data", &stated.to_le_bytes()].concat();
    header.into_iter().chain(samples).collect()
}

#[test]
fn lossless_forms_give_the_samples() {
    let short = [
        "s24be.mov",
        "s24le.mov",
        "f32be.mov",
        "twos.mov",
        "f32.aiff",
        "sowt.aiff",
        "s24be.mka",
        "s24le.caf",
        "alac.caf",
        "alac.mov",
        "x265.mp4",
        "chapters.mka",
    ];
    let cases = short.map(|name| (name, 0.1)).into_iter();
    for (name, seconds) in cases.chain([("sweep.flac", 1.0), ("flac.oga", 1.0)]) {
        let (audio, warnings) = decode(&fixture(name));
        assert_eq!((audio.frames(), warnings), ((seconds * 8000.0) as usize, vec![]), "{name}");
        assert_is_sweep(&audio, seconds, 80.0, name);
    }
    assert_is_sweep(&decode(&fixture("alaw.caf")).0, 0.1, 30.0, "alaw.caf");
    for (name, seconds) in [("lpcm.mov", 0.02), ("96k.m4a", 0.1)] {
        let (resampled, _) = decode(&fixture(name));
        assert_eq!(resampled.rate(), 96_000);
        assert_is_sweep(&resampled, seconds, 15.0, name);
    }
}

#[test]
fn adpcm_gives_the_sound() {
    for name in ["ima.wav", "ms.wav"] {
        assert_is_sweep(&decode(&fixture(name)).0, 0.1, 12.0, name);
    }
}

#[test]
fn a_lost_fragment_goes_to_ffmpeg() {
    let whole = fixture("dash.m4a");
    let starts: Vec<_> = (4..whole.len()).filter(|&at| whole[at..].starts_with(b"moof")).collect();
    let missing = [&whole[..starts[2] - 4], &whole[starts[3] - 4..]].concat();
    let mut unnamed = whole.clone();
    unnamed[starts[2]] ^= 0x10;
    for damaged in [missing, unnamed] {
        if let Some((audio, warnings)) = handed_over(&damaged, "it is damaged") {
            assert_ends_alike(&decode(&whole).0, &audio, "dash.m4a");
            assert_mentions(&warnings, "damaged at 0.");
        }
    }
}

#[test]
fn aiff_from_a_pipe_gives_the_samples() {
    let mut bytes = fixture("f32.aiff");
    let sound = bytes.windows(4).position(|name| name == b"SSND").unwrap();
    [4, sound + 4].into_iter().for_each(|size| bytes[size..size + 4].fill(0));
    assert_eq!(decode(&bytes), decode(&fixture("f32.aiff")));
}

#[test]
fn big_endian_wav_gives_the_samples() {
    let mut bytes = wave(16_000);
    bytes[3] = b'X';
    let fields = [16..20, 20..22, 22..24, 24..28, 28..32, 32..34, 34..36, 40..44].into_iter();
    fields.chain((44..16_044).step_by(2).map(|at| at..at + 2)).for_each(|at| bytes[at].reverse());
    assert_eq!(decode(&bytes), decode(&wave(16_000)));
}

#[test]
fn lossy_forms_are_whole_and_in_time() {
    let exact = [
        "sweep.mp3",
        "variable.mp3",
        "sweep.ogg",
        "sweep.opus",
        "opus.webm",
        "live.webm",
        "opus.mp4",
    ];
    for name in exact.into_iter().chain(["sweep.aac", "fragmented.m4a", "dash.m4a"]) {
        let (audio, warnings) = decode(&fixture(name));
        assert_is_sweep(&audio, 1.0, 15.0, name);
        if exact.contains(&name) {
            assert_eq!((audio.frames(), warnings), (audio.rate() as usize, vec![]), "{name}");
        } else {
            assert!(warnings.iter().all(|warning| warning.contains("encoder delay")), "{name}");
        }
    }
}

#[test]
fn surround_opus_comes_in_wav_order() {
    let (audio, _) = decode(&fixture("centre.opus"));
    let is_loud = |channel: &Vec<f32>| channel.iter().any(|sample| *sample > 0.3);
    let loud: Vec<_> = audio.channels().iter().map(is_loud).collect();
    assert_eq!(loud, [false, false, true, false, false, false]);
}

#[test]
fn the_apple_tag_serves_without_an_edit_list() {
    let boxed =
        |name: &[u8], body: &[u8]| [&(body.len() as u32 + 8).to_be_bytes(), name, body].concat();
    let text = b"\0\0\0\x01\0\0\0\0 00000000 00000400 00000000 0000000000002580";
    let tag = boxed(b"free", &[b"iTunSMPB".as_slice(), &boxed(b"data", text)].concat());
    let mut bytes = fixture("96k.m4a");
    let find = |bytes: &[u8], name| bytes.windows(4).position(|found| found == name).unwrap();
    let (edits, index) = (find(&bytes, b"edts"), find(&bytes, b"moov"));
    bytes[edits..edits + 4].copy_from_slice(b"free");
    let index_box = boxed(b"moov", &[&bytes[index + 4..], &tag].concat());
    assert!(decode(&[&bytes[..index - 4], &index_box].concat()) == decode(&fixture("96k.m4a")));
}

#[test]
fn the_default_track_is_read_and_the_other_mentioned() {
    for name in ["second_track.mkv", "second_track.m4a"] {
        let (audio, warnings) = decode(&fixture(name));
        assert_is_sweep(&audio, 0.5, 80.0, name);
        assert!(warnings[0].contains("2 audio tracks, and only number 2"), "{warnings:?}");
    }
}

#[test]
fn joined_files_are_read_to_the_end() {
    let names =
        ["sweep.mp3", "sweep.flac", "sweep.ogg", "sweep.opus", "opus.webm", "opus.mp4", "f32.aiff"];
    let tag = [b"TAG".as_slice(), &[b' '; 125]].concat();
    for file in names.map(fixture).into_iter().chain([wave(16_000)]) {
        let once = decode(&file).0.to_mono();
        let (twice, warnings) = decode(&file.repeat(2));
        assert!(twice.to_mono() == once.repeat(2), "{}", file[..12].escape_ascii());
        assert_eq!(warnings, ["take: the file holds 2 recordings in a row; all were read"]);
    }
    for name in ["sweep.mp3", "sweep.flac"] {
        let tagged = [fixture(name), tag.clone()].concat();
        assert!(decode(&tagged) == decode(&fixture(name)), "{name}");
        assert!(decode(&tagged.repeat(2)) == decode(&fixture(name).repeat(2)), "{name}");
    }
}

#[test]
fn sound_past_a_stale_length_is_read_with_a_warning() {
    for file in [wave(4000), wave(4001)] {
        let (audio, warnings) = decode(&file);
        assert!(audio == decode(&wave(16_000)).0);
        assert!(warnings[0].contains("a length of 0.25 s, but more sound follows"), "{warnings:?}");
    }
    // The summary of an MP3 file to which frames were added.
    let mp3 = fixture("sweep.mp3");
    let summary = mp3.windows(4).position(|name| name == b"Info").unwrap();
    let mut stale = mp3.clone();
    stale[summary + 8..summary + 12].copy_from_slice(&10u32.to_be_bytes());
    let (audio, warnings) = decode(&stale);
    assert_is_sweep(&audio, 1.0, 15.0, "stale MP3");
    assert!(warnings[0].contains("more sound follows"), "{warnings:?}");
}

#[test]
fn data_that_are_not_read_are_mentioned() {
    let junk: Vec<u8> = (0..9000u32).map(|n| (n * n % 251) as u8).collect();
    for name in ["sweep.mp3", "sweep.opus"] {
        let (audio, warnings) = decode(&[fixture(name), junk.clone()].concat());
        assert!(audio == decode(&fixture(name)).0, "{name}");
        assert!(warnings[0].contains("9000 bytes were not read"), "{name}: {warnings:?}");
    }
    let mut aiff = [fixture("f32.aiff"), junk].concat();
    let size = aiff.windows(4).position(|name| name == b"SSND").unwrap() + 4;
    aiff[size..size + 4].copy_from_slice(&808u32.to_be_bytes());
    assert_mentions(&decode(&aiff).1, "11400 bytes were not read");
    let (_, warnings) = decode(&[fixture("sweep.flac"), fixture("sweep.opus")].concat());
    assert!(!warnings.is_empty());
    let (_, warnings) = decode(&[fixture("sweep.opus"), fixture("sweep.flac")].concat());
    assert!(warnings[0].contains("the rate or the channels change"), "{warnings:?}");
}

#[test]
fn a_file_cut_short_gives_what_it_has_with_a_warning() {
    let built_in = ["sweep.mp3", "sweep.aac", "sweep.flac", "sweep.opus"];
    let others = ["opus.webm", "live.webm", "fragmented.m4a", "dash.m4a", "streamable.m4a"];
    for name in built_in.into_iter().chain(others) {
        let whole = fixture(name);
        let cut = &whole[..whole.len() * 7 / 10];
        let read = if built_in.contains(&name) {
            Some(decode(cut))
        } else {
            handed_over(cut, "cut short")
        };
        if let Some((audio, warnings)) = read {
            assert_is_sweep(&audio, 0.3, 15.0, name);
            assert_mentions(&warnings, "cut short");
        }
    }
}

#[test]
fn other_containers_go_to_ffmpeg_or_are_refused_by_name() {
    let cases = [
        ("program.mpg", "program stream"),
        ("transport.ts", "transport stream"),
        ("mp3.avi", "AVI"),
    ];
    for (name, container) in cases {
        if let Some((audio, _)) = handed_over(&fixture(name), container) {
            assert_is_sweep(&audio, 0.95, 10.0, name);
        }
    }
    // Frames between the packet headers of a container that has no name here.
    let mp3 = fixture("sweep.mp3");
    let wrapped = mp3.chunks(1000).collect::<Vec<_>>().join(b"packet header".as_slice());
    assert!(matches!(Recording::from_bytes("take", wrapped), Err(Error::NotBuiltIn { .. })));
}

#[test]
fn one_damaged_byte_does_not_shift_or_cut_what_follows() {
    for name in ["sweep.mp3", "sweep.aac", "sweep.flac"] {
        let whole = fixture(name);
        let (intact, usual_warnings) = decode(&whole);
        let mut warned = 0;
        // A stretch that holds at least one whole packet, after the file's header.
        let positions = (whole.len() * 2 / 5..).step_by(2).take(130);
        for position in positions {
            let mut damaged = whole.clone();
            damaged[position] ^= 0x5A;
            let (audio, warnings) = decode(&damaged);
            assert_ends_alike(&intact, &audio, &format!("{name} at {position}"));
            warned += usize::from(warnings.len() > usual_warnings.len());
        }
        assert!(if name == "sweep.flac" { warned == 130 } else { warned > 0 }, "{name}: {warned}");
    }
}

/// Where the length of the loss is not known for sure.
#[test]
fn a_wiped_stretch_never_passes_in_silence() {
    for name in ["variable.mp3", "flac.oga", "sweep.ogg", "sweep.opus", "opus.webm", "live.webm"] {
        let whole = fixture(name);
        let mut noticed = 0;
        for start in (whole.len() / 5..whole.len() * 7 / 10).step_by(whole.len() / 40) {
            let mut damaged = whole.clone();
            damaged[start..start + 256].fill(0);
            match Recording::from_bytes("take", damaged) {
                Ok(recording) if recording.warnings().is_empty() => {
                    assert_ends_alike(&decode(&whole).0, &recording.into_audio().unwrap(), name);
                }
                _ => noticed += 1,
            }
        }
        assert!(noticed > 0, "{name}");
    }
}

#[test]
fn a_damaged_float_costs_one_sample() {
    for garbage in [f32::NAN, f32::INFINITY, 3e7] {
        let mut bytes = fixture("f32.aiff");
        let at = bytes.len() - 400;
        bytes[at..at + 4].copy_from_slice(&garbage.to_be_bytes());
        let (audio, warnings) = decode(&bytes);
        let mut expected = decode(&fixture("f32.aiff")).0.to_mono();
        expected[700] = 0.0;
        assert_eq!(audio.to_mono(), expected);
        assert!(warnings[0].contains("damaged at 0.09 s"), "{warnings:?}");
    }
}

#[test]
fn up_to_32_channels_and_their_speakers_are_written_and_read() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("take");
    let write = |encoding, channels: usize, mask| {
        let channel = |index| vec![index as f32 / 64.0; 100];
        let audio = Audio::new(8000, (0..channels).map(channel).collect()).unwrap();
        let shape = Shape { channel_mask: mask, ..(&audio).into() };
        let mut writer = AudioWriter::create(&path, encoding, shape).unwrap();
        writer.write(&audio).and_then(|()| writer.finish()).unwrap();
        let recording = Recording::from_bytes("take", std::fs::read(&path).unwrap()).unwrap();
        assert_eq!(recording.read(0..100).unwrap(), audio);
        recording.channel_mask()
    };
    assert_eq!(write(Encoding::Wav16, 24, None), Some(0));
    assert_eq!(write(Encoding::WavFloat, 32, None), Some(0));
    assert_eq!(write(Encoding::Wav24, 4, None), Some(0x33));
    assert_eq!(write(Encoding::WavFloat, 4, Some(0x107)), Some(0x107));
    assert_eq!(write(Encoding::Flac16, 4, Some(0x107)), Some(0x107));
    write(Encoding::Wav24, 1, None);
    let front_centre = 4u32.to_le_bytes();
    assert_eq!(std::fs::read(&path).unwrap()[40..44], front_centre);
}

#[test]
fn a_cameras_four_channels_are_read() {
    let (audio, warnings) = decode(&fixture("quad.mov"));
    assert_eq!((audio.channels().len(), warnings), (4, vec![]));
    assert_is_sweep(&audio, 0.1, 80.0, "quad.mov");
}

#[test]
fn a_wiped_stretch_does_not_shift_what_follows() {
    let built_in = ["sweep.mp3", "sweep.flac", "streamable.m4a"];
    let names = built_in.into_iter().chain(["flac.oga", "sweep.opus", "opus.webm"]);
    for (name, byte) in names.flat_map(|name| [(name, 0), (name, 0xFF)]) {
        let mut bytes = fixture(name);
        let (intact, _) = decode(&bytes);
        let start = bytes.len() / 2;
        bytes[start..start + 512].fill(byte);
        let read = match built_in.contains(&name) {
            true => Some(decode(&bytes)),
            false => handed_over(&bytes, "it is damaged"),
        };
        if let Some((audio, warnings)) = read {
            assert_ends_alike(&intact, &audio, name);
            assert_mentions(&warnings, "damaged at");
        }
    }
}

#[test]
fn the_header_gives_the_shape_or_nothing() {
    for name in [
        "sweep.flac",
        "sweep.mp3",
        "sweep.ogg",
        "sweep.opus",
        "opus.mp4",
        "f32.aiff",
        "s24be.mov",
        "s24be.mka",
    ] {
        let shape = Recording::open(path(name)).unwrap().shape();
        assert_eq!(unbraid_audio::stated_shape(path(name)), Some(shape), "{name}");
    }
    for name in ["sweep.aac", "live.webm", "mp3.avi", "README.md", "missing.wav"] {
        assert_eq!(unbraid_audio::stated_shape(path(name)), None, "{name}");
    }
}

#[test]
fn a_header_that_states_huge_packets_is_refused() {
    let mut bytes = fixture("alaw.caf");
    bytes[40] = 0x7F;
    let error = Recording::from_bytes("take", bytes).unwrap_err();
    assert!(error.to_string().contains("it is damaged"), "{error}");
}

#[test]
fn no_cut_or_changed_byte_brings_a_reader_down() {
    for entry in std::fs::read_dir(path("")).unwrap() {
        let file = entry.unwrap().path();
        let whole = std::fs::read(&file).unwrap();
        // Most of a header lies at one of the ends.
        let ends = (0..200).step_by(13).flat_map(|at| [at, whole.len() - 1 - 2 * at]);
        for position in ends {
            let mut changed = whole.clone();
            changed[position] = !changed[position];
            for bytes in [&changed, &whole[..position]] {
                let place = format!("{} at {position}", file.display());
                match Recording::from_bytes("take", bytes) {
                    Ok(recording) => assert!(recording.frames() < 1 << 22, "{place}"),
                    Err(error) => assert!(!error.to_string().contains("reader failed"), "{place}"),
                }
            }
        }
    }
}
