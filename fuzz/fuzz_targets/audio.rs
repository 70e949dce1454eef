#![no_main]

use unbraid::dsp::Audio;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok((audio, _)) = Audio::from_bytes("input", bytes) {
        assert!(audio.channels().iter().all(|channel| channel.len() == audio.frames()));
        assert!(audio.frames() > 0 && audio.channels().iter().flatten().all(|x| x.is_finite()));
    }
});
