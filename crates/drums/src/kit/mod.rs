//! The user's own drums, as recorded strokes.

pub(crate) mod limits;
mod stored;
mod strokes;

use std::borrow::Borrow;
use std::collections::BTreeSet;

use unbraid_audio::Recording;
use unbraid_score::drum_part;

pub use self::limits::MAX_FILE_BYTES;
use self::limits::{MAX_DRUMS, MAX_SECONDS, MAX_SOUNDS, RATE};
use crate::{Error, KitFault, Result};

/// A recording that needs more gain than this to reach the standard level is raised to it. Others
/// keep their levels, and so the balance between a drum's strokes. Set by hand.
const FAINT_GAIN: f32 = 100.0;

/// Single strokes on the drums of one kit, from which templates are made for any recording.
#[derive(Clone, Debug, PartialEq)]
pub struct Kit {
    pub(crate) sounds: Vec<Sound>,
}

/// The strokes of one file.
#[derive(Clone, Debug, PartialEq)]
pub struct Sound {
    /// The name of the file or of its folder, which names the drum.
    pub(crate) label: String,
    /// Mono at [`RATE`], each from its attack on.
    pub(crate) strokes: Vec<Vec<f32>>,
}

impl Sound {
    /// The first strokes in `recording`, which is of the drum that `label` names.
    pub fn cut(label: &str, recording: &Recording) -> Result<Self> {
        let refusal = |fault| Error::Recording { label: label.to_owned(), fault };
        if recording.duration() > MAX_SECONDS {
            return Err(refusal(KitFault::TooLong { seconds: recording.duration() }));
        }
        let normalised = recording.normalised()?;
        let recording = if normalised.gain() > FAINT_GAIN { &normalised } else { recording };
        let strokes = strokes::cut(&recording.downmix(RATE)?);
        if strokes.is_empty() {
            return Err(refusal(KitFault::Silent));
        }
        Ok(Self { label: label.to_owned(), strokes })
    }
}

/// A kit of `sounds`, for a caller that opens their recordings one by one.
pub fn assemble(sounds: Vec<Sound>) -> Result<Kit> {
    check_labels(&sounds.iter().map(|sound| sound.label.as_str()).collect::<Vec<_>>())?;
    Ok(Kit { sounds })
}

impl Kit {
    /// A kit from recordings of single strokes, one or many to a recording. Each has a label that
    /// names its drum, such as `kick`, `Snare 2` or `cowbell`.
    pub fn from_samples(
        samples: impl IntoIterator<Item = (impl AsRef<str>, impl Borrow<Recording>)>,
    ) -> Result<Self> {
        let sounds =
            samples.into_iter().map(|(label, sample)| Sound::cut(label.as_ref(), sample.borrow()));
        assemble(sounds.collect::<Result<_>>()?)
    }
}

/// Refuses a kit whose recordings would have these `labels`.
pub fn check_labels(labels: &[&str]) -> Result<(), KitFault> {
    let drums: BTreeSet<_> = labels.iter().map(|label| drum_name(label)).collect();
    if labels.is_empty() {
        return Err(KitFault::Empty);
    }
    if labels.len() > MAX_SOUNDS || drums.len() > MAX_DRUMS {
        return Err(KitFault::TooLarge { recordings: labels.len(), drums: drums.len() });
    }
    match labels.iter().find(|label| drum_name(label).is_empty()) {
        Some(&label) => Err(KitFault::Unnamed { label: label.to_owned() }),
        None => Ok(()),
    }
}

/// The stem that a kit's file or folder belongs to: `Snare 2` to `snare`, `Djembe_03` to `djembe`.
pub(crate) fn drum_name(label: &str) -> String {
    match drum_part(label) {
        Some(part) if part != "other" => part.into(),
        _ => label.trim_end_matches(|c: char| !c.is_alphabetic()).trim().to_lowercase(),
    }
}
