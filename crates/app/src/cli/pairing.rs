//! Which score, or file of hits, goes with which recording.

use std::path::{Path, PathBuf};

use crate::files::folder::{has_extension, stem};
use crate::{Error, Result};

/// A flag that gives a file for each recording.
#[derive(Clone, Copy)]
pub(super) struct Flag {
    name: &'static str,
    /// What its files are called, in the plural.
    files: &'static str,
    /// Whether one file may stand for all recordings.
    is_shared: bool,
}

pub(super) const SCORE: Flag = Flag { name: "--score", files: "scores", is_shared: true };
pub(super) const ONSETS: Flag = Flag { name: "--onsets", files: "onset files", is_shared: false };

/// The recordings among the `arguments`, and the file of `flag` for each; none if none is `given`.
///
/// A shell expands `-s *.mid` to one value of the flag and further arguments. Those are then
/// paired by name, since their order is the shell's and not the user's.
pub(super) fn pair(
    arguments: &[PathBuf],
    given: &[PathBuf],
    flag: Flag,
) -> Result<(Vec<PathBuf>, Vec<PathBuf>)> {
    if given.is_empty() {
        return Ok((arguments.to_vec(), Vec::new()));
    }
    let (mut further, recordings): (Vec<_>, Vec<_>) =
        arguments.iter().cloned().partition(|path| holds_notes(path));
    further.retain(|file| !given.contains(file));
    let files = [given, &further].concat();
    let is_expanded = !further.is_empty();
    let namesakes: Vec<_> =
        recordings.iter().map(|recording| namesake(recording, &files)).collect();
    let is_in_order = namesakes
        .iter()
        .zip(&files)
        .all(|(namesake, file)| namesake.is_none_or(|found| found == file));
    let Flag { name, files: noun, is_shared } = flag;
    let problem = if recordings.is_empty() {
        format!("only {noun} were given; name a recording too")
    } else if is_expanded && namesakes.iter().all(Option::is_some) {
        let paired = namesakes.into_iter().flatten().cloned().collect();
        return Ok((recordings, paired));
    } else if files.len() == recordings.len() && (is_in_order || !is_expanded) {
        return Ok((recordings, files));
    } else if files.len() == 1 && is_shared {
        let paired = vec![files[0].clone(); recordings.len()];
        return Ok((recordings, paired));
    } else {
        format!(
            "{} {noun} for {} recordings: give one `{name}` {}for each in the same order, or name \
             each like its recording",
            files.len(),
            recordings.len(),
            if is_shared { "for all, or one " } else { "" }
        )
    };
    Err(Error::conflict(name, problem))
}

pub(super) fn holds_notes(path: &Path) -> bool {
    has_extension(path, unbraid_score::EXTENSIONS) && unbraid_audio::stated_shape(path).is_none()
}

/// The one of `files` that is named like `recording`; of several, the one in its folder.
fn namesake<'a>(recording: &Path, files: &'a [PathBuf]) -> Option<&'a PathBuf> {
    let name = stem(recording).to_lowercase();
    let mut alike: Vec<_> = files.iter().filter(|file| stem(file).to_lowercase() == name).collect();
    if alike.len() > 1 {
        alike.retain(|file| file.parent() == recording.parent());
    }
    (alike.len() == 1).then(|| alike[0])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn paired(arguments: &str, given: &str) -> Option<String> {
        let paths = |names: &str| -> Vec<PathBuf> { names.split(' ').map(PathBuf::from).collect() };
        let (recordings, scores) = pair(&paths(arguments), &paths(given), SCORE).ok()?;
        let pairs =
            recordings.iter().zip(&scores).map(|(a, b)| format!("{}={}", a.display(), b.display()));
        Some(pairs.collect::<Vec<_>>().join(" "))
    }

    #[test]
    fn an_expanded_pattern_is_paired_by_name_and_repeated_flags_in_order() {
        for (arguments, given, expected) in [
            ("a.mp3 b.mp3 b.mid", "a.mid", Some("a.mp3=a.mid b.mp3=b.mid")),
            ("C.mp3 a.mp3 b.mid c.mxl", "a.mid", Some("C.mp3=c.mxl a.mp3=a.mid")),
            ("y/a.wav x/a.wav y/a.mid", "x/a.mid", Some("y/a.wav=y/a.mid x/a.wav=x/a.mid")),
            ("1.mp3 2.mp3 b.mid", "a.mid", Some("1.mp3=a.mid 2.mp3=b.mid")),
            ("a.mp3 b.mp3", "b.mid a.mid", Some("a.mp3=b.mid b.mp3=a.mid")),
            ("a.mp3 b.mp3", "b.mid", Some("a.mp3=b.mid b.mp3=b.mid")),
            ("b.mp3 x.mp3 b.mid", "a.mid", None),
            ("x.mp3 b.mid", "a.mid", None),
            ("b.mid", "a.mid", None),
        ] {
            assert_eq!(paired(arguments, given).as_deref(), expected, "{arguments} -s {given}");
        }
    }
}
