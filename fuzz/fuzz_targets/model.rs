#![no_main]

use unbraid::pipeline::TrainedModel;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(model) = TrainedModel::from_bytes(&unbraid_fuzz::safetensors(bytes)) {
        let again = TrainedModel::from_bytes(&model.to_bytes().unwrap()).unwrap();
        assert_eq!(again.epochs_done(), model.epochs_done());
    }
});
