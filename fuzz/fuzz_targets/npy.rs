#![no_main]

use unbraid::pipeline::FactorizeSettings;
use unbraid::{Output, Silent, factorize};
use unbraid_fuzz::scratch_file;

// Without a rank, the job ends once the matrix is read; as templates it may have three dimensions.
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = scratch_file("input.npy", bytes);
    let output = Output::create(&file.with_file_name("output"), "factors", &[]).unwrap();
    let mut settings = FactorizeSettings::default();
    settings.nmf.iterations = 1;
    assert!(factorize(&file, None, None, &settings, &output, &Silent).is_err());
    let data = scratch_file("data.npy", &unbraid_fuzz::npy("<f4", "False", "2, 3", 24));
    let _ = factorize(&data, Some(&file), None, &settings, &output, &Silent);
});
