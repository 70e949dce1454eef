//! The layouts of the public drum data sets.

use std::path::{Path, PathBuf};

use unbraid_score::drum_part;

use super::layouts::first_of;
use super::track::{Files, Track};
use crate::Result;
use crate::files::folder::{audio_files, entries, find, name, stem};

/// `audio/X#MIX.wav` with stems `X#KD.wav` and strokes `X#KD#train.wav`; the hits are in
/// `annotation_xml/X#MIX.xml` or else in one `annotation_svl/X#KD.svl` per drum. `#MIX` may
/// be left out of either name.
pub(super) fn idmt(root: &Path) -> Result<Vec<Track>> {
    const DRUMS: [(&str, &str); 3] = [("kick", "KD"), ("snare", "SD"), ("hihat", "HH")];
    let audio = audio_files(&root.join("audio"))?;
    let [xml, svl] = ["annotation_xml", "annotation_svl"]
        .map(|name| entries(&root.join(name)).unwrap_or_default());
    let track = |mix: &PathBuf| {
        let file = stem(mix);
        let (name, role) = file.split_once('#').unwrap_or((&file, "MIX"));
        let name = role.eq_ignore_ascii_case("MIX").then(|| name.to_owned())?;
        let per_drum = |paths: &[PathBuf], suffix: &str| -> Vec<(String, PathBuf)> {
            let file = |&(drum, code): &(&str, &str)| {
                Some((drum.into(), find(paths, &format!("{name}#{code}{suffix}"))?.clone()))
            };
            DRUMS.iter().filter_map(file).collect()
        };
        let layers: Vec<PathBuf> = per_drum(&svl, "").into_iter().map(|(_, path)| path).collect();
        let notes =
            match first_of(&root.join("annotation_xml"), &xml, &[&format!("{name}#MIX"), &name]) {
                Err(_) if !layers.is_empty() => Ok(layers),
                found => found.map(|path| vec![path]),
            };
        let stems = per_drum(&audio, "");
        let strokes = per_drum(&audio, "#train");
        Some(Track::new(
            name,
            notes.map(|notes| Files { mix: Some(mix.clone()), stems, notes, strokes }),
        ))
    };
    Ok(audio.iter().filter_map(track).collect())
}

/// `drummer_N/audio/<mix>/X.wav` and `drummer_N/annotation/X.txt`. The recordings named
/// `NNN_hits_<drum>_…` are not tracks, but the strokes of that drummer's kit.
pub(super) fn enst(root: &Path, mix: &str) -> Result<Vec<Track>> {
    let mut tracks = Vec::new();
    for drummer in entries(root)?.iter().filter(|path| name(path).starts_with("drummer_")) {
        let annotations = drummer.join("annotation");
        let texts = entries(&annotations)?;
        let (hits, played): (Vec<_>, Vec<_>) = audio_files(&drummer.join("audio").join(mix))?
            .into_iter()
            .partition(|path| stem(path).contains("_hits_"));
        let stroke = |path: PathBuf| {
            let drum = drum_part(stem(&path).split('_').nth(2)?)?;
            ["kick", "snare", "hihat"].contains(&drum).then(|| (drum.to_owned(), path))
        };
        let strokes: Vec<_> = hits.into_iter().filter_map(stroke).collect();
        for path in played {
            let track = format!("{} {}", name(drummer), stem(&path));
            let files = first_of(&annotations, &texts, &[&stem(&path)]).map(|notes| Files {
                mix: Some(path),
                notes: vec![notes],
                strokes: strokes.clone(),
                ..Files::default()
            });
            tracks.push(Track::new(track, files));
        }
    }
    Ok(tracks)
}

/// `audio/<mix>/X_Drum.wav` (or `X_MIX.wav`) and `annotations/class/X_class.txt`, in `root` or in
/// its folder `MDB Drums`.
pub(super) fn mdb(root: &Path, mix: &str) -> Result<Vec<Track>> {
    let root = find(&entries(root)?, "MDB Drums").map_or(root, PathBuf::as_path).to_owned();
    let annotations = root.join("annotations").join("class");
    let texts = entries(&annotations)?;
    let track = |mix: PathBuf| {
        let file = stem(&mix);
        let song = file.rsplit_once('_').map_or(file.as_str(), |(song, _)| song);
        let notes = first_of(&annotations, &texts, &[&format!("{song}_class")]);
        Track::new(
            song.into(),
            notes.map(|notes| Files { mix: Some(mix), notes: vec![notes], ..Files::default() }),
        )
    };
    Ok(audio_files(&root.join("audio").join(mix))?.into_iter().map(track).collect())
}
