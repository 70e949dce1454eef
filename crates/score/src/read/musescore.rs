//! Has an installed MuseScore convert one of its own files to MusicXML.

use std::io::{self, ErrorKind};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use super::fault::{Fault, Result};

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

/// `None` if no MuseScore is on the `PATH`.
fn convert(bytes: &[u8]) -> io::Result<Option<Vec<u8>>> {
    // MuseScore goes by the extension, and a copy keeps it away from the user's file.
    let folder = tempfile::tempdir()?;
    let name = if bytes.starts_with(b"PK") { "score.mscz" } else { "score.mscx" };
    let input = folder.path().join(name);
    let output = folder.path().join("score.musicxml");
    std::fs::write(&input, bytes)?;
    for program in PROGRAMS {
        match start(program, &input, &output) {
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            child => {
                return wait(child?)
                    .and_then(|()| super::load(&output))
                    .map(|file| Some(file.bytes));
            }
        }
    }
    Ok(None)
}

fn start(program: &str, input: &Path, output: &Path) -> io::Result<Child> {
    let mut command = Command::new(program);
    let has_display = ["DISPLAY", "WAYLAND_DISPLAY"].iter().any(|v| std::env::var_os(v).is_some());
    if cfg!(target_os = "linux") && !has_display {
        command.env("QT_QPA_PLATFORM", "offscreen");
    }
    command.arg("-o").arg(output).arg(input);
    command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).spawn()
}

fn wait(mut child: Child) -> io::Result<()> {
    let started = Instant::now();
    while started.elapsed() < TIME_LIMIT {
        match child.try_wait()? {
            Some(status) if status.success() => return Ok(()),
            Some(status) => return Err(io::Error::other(status.to_string())),
            None => std::thread::sleep(Duration::from_millis(20)),
        }
    }
    child.kill()?;
    child.wait()?;
    Err(io::Error::other(format!("it was stopped after {} s", TIME_LIMIT.as_secs())))
}
