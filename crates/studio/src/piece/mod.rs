//! A piece that is ready to play: its fit, and the user's edits.

mod bars;
mod description;
mod edits;
mod export;
mod fit;
mod stored_edits;

use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex};

use unbraid_pipeline::audio::Recording;
use unbraid_pipeline::dsp::Audio;
use unbraid_pipeline::score::Notation;
use unbraid_pipeline::{Error, Progress, StemShape};

use self::bars::Bars;
pub(crate) use self::description::Summary;
pub(crate) use self::edits::Edits;
use self::fit::Fit;
use crate::refusal::Result;
use crate::store::{Id, RECORDING, Record, SCORE, Store};
use crate::{limits, lock, messages};

/// The share of the work that reading the files is taken to be.
const READING: f64 = 0.05;

pub(crate) struct Piece {
    pub(crate) title: String,
    /// The score, if it is MusicXML.
    pub(crate) musicxml: Option<String>,
    fit: Fit,
    bars: Bars,
    warnings: Vec<String>,
    latest: Mutex<Arc<Revision>>,
    preparing: Mutex<()>,
}

/// The edits as they were after `number` changes.
pub(crate) struct Revision {
    pub(crate) number: u64,
    edits: Edits,
}

impl Piece {
    /// Reads and fits the files in `folder`.
    pub(crate) fn open(
        folder: &Path,
        record: &Record,
        progress: &dyn Progress,
    ) -> Result<Self, Error> {
        progress.checkpoint("reading", 0.0)?;
        let notation = record.score.as_ref().map(|_| Notation::read(folder.join(SCORE)));
        let notation = notation.transpose()?;
        let recording = open_recording(&folder.join(RECORDING))?;
        let fitting = progress.within(READING..1.0);
        let (fit, bars) = match &notation {
            Some(notation) => Fit::of_score(&recording, notation, record.force, &fitting)?,
            None => Fit::of_drums(&recording, &fitting)?,
        };
        let (edits, lost) = Edits::restore(&record.edits, &fit);
        let of_score = notation.iter().flat_map(|notation| notation.score.warnings());
        let warnings = recording.warnings().iter().chain(of_score).chain(fit.warnings());
        let warnings = warnings.map(|warning| messages::reword(warning, folder, record));
        Ok(Self {
            title: record.title.clone(),
            warnings: warnings.chain(lost).collect(),
            musicxml: notation.and_then(|notation| notation.musicxml),
            fit,
            bars,
            latest: Arc::new(Revision { number: record.revision, edits }).into(),
            preparing: Mutex::default(),
        })
    }

    /// Does the work that requests for the sound from `frame` on would otherwise wait for.
    pub(crate) fn prepare(&self, frame: usize, progress: &dyn Progress) {
        if let Fit::Drums { fit, .. } = &self.fit
            && let Ok(_preparing) = self.preparing.try_lock()
        {
            // Such a request tries again, and reports any error.
            fit.prepare(frame, progress).ok();
        }
    }

    pub(crate) fn shape(&self) -> StemShape {
        self.fit.shape()
    }

    /// In seconds.
    pub(crate) fn duration(&self) -> f64 {
        self.fit.duration()
    }

    /// With the selection, which is the last.
    pub(crate) fn stem_count(&self) -> usize {
        self.fit.selection() + 1
    }

    pub(crate) fn latest(&self) -> Arc<Revision> {
        lock(&self.latest).clone()
    }

    /// Stores `edits` as those of the piece `id`, and only then lets them be heard.
    pub(crate) fn edit(&self, edits: Edits, store: &Store, id: &Id) -> Result<Arc<Revision>> {
        self.fit.check(&edits)?;
        let mut latest = lock(&self.latest);
        let number = store.update(id, |record| {
            record.edits = edits.to_stored(&self.fit);
            record.revision = record.revision.saturating_add(1);
            record.revision
        })?;
        *latest = Arc::new(Revision { number, edits });
        Ok(latest.clone())
    }

    /// Those of `frames` that exist, of all stems. They add up to the recording.
    pub(crate) fn stems(&self, revision: &Revision, frames: Range<usize>) -> Result<Vec<Audio>> {
        Ok(self.fit.stems(&revision.edits, frames)?)
    }
}

fn open_recording(path: &Path) -> Result<Recording, Error> {
    let recording = Recording::open(path)?;
    if recording.duration() <= f64::from(limits::SECONDS) {
        return Ok(recording);
    }
    let problem = format!(
        "a length of {:.0} minutes is over the studio's limit of {}; cut it into pieces",
        (recording.duration() / 60.0).ceil(),
        limits::SECONDS / 60
    );
    Err(Error::input(path, problem))
}
