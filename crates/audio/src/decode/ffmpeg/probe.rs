//! What `ffprobe` knows about a file's audio tracks and their encoder delay.

use std::path::Path;

use super::command::{NOT_STARTED, command};
use crate::decode::codec::delay::Codec;

/// Whether each audio track is marked as a default one. `None` when there is no `ffprobe` to run.
pub(super) fn default_flags(path: &Path) -> Option<Vec<bool>> {
    let report =
        report(path, &["-select_streams", "a"], "stream=index:stream_disposition=default")?;
    let flags = report.lines().filter_map(|line| line.strip_prefix("DISPOSITION:default="));
    Some(flags.map(|flag| flag == "1").collect())
}

fn report(path: &Path, options: &[&str], entries: &str) -> Option<String> {
    let output = command("ffprobe", &[], path)
        .args(options)
        .args(["-show_entries", entries, "-of", "default=noprint_wrappers=1"])
        .output()
        .ok()
        .filter(|output| output.status.code() != Some(NOT_STARTED))?;
    Some(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// One audio track and its first packet.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Probe {
    /// `None` for a codec without delay, or one whose decoder always knows it.
    pub(super) codec: Option<Codec>,
    pub(super) rate: u32,
    /// FFmpeg's name for the container.
    pub(super) container: String,
    /// In seconds. `None` if it would be estimated from a bit rate that may vary.
    pub(super) duration: Option<f64>,
    /// Whether the container has `ffmpeg` skip the delay.
    pub(super) states_delay: bool,
    /// Whether the container counts time in samples at half the rate.
    pub(super) counts_at_half_rate: bool,
}

impl Probe {
    /// Of audio track number `track`, from 0. `None` when there is no `ffprobe` to run.
    pub(super) fn run(path: &Path, track: usize) -> Option<Self> {
        let entries = "stream=codec_name,profile,sample_rate,time_base,duration:\
                       format=format_name:format_tags=encoder:packet=pts:packet_side_data=skip_samples";
        let options = ["-select_streams", &format!("a:{track}"), "-read_intervals", "%+#1"];
        Some(Self::parse(&report(path, &options, entries)?))
    }

    fn parse(report: &str) -> Self {
        let field = |name: &str| {
            report.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix('=')).unwrap_or("")
        };
        let rate: u32 = field("sample_rate").parse().unwrap_or(0);
        let codec = match (field("codec_name"), field("profile")) {
            ("mp2", _) => Some(Codec::Mp2),
            ("mp3", _) => Some(Codec::Mp3),
            ("aac" | "aac_latm", "HE-AAC") => Some(Codec::HeAac),
            ("aac" | "aac_latm", "HE-AACv2") => Some(Codec::HeAacV2),
            ("aac" | "aac_latm", _) => Some(Codec::Aac),
            ("ac3" | "eac3", _) => Some(Codec::Ac3),
            ("dts", "DTS") => Some(Codec::Dts),
            (name @ ("wmav1" | "wmav2"), _) if field("TAG:encoder").starts_with("Lavf") => {
                let frame = match rate {
                    ..=16_000 => 512,
                    16_001..=22_050 => 1024,
                    22_051..=32_000 if name == "wmav1" => 1024,
                    _ => 2048,
                };
                Some(Codec::FfmpegWma { frame })
            }
            _ => None,
        };
        let is_estimate = matches!(field("format_name"), "aac" | "mp3");
        Self {
            codec: codec.filter(|_| rate > 0),
            rate,
            container: field("format_name").into(),
            duration: field("duration").parse().ok().filter(|_| !is_estimate),
            states_delay: field("skip_samples").parse().is_ok_and(|samples: u32| samples > 0),
            counts_at_half_rate: field("time_base") == format!("1/{}", rate / 2),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_wma_from_ffmpeg_has_a_delay_to_correct() {
        let codec = |encoder| {
            Probe::parse(&format!("codec_name=wmav2\nsample_rate=22050\nTAG:encoder={encoder}\n"))
                .codec
        };
        assert_eq!(codec("Lavf59.27.100"), Some(Codec::FfmpegWma { frame: 1024 }));
        assert_eq!(codec("Windows Media"), None);
    }
}
