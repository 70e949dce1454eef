//! Finds an MP4 file's encoder delay and true length, which symphonia does not apply.

use memchr::memmem;

use super::boxes::{after_dates, find, number};
use crate::decode::collector::Extent;

/// The extent of `track`, from its edit list or else from Apple's `iTunSMPB` tag in `movie`.
pub(super) fn extent(movie: &[u8], track: &[u8]) -> Option<Extent> {
    let media_scale = timescale(find(track, &[b"mdia", b"mdhd"])?)?;
    // A muxer that was never told the delay writes an edit that starts at 0.
    let edit = edit_list(movie, track).filter(|edit| edit.delay > 0.0);
    edit.or_else(|| apple_tag(movie, media_scale))
}

/// The duration, in the movie's ticks, and the start, in the track's, of each edit that has sound.
pub(super) fn edits(track: &[u8]) -> Vec<(u64, u64)> {
    let list = find(track, &[b"edts", b"elst"]).unwrap_or_default();
    let width = if list.first() == Some(&1) { 8 } else { 4 };
    let entries = list.get(8..).unwrap_or_default().chunks_exact(2 * width + 4);
    // A media time of −1 marks a pause before the sound, not a part of it.
    let sounding = entries.filter(|edit| edit[width] < 0x80);
    sounding.filter_map(|edit| number(edit, 0, width).zip(number(edit, width, width))).collect()
}

/// The extent that the edit list gives, if it has one edit.
pub(super) fn edit_list(movie: &[u8], track: &[u8]) -> Option<Extent> {
    let media_scale = timescale(find(track, &[b"mdia", b"mdhd"])?)?;
    let &[(duration, start)] = edits(track).as_slice() else { return None };
    let duration = duration as f64 / timescale(find(movie, &[b"mvhd"])?)?;
    // Later fragments lengthen a track, and not its edit list.
    let is_edit = find(movie, &[b"mvex"]).is_none();
    let length = (duration > 0.0 && is_edit).then_some(duration);
    Some(Extent { delay: start as f64 / media_scale, length, is_edit, overstated: 0.0 })
}

/// The tag's text is hexadecimal words: zero, the delay, the padding and the length, in samples.
fn apple_tag(movie: &[u8], rate: f64) -> Option<Extent> {
    let name = memmem::find(movie, b"iTunSMPB")?;
    let text = String::from_utf8_lossy(find(&movie[name + 8..], &[b"data"])?.get(8..)?);
    let word = |index| u64::from_str_radix(text.split_whitespace().nth(index)?, 16).ok();
    let length = word(3).filter(|&samples| samples > 0).map(|samples| samples as f64 / rate);
    Some(Extent { delay: word(1)? as f64 / rate, length, ..Extent::default() })
}

/// Ticks per second, from an `mvhd` or `mdhd` box.
fn timescale(header: &[u8]) -> Option<f64> {
    after_dates(header).filter(|&scale| scale > 0).map(|scale| scale as f64)
}
