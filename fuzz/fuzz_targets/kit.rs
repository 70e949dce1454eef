#![no_main]

use unbraid::Kit;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(kit) = Kit::from_bytes(&unbraid_fuzz::safetensors(bytes)) {
        let again = Kit::from_bytes(&kit.to_bytes().unwrap()).unwrap();
        assert_eq!(again.drums(), kit.drums());
    }
});
