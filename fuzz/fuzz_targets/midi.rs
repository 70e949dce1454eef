#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if bytes.starts_with(b"MThd") || bytes.starts_with(b"RIFF") {
        unbraid_fuzz::read_score(bytes);
        unbraid_fuzz::read_onsets(bytes);
    }
});
