#![no_main]

use unbraid::audio::Recording;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(audio) = Recording::from_bytes("input", bytes).and_then(Recording::into_audio) {
        assert!(audio.channels().iter().all(|channel| channel.len() == audio.frames()));
        assert!(audio.frames() > 0 && audio.channels().iter().flatten().all(|x| x.is_finite()));
    }
});
