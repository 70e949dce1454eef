//! Decoding with no file.

use unbraid_audio::{Error, Recording};

fn fixture(name: &str) -> String {
    format!("{}/../../fixtures/codecs/{name}", env!("CARGO_MANIFEST_DIR"))
}

#[test]
fn bytes_and_streams_decode_like_the_file() {
    for name in ["burst.mp3", "aac.m4a", "burst.aac", "burst.ogg", "burst.aiff", "burst.caf"] {
        let file = Recording::open(fixture(name)).unwrap();
        let bytes = std::fs::read(fixture(name)).unwrap();
        let stream = Recording::from_reader(name, bytes.as_slice()).unwrap();
        let recording = Recording::from_bytes(name, bytes).unwrap();
        let warnings = recording.warnings().to_vec();
        let audio = recording.into_audio().unwrap();
        assert_eq!(warnings.len(), file.warnings().len(), "{name}");
        assert!(warnings.iter().all(|warning| warning.starts_with(name)));
        assert_eq!(stream.warnings(), warnings);
        assert_eq!(stream.into_audio().unwrap(), audio, "{name}");
        assert_eq!(file.into_audio().unwrap(), audio, "{name}");
    }
}

#[test]
fn bytes_that_need_ffmpeg_are_refused_under_their_name() {
    let error = Recording::from_bytes("song", std::fs::read(fixture("burst.wma")).unwrap());
    let error = error.unwrap_err();
    assert!(matches!(error, Error::NotBuiltIn { .. }) && error.to_string().starts_with("song: "));
}
