use unbraid_audio::{AudioWriter, Encoding, Error, Recording, Shape};
use unbraid_dsp::Audio;

use crate::{largest_difference, tone};

fn stereo(frames: usize) -> Audio {
    Audio::new(44100, vec![tone(440.0, 44100, frames), tone(555.0, 44100, frames)]).unwrap()
}

fn open(bytes: &[u8]) -> Result<Recording, Error> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("take.MP3");
    std::fs::write(&path, bytes).unwrap();
    Recording::open(path)
}

/// A mono 8 kHz float WAV with `before` ahead of its data.
fn wave(magic: &[u8], before: &[u8], data_size: u32, samples: &[f32]) -> Vec<u8> {
    let format = b"fmt \x10\0\0\0\x03\0\x01\0\x40\x1f\0\0\0\x7d\0\0\x04\0\x20\0";
    let data: Vec<u8> = samples.iter().flat_map(|x| x.to_le_bytes()).collect();
    [magic, b"\0\0\0\0WAVE", before, format, b"data", &data_size.to_le_bytes(), &data].concat()
}

#[test]
fn every_encoding_reads_back() {
    let folder = tempfile::tempdir().unwrap();
    let steps = [
        (Encoding::WavFloat, 0.0),
        (Encoding::Wav16, 2e-5),
        (Encoding::Wav24, 1e-7),
        (Encoding::Flac16, 2e-5),
        (Encoding::Flac24, 1e-7),
    ];
    for ((encoding, step), frames) in
        steps.into_iter().flat_map(|s| [(s, 3), (s, 8193), (s, 10_000)])
    {
        let (audio, path) = (stereo(frames), folder.path().join("a"));
        let mut writer = AudioWriter::create(&path, encoding, (&audio).into()).unwrap();
        writer.write(&audio.excerpt(0..777)).unwrap();
        writer.write(&audio.excerpt(777..frames)).unwrap();
        writer.finish().unwrap();
        let back = unbraid_audio::read(&path).unwrap();
        assert_eq!(back.rate(), 44100);
        for (written, read) in audio.channels().iter().zip(back.channels()) {
            assert!(largest_difference(written, read) <= step, "{encoding:?}");
        }
    }
}

#[test]
fn unusual_wav_headers_give_every_sample() {
    let signal = tone(440.0, 8000, 3001);
    let ds64 = [b"ds64\x1c\0\0\0".as_slice(), &[0; 8], &12004u64.to_le_bytes(), &[0; 12]].concat();
    let files = [
        wave(b"RIFF", b"", 0, &signal),
        wave(b"RIFF", b"", u32::MAX, &signal),
        [wave(b"RIFF", b"odd \x03\0\0\0abc\0", 12004, &signal), b"LIST\0\0\0\0".to_vec()].concat(),
        [wave(b"RF64", &ds64, u32::MAX, &signal), b"LIST\0\0\0\0".to_vec()].concat(),
    ];
    for file in files {
        let recording = open(&file).unwrap();
        assert_eq!(recording.read(0..usize::MAX).unwrap().channels()[0], signal);
        assert_eq!(recording.warnings(), [""; 0]);
    }
}

#[test]
fn a_file_cut_short_warns_with_the_length_read() {
    let recording = open(&wave(b"RIFF", b"", 64000, &[0.1; 4000])).unwrap();
    assert_eq!(recording.frames(), 4000);
    assert!(recording.warnings()[0].contains("read 0.50 s of 2.00 s"));
}

#[test]
fn bad_files_are_named_with_their_fault() {
    let cases = [
        (wave(b"RIFF", b"", 8, &[0.0, f32::NAN]), "is NaN"),
        (wave(b"RIFF", b"", 0, &[]), "no samples"),
        (wave(b"RIFF", b"", 0xF000_0000, &[0.0]), "over the limit"),
        (b"RIFF\0\0\0\0WAVEfm".to_vec(), "inside its header"),
        (b"not a recording at all".to_vec(), "cannot be decoded"),
        (Vec::new(), "empty"),
    ];
    for (file, fault) in cases {
        let message = open(&file).unwrap_err().to_string();
        assert!(message.contains("take.MP3") && message.contains(fault), "{message}");
    }
}

#[test]
fn a_wav_past_four_gibibytes_is_refused_before_it_is_created() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("long.wav");
    let shape = Shape { rate: 44100, channels: 2, frames: 4 * 3600 * 44100, channel_mask: None };
    assert!(Encoding::Wav16.check(&path, shape).is_ok());
    let refused = AudioWriter::create(&path, Encoding::WavFloat, shape);
    assert!(matches!(refused, Err(Error::OverLimit { .. })) && !path.exists());
}

#[test]
fn a_recording_on_disk_reads_like_one_in_memory() {
    let audio = stereo(150_000);
    let mut recording = Recording::on_disk(44100, 2).unwrap();
    recording.append(&audio.excerpt(0..1000)).unwrap();
    assert_eq!(recording.read(10..20).unwrap(), audio.excerpt(10..20));
    recording.append(&audio.excerpt(1000..150_000)).unwrap();
    assert_eq!(recording.read(500..200_000).unwrap(), audio.excerpt(500..150_000));
}

#[test]
fn damage_inside_a_flac_file_does_not_shift_what_follows() {
    let (folder, audio) = (tempfile::tempdir().unwrap(), stereo(40_000));
    let path = folder.path().join("a.flac");
    let mut writer = AudioWriter::create(&path, Encoding::Flac24, (&audio).into()).unwrap();
    writer.write(&audio).and_then(|()| writer.finish()).unwrap();
    let mut bytes = std::fs::read(path).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle..middle + 20].fill(0x55);
    let recording = open(&bytes).unwrap();
    assert!(recording.warnings()[0].contains("read as silence"), "{:?}", recording.warnings());
    let end = recording.read(35_000..40_000).unwrap();
    assert!(largest_difference(&end.channels()[0], &audio.channels()[0][35_000..]) < 1e-6);
}

/// The same 0.4 s in each file: silence, then a burst of 1 kHz from 0.1 s on.
#[test]
fn every_codec_gives_the_burst_at_its_time() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/codecs");
    let files = [
        "burst.mp3",
        "no_header.mp3",
        "aac.m4a",
        "burst.aac",
        "remuxed.m4a",
        "alac.m4a",
        "burst.ogg",
        "burst.aiff",
        "burst.caf",
    ];
    for name in files {
        let recording = Recording::open(format!("{folder}/{name}")).unwrap();
        let mono = recording.read(0..usize::MAX).unwrap().to_mono();
        let onset = mono.iter().position(|sample| sample.abs() > 0.25).unwrap();
        let onset = onset as f64 / f64::from(recording.rate());
        assert!((onset - 0.1).abs() < 0.001, "{name}: {onset}");
        let states_its_length = !matches!(name, "no_header.mp3" | "burst.aac" | "remuxed.m4a");
        let excess = if states_its_length { 0.001 } else { 0.06 };
        assert!(
            (0.399..0.4 + excess).contains(&recording.duration()),
            "{name}: {}",
            recording.duration()
        );
        assert_eq!(recording.warnings().is_empty(), states_its_length, "{name}");
    }
}

#[test]
fn an_aiff_file_cut_short_gives_what_it_has() {
    let whole =
        std::fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/codecs/burst.aiff"))
            .unwrap();
    let recording = open(&whole[..whole.len() / 2]).unwrap();
    assert!(recording.duration() > 0.14 && recording.warnings()[0].contains("of 0.40 s"));
}
