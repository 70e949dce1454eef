//! Decoding through an `ffmpeg` on the `PATH`, for whatever is not built in.

mod probe;

use std::ffi::OsString;
use std::io::{self, Read};
use std::path::Path;
use std::process::{Command, Stdio};

use self::probe::Probe;
use super::codec::Codec;
use super::container::{self, mp4, wave};
use super::{Collector, Extent, Failure, Source};
use crate::Recording;

/// The SBR decoder's own delay in samples, which Apple's way of counting HE-AAC leaves out.
const SBR_DELAY: u32 = 962;
/// The exit status by which some systems, and qemu, report that there is no such program.
const NOT_STARTED: i32 = 127;
/// Makes the decoder give every sample, for the caller to trim.
const UNTRIMMED: [&str; 2] = ["-flags2", "+skip_manual"];

/// `program`, which is `ffmpeg` or `ffprobe`, set to read `path` with `options`.
fn command(program: &str, options: &[&str], path: &Path) -> Command {
    // With `file:` and the list of protocols, neither a name nor a playlist reaches the network.
    let mut input = OsString::from("file:");
    input.push(path);
    let mut command = Command::new(program);
    command.args(["-v", "error", "-protocol_whitelist", "file"]).args(options).arg("-i").arg(input);
    command.stdin(Stdio::null());
    command
}

/// Decodes the file at `path`, whose bytes are `source`. `None` when there is no `ffmpeg` to run.
pub(super) fn decode(path: &Path, source: &Source) -> Option<Result<Recording, Failure>> {
    let mut collector = Collector::new(source);
    let track =
        container::choose_track(&probe::default_flags(path).unwrap_or_default(), &mut collector);
    let probe = Probe::run(path, track);
    let duration = probe.as_ref().and_then(|probe| probe.duration);
    let trim = Trim::new(probe, mp4::stated_extent(source), source, &mut collector);
    let mut child = command("ffmpeg", &trim.options, path)
        .args(["-nostdin", "-map", &format!("0:a:{track}"), "-c:a", "pcm_f32le", "-f", "wav", "-"])
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .ok()?;
    let samples = child.stdout.take()?;
    let log = child.stderr.take()?;
    collector.begin(trim.extent);
    let (read, complaint) = std::thread::scope(|scope| {
        // A full pipe would stall ffmpeg, so both are read at once.
        let complaint = scope.spawn(|| last_complaint(log));
        // The pipe closes when this returns, which ends an ffmpeg that is still writing.
        let read = wave::read_stream(samples, &mut collector);
        (read, complaint.join().ok().flatten())
    });
    let status = child.wait().ok().and_then(|status| status.code());
    if status == Some(NOT_STARTED) {
        return None;
    }
    let succeeded = status == Some(0);
    Some(match (read.and_then(|()| collector.finish()), complaint) {
        (Ok(mut recording), complaint) => {
            let read = recording.duration();
            if let Some(complaint) = complaint.or((!succeeded).then(|| "it failed".into())) {
                recording
                    .warnings
                    .push(format!("read {read:.2} s, but ffmpeg reports: {complaint}"));
            } else if let Some(stated) = duration.filter(|stated| read < 0.95 * stated - 0.5) {
                recording.warnings.push(format!("ffmpeg read {read:.2} s of about {stated:.0} s"));
            }
            Ok(recording)
        }
        (Err(Failure::Malformed(_)), Some(complaint)) if !succeeded => {
            Err(Failure::Malformed(format!("cannot be decoded as audio (ffmpeg: {complaint})")))
        }
        (failure, _) => failure,
    })
}

/// The last message among the first 4 kB of `log`, which is read to its end.
fn last_complaint(mut log: impl Read) -> Option<String> {
    let mut head = Vec::new();
    log.by_ref().take(4096).read_to_end(&mut head).ok()?;
    io::copy(&mut log, &mut io::sink()).ok()?;
    String::from_utf8_lossy(&head).lines().last()?.rsplit(": ").next().map(str::to_owned)
}

/// How the encoder's delay and padding are removed.
#[derive(Default)]
struct Trim {
    /// For `ffmpeg`'s input.
    options: Vec<&'static str>,
    /// What to keep of its output.
    extent: Extent,
}

impl Trim {
    fn new(
        probe: Option<Probe>,
        stated: Option<Extent>,
        source: &Source,
        collector: &mut Collector,
    ) -> Self {
        let Some(probe) = probe else {
            collector.warn("ffprobe is not on the PATH, so an encoder delay may have been left in");
            return Self::default();
        };
        let Some(codec) = probe.codec else { return Self::default() };
        let seconds = |samples: u32| f64::from(samples) / f64::from(probe.rate);
        match stated {
            // ffmpeg keeps an MP4 file's padding, and its versions differ on Apple's tag.
            Some(mut extent) => {
                if matches!(codec, Codec::HeAac | Codec::HeAacV2) && probe.counts_at_half_rate {
                    extent.delay += seconds(SBR_DELAY);
                }
                Self { options: [UNTRIMMED, ["-ignore_editlist", "1"]].concat(), extent }
            }
            None if probe.states_delay => Self::default(),
            None => {
                let delay = seconds(codec.usual_delay(source));
                collector.warn_of_guessed_delay(delay);
                Self { options: UNTRIMMED.into(), extent: Extent { delay, ..Extent::default() } }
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
                duration: None,
                states_delay: true,
                counts_at_half_rate,
            };
            let stated = Some(Extent { delay: samples / 44_100.0, ..Extent::default() });
            let source = Source::memory(Vec::new());
            let trim = Trim::new(Some(probe), stated, &source, &mut Collector::new(&source));
            (trim.extent.delay * 44_100.0).round()
        };
        assert_eq!((delay(true, 2.0 * 2112.0), delay(false, 5058.0)), (5186.0, 5058.0));
    }
}
