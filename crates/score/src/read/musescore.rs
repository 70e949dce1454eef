//! Has an installed MuseScore convert one of its own files to MusicXML.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use super::fault::{Fault, Result};
use crate::encoding::read_start;
use crate::limits::MAX_FILE_BYTES;

/// What MuseScore's program is called on the various systems, newer versions first.
const PROGRAMS: [&str; 9] = [
    "mscore4portable",
    "MuseScore4",
    "musescore4",
    "mscore4",
    "mscore",
    "musescore",
    "MuseScore3",
    "musescore3",
    "mscore3",
];
/// Its installers for macOS and Windows put it in these places, and not on the `PATH`.
const MACOS_PLACES: [&str; 2] = [
    "Applications/MuseScore 4.app/Contents/MacOS/mscore",
    "Applications/MuseScore 3.app/Contents/MacOS/mscore",
];
const WINDOWS_PLACES: [&str; 2] =
    ["MuseScore 4/bin/MuseScore4.exe", "MuseScore 3/bin/MuseScore3.exe"];
/// The exit status of a shell script or a loader that cannot find what it is to run.
const NOT_FOUND: i32 = 127;
/// MuseScore can wait for ever on a dialog that nobody sees.
const TIME_LIMIT: Duration = Duration::from_secs(180);

/// The MusicXML for the `.mscz` or `.mscx` in `bytes`.
pub(super) fn to_musicxml(bytes: &[u8]) -> Result<Vec<u8>> {
    let failed = |error: io::Error| {
        Fault::Unsupported(format!(
            "MuseScore could not convert this file of its own ({error}); open it there and export \
             it as MusicXML"
        ))
    };
    convert(bytes).map_err(failed)?.ok_or(Fault::MuseScore)
}

/// Every name and place under which MuseScore may be installed.
fn programs() -> impl Iterator<Item = PathBuf> {
    let under = |folder: Option<PathBuf>, places: [&'static str; 2]| {
        places.into_iter().filter_map(move |place| Some(folder.as_ref()?.join(place)))
    };
    let variable = |name| std::env::var_os(name).map(PathBuf::from);
    (PROGRAMS.into_iter().map(PathBuf::from))
        .chain(under(variable("HOME"), MACOS_PLACES))
        .chain(under(Some("/".into()), MACOS_PLACES))
        .chain(under(variable("ProgramFiles"), WINDOWS_PLACES))
}

/// `None` if no MuseScore is installed.
fn convert(bytes: &[u8]) -> io::Result<Option<Vec<u8>>> {
    // MuseScore goes by the extension, and a copy keeps it away from the user's file.
    let folder = tempfile::tempdir()?;
    let name = if bytes.starts_with(b"PK") { "score.mscz" } else { "score.mscx" };
    let input = folder.path().join(name);
    let output = folder.path().join("score.musicxml");
    std::fs::write(&input, bytes)?;
    for program in programs() {
        let status = match start(&program, &input, &output) {
            Err(error) if error.kind() == ErrorKind::NotFound => continue,
            child => wait(child?)?,
        };
        // MuseScore 4.7 on macOS aborts after it has written the file, so the file counts and
        // not the status. The XML parser refuses one that was cut short.
        match read_start(&output, MAX_FILE_BYTES as u64 + 1) {
            Ok(xml) if !xml.is_empty() => return Ok(Some(xml)),
            _ if status.code() == Some(NOT_FOUND) => {}
            _ => return Err(io::Error::other(format!("it wrote nothing; {status}"))),
        }
    }
    Ok(None)
}

fn start(program: &Path, input: &Path, output: &Path) -> io::Result<Child> {
    let mut command = Command::new(program);
    let has_display = ["DISPLAY", "WAYLAND_DISPLAY"].iter().any(|v| std::env::var_os(v).is_some());
    if cfg!(target_os = "linux") && !has_display {
        // Recent versions force X11 unless a variable of their own is set too.
        command.env("QT_QPA_PLATFORM", "offscreen").env("MU_QT_QPA_PLATFORM", "offscreen");
    }
    command.arg("-o").arg(output).arg(input);
    command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).spawn()
}

fn wait(mut child: Child) -> io::Result<ExitStatus> {
    let started = Instant::now();
    while started.elapsed() < TIME_LIMIT {
        match child.try_wait()? {
            Some(status) => return Ok(status),
            None => std::thread::sleep(Duration::from_millis(20)),
        }
    }
    child.kill()?;
    child.wait()?;
    Err(io::Error::other(format!("it was stopped after {} s", TIME_LIMIT.as_secs())))
}
