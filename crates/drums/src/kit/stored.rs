//! A kit as one file: a versioned safetensors archive with a tensor for each stroke.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};
use unbraid_nae::Archive;

use super::limits::{MAX_FILE_BYTES, MAX_SOUNDS, MAX_STROKE_SAMPLES, MAX_STROKES};
use super::{Kit, Sound, check_labels};
use crate::{KitFault, Result};

const SECTION: &str = "kit";
/// Far above full scale, and far below where a spectrum's power overflows.
const MAX_SAMPLE: f32 = 1e6;

#[derive(Serialize, Deserialize)]
struct Entry {
    label: String,
    /// Samples in each stroke.
    strokes: Vec<usize>,
}

impl Kit {
    /// The kit as the contents of one file.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut archive = Archive::default();
        let mut entries = Vec::new();
        for (index, Sound { label, strokes }) in self.sounds.iter().enumerate() {
            entries.push(Entry {
                label: label.clone(),
                strokes: strokes.iter().map(Vec::len).collect(),
            });
            for (number, stroke) in strokes.iter().enumerate() {
                let samples = DMatrix::from_column_slice(stroke.len(), 1, stroke);
                archive.set_tensor(&tensor_name(index, number), vec![samples]);
            }
        }
        let bytes = archive.set_section(SECTION, &entries).and_then(|()| archive.to_bytes());
        Ok(bytes.map_err(|error| KitFault::Unsavable { cause: cause(error) })?)
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Ok(parse(bytes)?)
    }
}

fn parse(bytes: &[u8]) -> Result<Kit, KitFault> {
    let damaged = |cause: String| KitFault::Malformed { cause };
    let refusal = |error| match error {
        unbraid_nae::Error::NewerVersion { found, known } => {
            KitFault::NewerVersion { found, known }
        }
        other => damaged(cause(other)),
    };
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(damaged(format!("it is larger than {} MB", MAX_FILE_BYTES >> 20)));
    }
    let archive = Archive::from_bytes(bytes).map_err(refusal)?;
    let entries: Vec<Entry> = archive.section(SECTION).map_err(refusal)?;
    let labels: Vec<_> =
        entries.iter().take(MAX_SOUNDS + 1).map(|entry| entry.label.as_str()).collect();
    check_labels(&labels)?;
    let mut sounds = Vec::new();
    for (index, Entry { label, strokes: lengths }) in entries.into_iter().enumerate() {
        if !(1..=MAX_STROKES).contains(&lengths.len()) {
            return Err(damaged(format!("{label:?} must have 1 to {MAX_STROKES} strokes")));
        }
        let mut strokes = Vec::new();
        for (number, length) in lengths.into_iter().enumerate() {
            let stroke =
                &archive.tensor(&tensor_name(index, number), 1, (length, 1)).map_err(refusal)?[0];
            if length > MAX_STROKE_SAMPLES || !(1e-6..MAX_SAMPLE).contains(&stroke.amax()) {
                return Err(damaged(format!(
                    "a stroke of {label:?} is too long, too loud or silent"
                )));
            }
            strokes.push(stroke.as_slice().to_vec());
        }
        sounds.push(Sound { label, strokes });
    }
    Ok(Kit { sounds })
}

fn tensor_name(sound: usize, stroke: usize) -> String {
    format!("stroke.{sound}.{stroke}")
}

/// The archive's own messages speak of models.
fn cause(error: unbraid_nae::Error) -> String {
    match error {
        unbraid_nae::Error::Malformed(cause) => cause,
        other => other.to_string(),
    }
}
