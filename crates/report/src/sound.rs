//! The stems' samples as scripts, the one kind of file that a page opened from disk may read.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use unbraid_audio::Recording;
use unbraid_dsp::Audio;

use super::picture::ASSETS;
use unbraid_pipeline::{FileSink, Result};

/// Short enough to load at once when the listener jumps or changes method.
pub(super) const CHUNK_SECONDS: usize = 4;

/// Writes `audio-0.js` and so on, each with `chunk_frames` of every stem in 16 bits.
pub(super) fn write_chunks(
    output: &dyn FileSink,
    stems: &[&Recording],
    chunk_frames: usize,
) -> Result<()> {
    let frames = stems.first().map_or(0, |stem| stem.frames());
    for (index, start) in (0..frames).step_by(chunk_frames).enumerate() {
        let read = |stem: &&Recording| Ok(playable(stem.read(start..start + chunk_frames)?));
        let blocks: Vec<Vec<Vec<f32>>> = stems.iter().map(read).collect::<Result<_>>()?;
        let peak = blocks.iter().flatten().flatten().fold(1e-9f32, |peak, x| peak.max(x.abs()));
        let step = peak / f32::from(i16::MAX);
        let encode = |channel: &Vec<f32>| {
            let words: Vec<[u8; 2]> = channel
                .iter()
                .map(|sample| ((sample / step).round() as i16).to_le_bytes())
                .collect();
            BASE64_STANDARD.encode(words.as_flattened())
        };
        let stem = |channels: &Vec<Vec<f32>>| {
            format!("[\"{}\"]", channels.iter().map(encode).collect::<Vec<_>>().join("\",\""))
        };
        let stems = blocks.iter().map(stem).collect::<Vec<_>>().join(",");
        output.add_file(
            &format!("{ASSETS}/audio-{index}.js"),
            format!("receiveAudio({step:e},[{stems}]);\n").as_bytes(),
        )?;
    }
    Ok(())
}

/// Browsers drop channels that they have no speaker for, so surround is mixed down.
fn playable(audio: Audio) -> Vec<Vec<f32>> {
    if audio.channels().len() > 2 { vec![audio.to_mono()] } else { audio.into_channels() }
}
