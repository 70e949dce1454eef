//! The real data that the benchmarks run on.

use nalgebra::DMatrix;
use unbraid_dsp::Stft;
use unbraid_numeric::Factors;
use unbraid_score::{Grid, ModelSettings, NoteModel, Score};

/// The prelude fixture's spectrogram (2048/512 samples at 22.05 kHz, so 1025 bins and about 1300
/// frames), and the score-informed start of Zunner's thesis for it.
///
/// # Panics
/// If the fixture cannot be read.
pub fn prelude() -> (DMatrix<f32>, Factors) {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../fixtures/prelude");
    let audio = unbraid_audio::read(format!("{folder}/mix.flac")).expect("the fixture's sound");
    let score = Score::read(format!("{folder}/notes.csv")).expect("the fixture's notes");
    let stft = Stft::new(2048, 512).expect("a valid window");
    let v = stft.magnitude(audio.channels(), 0..stft.frame_count(audio.frames()), stft.bins());
    let hop = stft.hop() as f64 / f64::from(audio.rate());
    let grid = Grid::new(v.shape(), stft.bin_hz(audio.rate()), hop, 0.0);
    let model =
        NoteModel::new(&score, grid, &ModelSettings::thesis(), |_| 0.0).expect("valid settings");
    (v, Factors::convolutive(model.templates(0.0), model.activations()).expect("matching shapes"))
}
