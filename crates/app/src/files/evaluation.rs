//! Scoring files against the truth.

use std::fmt;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use unbraid_audio::Recording;
use unbraid_eval::{MAX_SOURCES, Pairing};
use unbraid_score::{Score, drum_part};

use unbraid_pipeline::evaluate::{Activations, Figures, Metric, Scores};
use unbraid_pipeline::evaluate::{ONSET_METRICS, STEM_METRICS, classes, to_json};
use unbraid_pipeline::{evaluate_activations, evaluate_hits, evaluate_stems};
use unbraid_report::Table;

use super::folder::{audio_files, find, read_text, stem};
use crate::{Error, Result};

/// Lengths may differ by this many seconds, as an encoder's padding makes them.
const LENGTH_TOLERANCE: f64 = 0.1;
/// An hour of six drums' activations at 100 frames a second takes a tenth of this.
const MAX_ACTIVATION_BYTES: u64 = 256 << 20;

/// How well files agree with the true ones. It displays as a table.
#[derive(Debug)]
pub struct Evaluation {
    scores: Scores,
    metrics: Vec<Metric>,
    /// The estimate that each stem was paired with, where that was searched for.
    partners: Vec<String>,
    is_of_onsets: bool,
    warnings: Vec<String>,
}

impl Evaluation {
    /// Scores the audio files in the folder `estimate` against those of the same names in
    /// `reference` or, with `permute`, in the pairing with the best SIR. Two audio files are scored
    /// as one stem. NSDR needs `mixture`.
    pub fn of_stems(
        reference: &Path,
        estimate: &Path,
        mixture: Option<&Path>,
        permute: bool,
    ) -> Result<Self> {
        let true_files = stem_files(reference, mixture)?;
        let found_files = stem_files(estimate, mixture)?;
        let paired = if permute || (reference.is_file() && estimate.is_file()) {
            found_files.clone()
        } else {
            pair_by_name(&true_files, &found_files, estimate)?
        };
        let unused = found_files.iter().filter(|file| !paired.contains(file));
        let mut warnings: Vec<String> = unused
            .map(|file| format!("{} has no reference and is not scored", file.display()))
            .collect();

        let paths: Vec<&Path> =
            true_files.iter().chain(&paired).map(PathBuf::as_path).chain(mixture).collect();
        let opened: Vec<_> = paths.par_iter().map(Recording::open).collect();
        let recordings = opened.into_iter().collect::<Result<Vec<_>, _>>()?;
        for (path, recording) in paths.iter().zip(&recordings) {
            warnings.extend(recording.warnings().iter().cloned());
            warnings.extend(check_alike(path, recording, paths[0], &recordings[0])?);
        }
        let recordings: Vec<&Recording> = recordings.iter().collect();
        let (references, others) = recordings.split_at(true_files.len());
        let (estimates, mixed) = others.split_at(paired.len());

        let names: Vec<String> = true_files.iter().map(|file| stem(file)).collect();
        let references: Vec<_> =
            names.iter().map(String::as_str).zip(references.iter().copied()).collect();
        let pairing = if permute { Pairing::BestSir } else { Pairing::InOrder };
        let (scores, order) =
            evaluate_stems(&references, estimates, mixed.first().copied(), pairing)?;
        let partners =
            order.iter().filter(|_| permute).map(|&index| stem(&paired[index])).collect();
        Ok(Self { scores, metrics: STEM_METRICS.into(), partners, is_of_onsets: false, warnings })
    }

    /// Whether `path` is for [`of_stems`](Self::of_stems): a folder, or named like an audio file.
    pub fn holds_stems(path: &Path) -> bool {
        path.is_dir() || unbraid_audio::has_audio_extension(path)
    }

    /// Scores the drum hits in the file `estimate` against those in `reference`, within `window`
    /// seconds. `drums` limits the classes; if it is empty, all that occur are scored.
    pub fn of_onsets(
        reference: &Path,
        estimate: &Path,
        drums: &[String],
        window: f64,
    ) -> Result<Self> {
        let truth = Score::read_onsets(reference)?;
        let found = Score::read_onsets(estimate)?;
        let drums = drum_classes(drums)?;
        let scores = evaluate_hits(&truth, &found, &classes(&drums, &[&truth, &found]), window)?;
        let warnings = [truth.warnings(), found.warnings()].concat();
        Ok(Self {
            scores,
            metrics: ONSET_METRICS.into(),
            partners: Vec::new(),
            is_of_onsets: true,
            warnings,
        })
    }

    /// Foster and Webber's **oracle** F-score of the activations in the file `estimate` (CSV with
    /// the header `time,<drum>,…`), which is told from `reference` when hits happen and how many.
    /// `drums` limits the classes; if it is empty, those of the header are scored.
    pub fn of_activations(reference: &Path, estimate: &Path, drums: &[String]) -> Result<Self> {
        let truth = Score::read_onsets(reference)?;
        let text = read_text(estimate, MAX_ACTIVATION_BYTES)?;
        let activations =
            Activations::parse(&text).map_err(|problem| Error::input(estimate, problem))?;
        let mut drums = drum_classes(drums)?;
        if drums.is_empty() {
            drums.extend(activations.drums().map(str::to_owned));
        }
        let scores = evaluate_activations(&truth, &activations, &classes(&drums, &[]))?;
        let warnings = truth.warnings().to_vec();
        Ok(Self {
            scores,
            metrics: vec![Metric::OracleF],
            partners: Vec::new(),
            is_of_onsets: true,
            warnings,
        })
    }

    /// An object with a member for each stem, or for each drum and `pooled`. What is undefined is
    /// `null`.
    pub fn to_json(&self) -> String {
        let mut members = serde_json::Map::new();
        for (index, (name, figures)) in self.scores.stems.iter().enumerate() {
            let mut member = to_json(figures, &self.metrics);
            if let Some(partner) = self.partners.get(index) {
                member["estimate"] = partner.as_str().into();
            }
            members.insert(name.clone(), member);
        }
        if self.is_of_onsets {
            members.insert("pooled".into(), to_json(&self.scores.overall, &self.metrics));
        }
        format!("{:#}\n", serde_json::Value::Object(members))
    }

    /// What was left out or adjusted, as sentences.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl fmt::Display for Evaluation {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let (heading, whole) =
            if self.is_of_onsets { ("Drum", "pooled") } else { ("Stem", "mean") };
        let has_column =
            |metric: &&Metric| **metric != Metric::Nsdr || self.scores.overall.contains_key(metric);
        let metrics = || self.metrics.iter().filter(has_column);
        let row = |name: String, figures: &Figures| {
            let cells = metrics().map(|metric| metric.format(figures.get(metric).copied()));
            std::iter::once(name).chain(cells).collect()
        };
        let stems = self.scores.stems.iter().enumerate().map(|(index, (name, figures))| {
            row(
                self.partners
                    .get(index)
                    .map_or(name.clone(), |partner| format!("{name} = {partner}")),
                figures,
            )
        });
        let table = Table {
            header: std::iter::once(heading)
                .chain(metrics().map(|metric| metric.label()))
                .map(Into::into)
                .collect(),
            rows: stems.chain([row(whole.into(), &self.scores.overall)]).collect(),
            labels: 1,
            ..Table::default()
        };
        table.fmt(formatter)
    }
}

/// The classes that the user's `labels` stand for.
pub(crate) fn drum_classes(labels: &[String]) -> Result<Vec<String>> {
    let class = |label: &String| {
        let choices = "kick, snare, hihat, toms, cymbals, other";
        let unknown = || {
            Error::conflict("drums", format!("`{label}` is not a drum. The choices are: {choices}"))
        };
        drum_part(label).map(str::to_owned).ok_or_else(unknown)
    };
    labels.iter().map(class).collect()
}

/// The audio in `folder`, but for the mixture if that lies among its stems.
fn stem_files(folder: &Path, mixture: Option<&Path>) -> Result<Vec<PathBuf>> {
    if folder.is_file() {
        return Ok(vec![folder.to_owned()]);
    }
    let mixture = mixture.and_then(|path| path.canonicalize().ok());
    let mut files = audio_files(folder)?;
    files.retain(|file| mixture.is_none() || file.canonicalize().ok() != mixture);
    if !(1..=MAX_SOURCES).contains(&files.len()) {
        let problem =
            format!("holds {} audio files; name a folder of 1 to {MAX_SOURCES} stems", files.len());
        return Err(Error::input(folder, problem));
    }
    match files.iter().find(|file| find(&files, &stem(file)) != Some(file)) {
        Some(duplicate) => Err(Error::input(
            duplicate,
            "names the same stem as a file beside it; remove one of the two",
        )),
        None => Ok(files),
    }
}

fn pair_by_name(
    references: &[PathBuf],
    estimates: &[PathBuf],
    folder: &Path,
) -> Result<Vec<PathBuf>> {
    let partner = |reference: &PathBuf| {
        find(estimates, &stem(reference)).cloned().ok_or_else(|| {
            let name = stem(reference);
            let held = estimates.iter().map(|file| stem(file)).collect::<Vec<_>>().join(", ");
            Error::input(
                folder,
                format!("has no stem `{name}`, only {held}; rename the files, or use `permute`"),
            )
        })
    };
    references.iter().map(partner).collect()
}

/// Refuses a recording that cannot be in step with `model`, and warns of a small difference.
pub(crate) fn check_alike(
    path: &Path,
    recording: &Recording,
    model_path: &Path,
    model: &Recording,
) -> Result<Option<String>> {
    let other = model_path.display();
    if recording.rate() != model.rate() {
        let rate = recording.rate();
        let wanted = model.rate();
        return Err(Error::input(
            path,
            format!("has {rate} Hz, but {other} has {wanted} Hz; resample one of them"),
        ));
    }
    let lengths = format!("has {} samples, but {other} has {}", recording.frames(), model.frames());
    if (recording.duration() - model.duration()).abs() > LENGTH_TOLERANCE {
        return Err(Error::input(path, format!("{lengths}; cut them to the same length")));
    }
    let differs = recording.frames() != model.frames();
    Ok(differs.then(|| format!("{} {lengths}; they are taken to start together", path.display())))
}
