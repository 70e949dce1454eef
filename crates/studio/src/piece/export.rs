//! A piece with its edits, as files for other programs.

use std::fs::{self, File};
use std::io::{self, BufReader, Seek};
use std::path::{Path, PathBuf};

use unbraid_pipeline::audio::{AudioWriter, Encoding};
use unbraid_pipeline::distinct_file_names;
use unbraid_pipeline::{Error, StemShape};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::Piece;
use super::fit::Fit;
use crate::refusal::{Refusal, Result};

/// Samples over all stems and channels that are rendered at a time.
const BLOCK_SAMPLES: usize = 1 << 23;
/// Beats per minute of a score's MIDI: the format's default. It changes no note's time.
const MIDI_TEMPO: f64 = 120.0;

impl Piece {
    /// A zip archive, in an unnamed file, of a float WAV file for each stem that has sound. It uses
    /// the empty folder `scratch`, and gives up once the archive is not `wanted`.
    pub(crate) fn stem_archive(&self, scratch: &Path, wanted: impl Fn() -> bool) -> Result<File> {
        let mut archive = ZipWriter::new(tempfile::tempfile_in(scratch)?);
        // Float samples hardly shrink.
        let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        for (name, path) in self.write_stems(scratch, wanted)? {
            archive.start_file(name, stored).map_err(io::Error::from)?;
            io::copy(&mut BufReader::with_capacity(1 << 20, File::open(&path)?), &mut archive)?;
            fs::remove_file(path)?;
        }
        let mut file = archive.finish().map_err(io::Error::from)?;
        file.rewind()?;
        Ok(file)
    }

    /// Gives each file's name for the user, and its path.
    fn write_stems(
        &self,
        folder: &Path,
        wanted: impl Fn() -> bool,
    ) -> Result<Vec<(String, PathBuf)>> {
        let revision = self.latest();
        let StemShape { channels, frames, .. } = self.shape();
        let stems = self.describe_stems(&revision);
        let names = distinct_file_names(&Vec::from_iter(stems.iter().map(|stem| stem.name)));
        let mut files = Vec::new();
        let mut writers = Vec::new();
        for index in (0..stems.len()).filter(|&index| !stems[index].empty) {
            let name = format!("{}.wav", names[index]);
            let path = folder.join(&name);
            let writer = AudioWriter::create(&path, Encoding::WavFloat, self.shape());
            writers.push((index, writer.map_err(Error::from)?));
            files.push((name, path));
        }
        let block = BLOCK_SAMPLES / (stems.len() * channels);
        for start in (0..frames).step_by(block) {
            wanted().then_some(()).ok_or(Error::Interrupted)?;
            let sounds = self.stems(&revision, start..start + block)?;
            for (index, writer) in &mut writers {
                writer.write(&sounds[*index]).map_err(Error::from)?;
            }
        }
        writers.into_iter().try_for_each(|(_, writer)| writer.finish()).map_err(Error::from)?;
        Ok(files)
    }

    /// The notes as they are played, or the hits on their beats.
    pub(crate) fn midi(&self) -> Result<Vec<u8>> {
        let edits = &self.latest().edits;
        let midi = match &self.fit {
            Fit::Score(fit) => {
                let mut notes = fit.notes().notes().to_vec();
                let parts = edits.parts_of_notes(fit.notes());
                notes.iter_mut().zip(parts).for_each(|(note, part)| note.part = part);
                fit.notes().with_notes(notes).to_midi(MIDI_TEMPO)
            }
            Fit::Drums { fit, beats } => fit.edited_hits(&edits.of_hits())?.to_midi_on(&beats.grid),
        };
        Ok(midi.map_err(Error::from)?)
    }

    /// The drum chart as MusicXML.
    pub(crate) fn chart(&self) -> Result<String> {
        let Fit::Drums { fit, beats } = &self.fit else {
            return Err(Refusal::not_found("only a piece without a score has a drum chart"));
        };
        Ok(fit.edited_hits(&self.latest().edits.of_hits())?.to_drum_chart(&beats.grid, &self.title))
    }
}
