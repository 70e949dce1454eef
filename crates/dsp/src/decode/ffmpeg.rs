//! Decoding through an `ffmpeg` on the `PATH`, for whatever symphonia lacks.

use std::ffi::OsString;
use std::io::{Read, Seek};
use std::path::Path;
use std::process::{Command, Stdio};

use super::delay::{Clues, Codec, guess_warning};
use super::ffprobe::Probe;
use super::{Extent, Failure, decode_wave};
use crate::Recording;

/// The SBR decoder's own delay in samples, which Apple's way of counting HE-AAC leaves out.
const SBR_DELAY: u32 = 962;
/// Has the decoder give every sample, for the caller to trim.
const UNTRIMMED: [&str; 2] = ["-flags2", "+skip_manual"];

/// `program`, which is `ffmpeg` or `ffprobe`, set to read `path` with `options`.
pub(super) fn command(program: &str, options: &[&str], path: &Path) -> Command {
    // With `file:` and the list of protocols, neither a name nor a playlist reaches the network.
    let mut input = OsString::from("file:");
    input.push(path);
    let mut command = Command::new(program);
    command.args(["-v", "error", "-protocol_whitelist", "file"]).args(options).arg("-i").arg(input);
    command.stdin(Stdio::null());
    command
}

/// `None` when there is no `ffmpeg` to run.
pub(super) fn decode(path: &Path, clues: Clues) -> Option<Result<Recording, Failure>> {
    let Trim { options, extent, warning } = Trim::new(Probe::run(path), clues);
    // A file, unlike a pipe, cannot fill up and stall the decoder.
    let mut log = tempfile::tempfile().ok()?;
    let mut child = command("ffmpeg", &options, path)
        .args(["-nostdin", "-map", "0:a:0", "-c:a", "pcm_f32le", "-f", "wav", "-"])
        .stdout(Stdio::piped())
        .stderr(log.try_clone().ok()?)
        .spawn()
        .ok()?;
    // The pipe closes when this returns, which ends an ffmpeg that is still writing.
    let mut decoded = decode_wave(child.stdout.take()?, None, extent);
    if let Ok(recording) = &mut decoded {
        recording.warnings.extend(warning);
    }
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

/// How the encoder's delay and padding are removed.
#[derive(Default)]
struct Trim {
    /// For `ffmpeg`'s input.
    options: Vec<&'static str>,
    /// What to keep of its output; all of it if `None`.
    extent: Option<Extent>,
    warning: Option<String>,
}

impl Trim {
    fn new(probe: Option<Probe>, clues: Clues) -> Self {
        let Some(probe) = probe else {
            let warning = "ffprobe is not on the PATH, so an encoder delay may have been left in";
            return Self { warning: Some(warning.into()), ..Self::default() };
        };
        let Some(codec) = probe.codec else { return Self::default() };
        let seconds = |samples: u32| f64::from(samples) / f64::from(probe.rate);
        match clues.stated {
            // ffmpeg keeps an MP4 file's padding, and its versions differ on Apple's tag.
            Some(mut extent) => {
                if matches!(codec, Codec::HeAac | Codec::HeAacV2) && probe.counts_at_half_rate {
                    extent.delay += seconds(SBR_DELAY);
                }
                let options = [UNTRIMMED, ["-ignore_editlist", "1"]].concat();
                Self { options, extent: Some(extent), warning: None }
            }
            None if probe.states_delay => Self::default(),
            None => {
                let delay = seconds(clues.usual_delay(codec));
                let (extent, warning) = (Extent { delay, length: None }, guess_warning(delay));
                Self { options: UNTRIMMED.into(), extent: Some(extent), warning: Some(warning) }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn he_aac_counted_at_half_rate_has_the_sbr_delay_added() {
        let delay = |counts_at_half_rate, samples: f64| {
            let probe = Probe {
                codec: Some(Codec::HeAac),
                rate: 44_100,
                states_delay: true,
                counts_at_half_rate,
            };
            let stated = Some(Extent { delay: samples / 44_100.0, length: None });
            let trim = Trim::new(Some(probe), Clues { stated, ..Clues::default() });
            (trim.extent.unwrap().delay * 44_100.0).round()
        };
        assert_eq!((delay(true, 2.0 * 2112.0), delay(false, 5058.0)), (5186.0, 5058.0));
    }
}
