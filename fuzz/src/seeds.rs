//! Writes the first inputs of each target into `corpus/`: small files that its reader accepts.

use std::error::Error;
use std::path::Path;

// The instrumented crates call into libFuzzer, so it is linked here too.
use libfuzzer_sys as _;
use unbraid::audio::Recording;
use unbraid::dsp::Audio;
use unbraid::score::Score;
use unbraid::{SeparateSettings, Settings, Silent, train};
use unbraid_fuzz::npy;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const MUSICXML: &str = include_str!("../seeds/duo.musicxml");
const NOTE_LISTS: [&str; 4] = [
    "start,end,pitch,velocity,part\n0,0.3,45,64,left\n0.1,0.3,57,90,right\n",
    "Title\nStart (ms);Duration;Pitch;Velocity;Instrument;voice\n0,5;1;C#4;0,7;\"Violin\";1\n",
    "0.5\t1.0\tC4\n\\\t100\t900\n1:02.5\t1:03\tE4\n",
    "0.5,277.18,0.75,0.7,piano\n2.5,130.81,0.5,0.5,piano\n",
];
const ONSETS: [&str; 5] = [
    "time,part,velocity\n0.5,kick,90\n1.25,open hi-hat,30\n",
    "0.5 \t KD \n1.25 \t SDG \n",
    "0.5 36 100\n1 38 20\n",
    "<r><transcription><event><onsetSec>1</onsetSec><instrument>HH</instrument></event></transcription></r>",
    "<sv><data><model sampleRate='44100'/><dataset><point frame='9' label='KD'/></dataset></data></sv>",
];

fn main() -> Result<()> {
    let configs = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../configs"))?;
    let configs = configs.filter_map(|entry| std::fs::read(entry.ok()?.path()).ok());
    write("audio", audio_files()?)?;
    write("note_list", NOTE_LISTS)?;
    write("onsets", ONSETS)?;
    write("midi", midi_files()?)?;
    write("musicxml", [MUSICXML.as_bytes(), include_bytes!("../seeds/duo.mxl")])?;
    for (target, extension) in
        [("midi", "mid"), ("musicxml", "musicxml"), ("note_list", "csv"), ("note_list", "txt")]
    {
        copy_sample_scores(target, extension)?;
    }
    write("npy", [npy("<f4", "False", "2, 3", 24), npy(">f8", "True", "2, 2, 2", 64)])?;
    write("kit", [kit()?])?;
    write("config", configs)?;
    write("model", models()?)
}

fn write(target: &str, inputs: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Result<()> {
    let folder = Path::new("corpus").join(target);
    std::fs::create_dir_all(&folder)?;
    for (index, input) in inputs.into_iter().enumerate() {
        std::fs::write(folder.join(format!("seed-{index}")), input)?;
    }
    Ok(())
}

fn copy_sample_scores(target: &str, extension: &str) -> Result<()> {
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../fixtures/scores"))? {
        let entry = entry?;
        if entry.path().extension().is_some_and(|own| own == extension) {
            std::fs::copy(entry.path(), Path::new("corpus").join(target).join(entry.file_name()))?;
        }
    }
    Ok(())
}

fn audio_files() -> Result<Vec<Vec<u8>>> {
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("../fixtures");
    let mut files = Vec::new();
    for folder in ["codecs", "containers"] {
        for entry in std::fs::read_dir(fixtures.join(folder))? {
            files.push(std::fs::read(entry?.path())?);
        }
    }
    let wave = tempfile::NamedTempFile::new()?;
    unbraid::audio::write_wav(&stroke(200)?, wave.path())?;
    files.push(std::fs::read(wave.path())?);
    Ok(files)
}

fn midi_files() -> Result<Vec<Vec<u8>>> {
    let midi = |text: &str| Score::from_bytes(text.as_bytes(), "seed")?.to_midi(100.0);
    let plain = midi(NOTE_LISTS[0])?;
    let rmid = [b"RIFF\0\0\0\0RMIDdata", &(plain.len() as u32).to_le_bytes()[..], &plain].concat();
    Ok(vec![midi(MUSICXML)?, plain, rmid])
}

fn stroke(samples: usize) -> Result<Audio> {
    let sample = |n| (n as f32 * 0.17).sin() * (-(n as f32) / 200.0).exp();
    Ok(Audio::mono_signal(8000, (0..samples).map(sample).collect())?)
}

fn kit() -> Result<Vec<u8>> {
    let folder = tempfile::tempdir()?;
    unbraid::audio::write_wav(&stroke(200)?, folder.path().join("kick.wav"))?;
    Ok(unpack(&unbraid::read_kit(folder.path())?.0.to_bytes()?))
}

fn models() -> Result<Vec<Vec<u8>>> {
    let recording = Recording::from(stroke(2400)?);
    let score = Score::from_bytes(NOTE_LISTS[0].as_bytes(), "seed")?;
    let model = |method: &str| {
        let settings = SeparateSettings::parse_toml(&format!(
            "method = '{method}'\naligned = true\nstft = {{ window = 0.01, hop = 0.005 }}\n\
             nmf = {{ iterations = 1, loss = 'kl' }}\nnae = {{ epochs = 1, pretraining_epochs = 0, width = 0 }}"
        ))?;
        let pieces = std::iter::once(Ok((&recording, &score)));
        Ok(unpack(&train(pieces, &settings, None, &Silent)?.model.to_bytes()?))
    };
    ["nmf", "nae", "cae", "deep-nae"].into_iter().map(model).collect()
}

/// The short form that [`unbraid_fuzz::safetensors`] takes, with every number 1.
fn unpack(file: &[u8]) -> Vec<u8> {
    let (length, rest) = file.split_first_chunk().expect("a safetensors file starts with a length");
    let header = &rest[..u64::from_le_bytes(*length) as usize];
    [header, &[0], &1f32.to_le_bytes()].concat()
}
