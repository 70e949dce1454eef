//! Stems as audio files.

use rayon::prelude::*;
use unbraid_audio::{AudioWriter, Encoding, Recording};
use unbraid_dsp::Audio;

use crate::{Error, Output, Result, StemSink};
use unbraid_pipeline::StemShape;
use unbraid_pipeline::distinct_file_names;

/// The largest sample that 16 bits hold.
const FULL_SCALE: f32 = 32767.0 / 32768.0;

/// Writes each stem to a file of an [`Output`], under a safe form of its name.
///
/// Integer encodings share one gain against clipping, so the stems keep their balance. The gain
/// is known only at the end, and until then they are buffered in temporary files.
pub struct StemFiles<'a> {
    output: &'a Output,
    prefix: String,
    encoding: Encoding,
    stems: Vec<StemFile>,
    peak: f32,
    /// Whether the stems are scaled down if they exceed full scale.
    limits_peak: bool,
}

struct StemFile {
    file: String,
    writer: AudioWriter,
    buffer: Option<Recording>,
}

impl<'a> StemFiles<'a> {
    /// Writes into `subfolder` of `output`, or directly into it if that is empty.
    pub fn new(output: &'a Output, subfolder: &str, encoding: Encoding) -> Self {
        let prefix = if subfolder.is_empty() { String::new() } else { format!("{subfolder}/") };
        let limits_peak = encoding != Encoding::WavFloat;
        Self { output, prefix, encoding, stems: Vec::new(), peak: 0.0, limits_peak }
    }

    /// Keeps floating-point files within full scale too, since players clip what exceeds it.
    pub fn within_full_scale(self) -> Self {
        Self { limits_peak: true, ..self }
    }

    /// Completes the files, and returns the gain that was applied: 1 unless a stem would clip.
    pub fn finish(self) -> Result<f32> {
        let gain = if self.peak > 1.0 { FULL_SCALE / self.peak } else { 1.0 };
        self.stems.into_par_iter().try_for_each(|StemFile { file, mut writer, buffer }| {
            let named = |error| with_final_path(error, self.output, &file);
            for block in buffer.iter().flat_map(Recording::blocks) {
                let mut block = block?;
                block.scale(gain);
                writer.write(&block).map_err(named)?;
            }
            writer.finish().map_err(named)
        })?;
        Ok(gain)
    }
}

impl StemSink for StemFiles<'_> {
    fn begin(&mut self, names: &[String], shape: StemShape) -> Result<()> {
        for safe_name in distinct_file_names(names) {
            let file = format!("{}{safe_name}.{}", self.prefix, self.encoding.extension());
            let staged = self.output.stage(&file)?;
            let writer = AudioWriter::create(staged, self.encoding, shape)
                .map_err(|error| with_final_path(error, self.output, &file))?;
            let buffer = self
                .limits_peak
                .then(|| Recording::on_disk(shape.rate, shape.channels))
                .transpose()?;
            self.stems.push(StemFile { file, writer, buffer });
        }
        Ok(())
    }

    fn write(&mut self, blocks: &[Audio]) -> Result<()> {
        let peaks = self.stems.par_iter_mut().zip(blocks).map(|(stem, block)| {
            let Some(buffer) = &mut stem.buffer else {
                let named = |error| with_final_path(error, self.output, &stem.file);
                return stem.writer.write(block).map(|()| 0.0).map_err(named);
            };
            buffer.append(block)?;
            Ok(block.peak())
        });
        self.peak = peaks.collect::<Result<Vec<_>>>()?.into_iter().fold(self.peak, f32::max);
        Ok(())
    }
}

/// Names the file that the user asked for, not the one in the staging folder.
fn with_final_path(mut error: unbraid_audio::Error, output: &Output, file: &str) -> Error {
    use unbraid_audio::Error::{OverLimit, Write};
    if let Write { path, .. } | OverLimit { path, .. } = &mut error {
        *path = output.destination(file);
    }
    error.into()
}
