//! Where `ffmpeg` leaves out damaged sound, and how much, by `ffprobe`'s list of the decoded frames.

use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::process::{ExitStatus, Stdio};

use super::command::command;
use super::probe::Probe;
use crate::decode::fields::{big_endian, field};
use crate::decode::source::{Source, Window};

/// Containers without timestamps, in which FFmpeg only counts the frames that it finds.
const WITHOUT_CLOCK: [&str; 7] = ["ac3", "eac3", "dts", "aac", "loas", "mp3", "wav"];
/// Frames on each side of a jump over which it must last, about half a second. Timestamps jitter.
const NEIGHBOURS: usize = 21;
/// The share of a frame from which a jump counts. Less than a whole frame cannot be lost.
const LEAST_JUMP: f64 = 0.75;
/// Seconds by which the difference of two timestamps in milliseconds may be off.
const ROUNDING: f64 = 0.0015;
/// More frames than twelve hours of any usual codec have; it bounds the list's memory.
const MAX_FRAMES: usize = 1 << 23;

/// Sound that is missing from `ffmpeg`'s output. Both fields count samples per channel.
#[derive(Debug, PartialEq)]
pub(super) struct Gap {
    pub(super) position: u64,
    pub(super) length: u64,
}

#[derive(Clone, Copy, Default)]
struct Frame {
    samples: u32,
    /// In seconds.
    time: Option<f64>,
    duration: f32,
    /// The position and the size of its packet in the file.
    place: Option<(u64, u32)>,
}

/// The gaps of audio track number `track` when it is read with `options`, and how `ffprobe` ended.
pub(super) fn find(
    path: &Path,
    source: &Source,
    options: &[&str],
    track: usize,
    probe: &Probe,
) -> io::Result<(Vec<Gap>, ExitStatus)> {
    // The duration has had two names.
    let entries = "frame=pts_time,nb_samples,pkt_pos,pkt_size,duration_time,pkt_duration_time";
    let mut child = command("ffprobe", options, path)
        .args([
            "-select_streams",
            &format!("a:{track}"),
            "-show_entries",
            entries,
            "-of",
            "compact",
        ])
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()?;
    let lines = child.stdout.take().into_iter().flat_map(|list| BufReader::new(list).lines());
    let mut frames = lines.map_while(Result::ok).filter_map(|line| Frame::parse(&line));
    let mut listed: Vec<_> = frames.by_ref().take(MAX_FRAMES).collect();
    frames.for_each(drop);
    let status = child.wait()?;
    let mut window = Window::new(source);
    if probe.container == "aac" {
        locate_adts(&mut listed, &mut window)?;
    }
    let lengths = match WITHOUT_CLOCK.contains(&probe.container.as_str()) {
        true => by_bytes(&listed, &mut window)?,
        false => by_time(&listed, f64::from(probe.rate.max(1))),
    };
    let mut position = 0;
    let gaps = listed.iter().zip(lengths).map(|(frame, length)| {
        let gap = Gap { position, length };
        position += u64::from(frame.samples);
        gap
    });
    Ok((gaps.filter(|gap| gap.length > 0).collect(), status))
}

impl Frame {
    fn parse(line: &str) -> Option<Self> {
        let entries = line.strip_prefix("frame|")?;
        let number = |name: &str| {
            let mut pairs = entries.split('|').filter_map(|entry| entry.split_once('='));
            pairs.find(|(key, _)| key.ends_with(name))?.1.parse::<f64>().ok()
        };
        Some(Self {
            samples: number("nb_samples")? as u32,
            time: number("pts_time"),
            duration: number("duration_time").unwrap_or(0.0) as f32,
            place: number("pkt_pos")
                .zip(number("pkt_size"))
                .map(|(at, size)| (at as u64, size as u32)),
        })
    }
}

/// The samples that are lost before each frame: what its timestamp has lastingly gained on the
/// samples that were decoded.
fn by_time(frames: &[Frame], rate: f64) -> Vec<u64> {
    let (mut decoded, mut lead) = (0.0, frames.iter().find_map(|frame| frame.time).unwrap_or(0.0));
    let leads: Vec<f64> = (frames.iter())
        .map(|frame| {
            lead = frame.time.map_or(lead, |time| time - decoded);
            // Frames at a lower rate than the first last longer than their samples say.
            let length = f64::from(frame.samples) / rate;
            decoded +=
                Some(frame.duration.into()).filter(|&long| long > 1.5 * length).unwrap_or(length);
            lead
        })
        .collect();
    let mut lost = vec![0; frames.len()];
    let mut filled = 0.0;
    let mut unexplained = Vec::new();
    for (index, frame) in frames.iter().enumerate() {
        let length = f64::from(frame.samples.max(1)) / rate;
        // A muxer may stretch the first packet to line the sound up with the pictures.
        if index > 1 && leads[index] - leads[index - 1] > LEAST_JUMP * length {
            let after = median(&leads[index..leads.len().min(index + NEIGHBOURS)]);
            let jump = after - filled - median(&unexplained[index.saturating_sub(NEIGHBOURS)..]);
            if jump > LEAST_JUMP * length {
                let whole = (jump / length).round() * length;
                let jump = if (jump - whole).abs() < ROUNDING { whole } else { jump };
                lost[index] = (jump * rate).round() as u64;
                filled += jump;
            }
        }
        unexplained.push(leads[index] - filled);
    }
    lost
}

fn median(values: &[f64]) -> f64 {
    unbraid_numeric::median(values.iter().copied())
}

/// The samples that are lost before each frame, estimated from the bytes that no frame accounts for.
fn by_bytes(frames: &[Frame], window: &mut Window) -> io::Result<Vec<u64>> {
    let mut lost = vec![0; frames.len()];
    for (index, pair) in frames.windows(2).enumerate() {
        let (Some((start, size)), Some((next, _))) = (pair[0].place, pair[1].place) else {
            continue;
        };
        let around =
            &frames[index.saturating_sub(NEIGHBOURS)..frames.len().min(index + NEIGHBOURS)];
        let sizes: Vec<_> =
            around.iter().filter_map(|frame| Some(f64::from(frame.place?.1))).collect();
        let usual = median(&sizes).max(1.0);
        // FFmpeg may append damaged bytes to a packet that still decodes. That shows only where the
        // bit rate is constant.
        let is_swollen = f64::from(size) > 1.9 * usual
            && sizes.iter().filter(|&size| (size - usual).abs() > 2.0).count() < 3;
        let span = next.saturating_sub(start);
        if span <= size.into() && !is_swollen {
            continue;
        }
        // The tag of a file that was joined on takes no time.
        let bytes = window.at(start, span.min(1 << 16) as usize)?;
        let has_tag = bytes.windows(5).any(|bytes| matches!(bytes, [b'I', b'D', b'3', 2..=4, 0]));
        if !has_tag {
            let own = if is_swollen { usual } else { size.into() };
            lost[index + 1] =
                ((span as f64 - own) / usual).round() as u64 * u64::from(pair[1].samples);
        }
    }
    Ok(lost)
}

/// Corrects the positions of ADTS frames, in which FFmpeg does not count the bytes that it skipped.
fn locate_adts(frames: &mut [Frame], window: &mut Window) -> io::Result<()> {
    let mut skipped = 0;
    for (position, size) in frames.iter_mut().filter_map(|frame| frame.place.as_mut()) {
        loop {
            let Some(found) = window.find(&[0xFF], position.saturating_add(skipped))? else {
                return Ok(());
            };
            skipped = found - *position;
            let header = big_endian(field(window.at(found, 6)?, 0, 6));
            if header >> 32 & 0xF6 == 0xF0 && header >> 5 & 0x1FFF == u64::from(*size) {
                *position = found;
                break;
            }
            skipped += 1;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The losses among 100 frames of 1000 samples at 50 kHz, each `late` by some frames.
    fn losses(late: impl Fn(usize) -> f64) -> Vec<(usize, u64)> {
        let time = |index| Some(7.0 + 0.02 * (index as f64 + late(index)));
        let frame = |index| Frame { samples: 1000, time: time(index), ..Frame::default() };
        let lost = by_time(&(0..100).map(frame).collect::<Vec<_>>(), 50_000.0);
        lost.into_iter().enumerate().filter(|&(_, lost)| lost > 0).collect()
    }

    #[test]
    fn only_a_lasting_jump_forwards_is_a_loss() {
        let from = |first, frames| move |index| if index >= first { frames } else { 0.0 };
        assert_eq!(losses(from(40, 3.0)), [(40, 3000)]);
        assert_eq!(
            losses(|index| from(30, 1.0)(index) + from(45, 2.0)(index)),
            [(30, 1000), (45, 2000)]
        );
        assert_eq!(losses(from(1, 8.0)), []);
        assert_eq!(losses(from(40, -40.0)), []);
        assert_eq!(losses(|index| [0.0, 0.0, 2.0, 0.0, 0.0, -2.0, 0.0][index % 7]), []);
        assert_eq!(losses(|index| 0.02 * index as f64), []);
    }
}
