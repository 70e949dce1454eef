//! Decoding through an `ffmpeg` on the `PATH`, for whatever symphonia lacks.

use std::ffi::OsString;
use std::io::{Read, Seek};
use std::path::Path;
use std::process::{Command, Stdio};

use super::{Failure, decode_wave};
use crate::Recording;

/// `None` when there is no `ffmpeg` to run.
pub(super) fn decode(path: &Path) -> Option<Result<Recording, Failure>> {
    // With `file:` and the list of protocols, neither a name nor a playlist reaches the network.
    let mut input = OsString::from("file:");
    input.push(path);
    // A file, unlike a pipe, cannot fill up and stall the decoder.
    let mut log = tempfile::tempfile().ok()?;
    let mut child = Command::new("ffmpeg")
        .args(["-nostdin", "-v", "error", "-protocol_whitelist", "file", "-i"])
        .arg(input)
        .args(["-map", "0:a:0", "-c:a", "pcm_f32le", "-f", "wav", "-"])
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(log.try_clone().ok()?)
        .spawn()
        .ok()?;
    // The pipe closes when this returns, which ends an ffmpeg that is still writing.
    let decoded = decode_wave(child.stdout.take()?, None);
    let succeeded = child.wait().is_ok_and(|status| status.success());

    let mut complaints = Vec::new();
    log.rewind().and_then(|()| log.take(4096).read_to_end(&mut complaints)).ok();
    let complaints = String::from_utf8_lossy(&complaints);
    let complaint = complaints.lines().last().map(|line| line.rsplit(": ").next().unwrap_or(line));
    Some(match (decoded, complaint) {
        (Ok(mut recording), complaint) if complaint.is_some() || !succeeded => {
            let (read, complaint) = (recording.duration(), complaint.unwrap_or("it failed"));
            recording.warnings.push(format!("read {read:.2} s, but ffmpeg reports: {complaint}"));
            Ok(recording)
        }
        (Err(Failure::Malformed(_)), Some(complaint)) if !succeeded => {
            Err(Failure::Malformed(format!("cannot be decoded as audio (ffmpeg: {complaint})")))
        }
        (decoded, _) => decoded,
    })
}
