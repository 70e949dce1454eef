//! Decoding through an `ffmpeg` on the `PATH`, for whatever is not built in.

mod command;
mod gaps;
mod probe;
mod trim;

use std::io::{self, Read};
use std::path::Path;
use std::process::Stdio;

use self::command::{NOT_STARTED, command};
use self::gaps::Gap;
use self::probe::Probe;
use self::trim::Trim;
use super::codec::decoder::Decoder;
use super::collector::{Collector, Extent};
use super::container::{mp4, stream, wave};
use super::failure::Failure;
use super::fields::little_endian;
use super::source::Source;
use crate::recording::Recording;

/// More than the header of `ffmpeg`'s output takes.
const HEADER_BYTES: u64 = 4096;
/// Seconds. A longer jump of the timestamps is where recordings were joined, and is not filled.
const MAX_GAP: u64 = 60;

/// Decodes the file at `path`, whose bytes are `source`. `None` when there is no `ffmpeg` to run.
pub(super) fn decode(path: &Path, source: &Source) -> Option<Result<Recording, Failure>> {
    let mut collector = Collector::new(source);
    let (track, warning) = stream::choose_track(&probe::default_flags(path).unwrap_or_default());
    warning.into_iter().for_each(|warning| collector.warn(warning));
    let probe = Probe::run(path, track);
    let mut trim = Trim::default();
    let mut listing = None;
    if let Some(probe) = &probe {
        trim = Trim::new(probe, mp4::stated_extent(source), source, &mut collector);
        if probe.container == "avi" {
            // This makes it go by the index, which alone tells the time after damage.
            trim.options.extend(["-fflags", "+sortdts"]);
        }
        listing = Some(gaps::find(path, source, &trim.options, track, probe));
    } else {
        collector.warn(
            "ffprobe is not on the PATH, so an encoder delay or damage may have shifted the sound",
        );
    }
    let gaps = listing.iter().flatten().flat_map(|(gaps, _)| gaps);

    let mut child = command("ffmpeg", &trim.options, path)
        .args(["-nostdin", "-map", &format!("0:a:{track}"), "-map_metadata", "-1"])
        .args(["-c:a", "pcm_f32le", "-f", "wav", "-"])
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .ok()?;
    let (samples, log) = child.stdout.take().zip(child.stderr.take())?;
    let (read, complaint) = std::thread::scope(|scope| {
        // A full pipe would stall ffmpeg, so both are read at once.
        let complaint = scope.spawn(|| last_complaint(log));
        // The pipe closes when this returns, which ends an ffmpeg that is still writing.
        let read = read_output(samples, trim.extent, gaps, &mut collector);
        (read, complaint.join().ok().flatten())
    });
    let status = child.wait().ok().filter(|status| status.code() != Some(NOT_STARTED))?;
    // ffmpeg says nothing of an AVI file that is shorter than its header states.
    if let Ok([b'R', b'I', b'F', b'F', size @ .., b'A', b'V', b'I']) = source.peek(0, 11).as_deref()
        && (source.len()..u32::MAX.into()).contains(&little_endian(size))
    {
        collector.mark_cut_short();
    }
    let has_found_damage = collector.has_found_damage();
    Some(match read.and_then(|()| collector.finish()) {
        // Without a signal and before any sound, ffmpeg has judged the file.
        Err(Failure::Malformed(_)) if status.code().is_some_and(|code| code != 0) => {
            let complaint = complaint.filter(|complaint| !complaint.starts_with("Error number"));
            let detail = complaint.map(|complaint| format!(" (ffmpeg: {complaint})"));
            Err(Failure::Malformed(format!(
                "cannot be decoded as audio{}",
                detail.unwrap_or_default()
            )))
        }
        result @ (Ok(_) | Err(Failure::Malformed(_))) if !status.success() => {
            let read = result.map_or(0.0, |recording| recording.duration());
            Err(Failure::Ffmpeg(format!("ffmpeg failed after {read:.2} s of sound ({status})")))
        }
        Ok(_)
            if listing
                .is_some_and(|listing| !listing.is_ok_and(|(_, status)| status.success())) =>
        {
            Err(Failure::Ffmpeg("ffprobe failed while checking the file for damage".into()))
        }
        Ok(mut recording) => {
            let read = recording.duration();
            let stated = probe.and_then(|probe| probe.duration);
            if let Some(stated) = stated.filter(|stated| read < 0.95 * stated - 0.5) {
                let warning = format!(
                    "the file may be cut short or damaged: read {read:.2} s of about {stated:.0} s"
                );
                recording.warnings.push(warning);
            } else if complaint.is_some() && !has_found_damage {
                let warning = format!(
                    "ffmpeg read {read:.2} s and found errors; the file may be damaged or cut short"
                );
                recording.warnings.push(warning);
            }
            Ok(recording)
        }
        failure => failure,
    })
}

/// Passes the samples of the WAV stream `output` to `collector`, with silence in the `gaps`.
fn read_output<'a>(
    mut output: impl Read,
    extent: Extent,
    gaps: impl Iterator<Item = &'a Gap>,
    collector: &mut Collector,
) -> Result<(), Failure> {
    let mut head = Vec::new();
    output.by_ref().take(HEADER_BYTES).read_to_end(&mut head)?;
    let header = wave::Header::read(&Source::memory(head.clone()))?;
    let pcm = header.pcm.ok_or_else(Failure::ends_in_header)?;
    let mut samples = head[header.start as usize..].chain(output);
    let mut decoder = Decoder::new(pcm.parameters())?;
    collector.begin(extent, header.channel_mask);
    let mut position = 0;
    for gap in gaps {
        let bytes = (gap.position - position).saturating_mul(pcm.frame_bytes);
        decoder.decode_samples(samples.by_ref().take(bytes), pcm.frame_bytes, collector)?;
        position = gap.position;
        match gap.length / u64::from(pcm.rate) {
            ..MAX_GAP => collector.mark_damage(gap.length as usize),
            seconds => {
                let time = collector.frames() as f64 / decoder.rate();
                collector.warn(format!(
                    "its clock jumps by {seconds} s at {time:.2} s; the sound on both sides was joined"
                ));
            }
        }
    }
    decoder.decode_samples(samples, pcm.frame_bytes, collector)
}

/// The last message among the first 4 kB of `log`, which is read to its end.
fn last_complaint(mut log: impl Read) -> Option<String> {
    let mut head = Vec::new();
    log.by_ref().take(4096).read_to_end(&mut head).ok()?;
    io::copy(&mut log, &mut io::sink()).ok()?;
    String::from_utf8_lossy(&head).lines().last()?.rsplit(": ").next().map(str::to_owned)
}
