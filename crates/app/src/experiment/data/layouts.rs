//! The general layouts: a folder for each piece, solos mixed in pairs, and audio beside MIDI.

use std::path::{Path, PathBuf};

use super::config::DataConfig;
use super::track::{Files, MAX_TRACKS, Track};
use crate::experiment::task::Task;
use crate::files::folder::{audio_files, entries, find, has_extension, name, stem};
use crate::{Error, Result};

const MIXES: [&str; 3] = ["mix", "mixture", "drums"];
const NOTES: [&str; 3] = ["notes", "performance", "score"];
const SAARLAND_AUDIO: [&str; 2] = ["wav_22050_mono", "wav_44100_stereo"];
const HITS: [&str; 1] = ["onsets"];

/// `folder` is one piece if it holds a mix, and otherwise each folder in it is.
pub(super) fn pieces(folder: &Path, config: &DataConfig, task: Task) -> Result<Vec<Track>> {
    let mixes = config.mix.as_deref().map_or(MIXES.to_vec(), |mix| vec![mix]);
    let usual_notes = if task == Task::Drums { &HITS[..] } else { &NOTES };
    let piece = |folder: &Path| {
        let mix = first_of(folder, &audio_files(folder)?, &mixes)?;
        let notes = match (&config.notes, task) {
            (_, Task::Blind) => None,
            (Some(notes), _) => Some(first_of(folder, &entries(folder)?, &[notes])?),
            (None, Task::Drums) => first_of(folder, &entries(folder)?, usual_notes).ok(),
            (None, Task::Separate) => Some(first_of(folder, &entries(folder)?, usual_notes)?),
        };
        let stems = named_audio(folder, "stems")?;
        let strokes = named_audio(folder, "hits")?;
        Ok(Files { mix: Some(mix), stems, notes: notes.into_iter().collect(), strokes })
    };
    if first_of(folder, &audio_files(folder)?, &mixes).is_ok() || folder.join("stems").is_dir() {
        let full_path = folder.canonicalize().unwrap_or_else(|_| folder.to_owned());
        return Ok(vec![Track::new(name(&full_path), piece(folder))]);
    }
    let folders = entries(folder)?.into_iter().filter(|path| path.is_dir());
    Ok(folders.map(|folder| Track::new(name(&folder), piece(&folder))).collect())
}

/// With `one_of_each`, only the pairs in which exactly one name contains it.
pub(super) fn solo_pairs(folder: &Path, one_of_each: Option<&str>) -> Result<Vec<Track>> {
    let solos: Vec<_> = audio_files(folder)?.into_iter().map(|path| (stem(&path), path)).collect();
    if solos.len() * solos.len().saturating_sub(1) / 2 > MAX_TRACKS {
        let problem = format!(
            "{} solos make more than the limit of {MAX_TRACKS} pairs; use fewer",
            solos.len()
        );
        return Err(Error::input(folder, problem));
    }
    let is_wanted = |first: &str, second: &str| {
        one_of_each.map(str::to_lowercase).is_none_or(|part| {
            first.to_lowercase().contains(&part) != second.to_lowercase().contains(&part)
        })
    };
    let mut tracks = Vec::new();
    for (index, first) in solos.iter().enumerate() {
        for second in solos[index + 1..].iter().filter(|second| is_wanted(&first.0, &second.0)) {
            let files = Files { stems: vec![first.clone(), second.clone()], ..Files::default() };
            tracks.push(Track::new(format!("{} + {}", first.0, second.0), Ok(files)));
        }
    }
    if let Some(part) = one_of_each.filter(|_| tracks.is_empty()) {
        let problem = format!(
            "needs solos with and without `{part}` in their names; check `data.one_of_each_pair`"
        );
        return Err(Error::input(folder, problem));
    }
    Ok(tracks)
}

/// `Name.wav`, or any other audio, beside `Name.mid`. If there is a folder `midi`, as in version 2
/// of Saarland Music Data, the audio is in the folder `mix` beside it.
pub(super) fn aligned_midi(root: &Path, mix: Option<&str>) -> Result<Vec<Track>> {
    let mut subfolders = entries(root)?;
    subfolders.retain(|path| path.is_dir());
    let (folder, audio_folder) = match find(&subfolders, "midi") {
        Some(midi) if audio_files(root)?.is_empty() => {
            let names = mix.map_or(SAARLAND_AUDIO.to_vec(), |mix| vec![mix]);
            (midi.as_path(), first_of(root, &subfolders, &names)?)
        }
        _ => (root, root.to_owned()),
    };
    let mut midi = entries(folder)?;
    midi.retain(|path| has_extension(path, &["mid", "midi"]));
    // Where a piece comes in several formats, the lossless one is taken.
    let mut recordings = audio_files(&audio_folder)?;
    recordings.sort_by_key(|path| (stem(path), !has_extension(path, &["wav", "flac"])));
    recordings.dedup_by_key(|path| stem(path));
    let track = |mix: PathBuf| {
        let name = stem(&mix);
        let notes = first_of(folder, &midi, &[&name]);
        Track::new(
            name,
            notes.map(|notes| Files { mix: Some(mix), notes: vec![notes], ..Files::default() }),
        )
    };
    Ok(recordings.into_iter().map(track).collect())
}

/// The one of `paths`, which lie in `folder`, that has the earliest of `names`.
pub(super) fn first_of(folder: &Path, paths: &[PathBuf], names: &[&str]) -> Result<PathBuf> {
    names.iter().find_map(|name| find(paths, name)).cloned().ok_or_else(|| {
        let names = names.join("` or `");
        Error::input(
            folder,
            format!("lacks `{names}`; add it, or check `data.mix` and `data.notes`"),
        )
    })
}

/// The audio in a subfolder that may be absent, by name.
fn named_audio(folder: &Path, subfolder: &str) -> Result<Vec<(String, PathBuf)>> {
    let files =
        find(&entries(folder)?, subfolder).map_or(Ok(Vec::new()), |folder| audio_files(folder))?;
    Ok(files.into_iter().map(|path| (stem(&path), path)).collect())
}
