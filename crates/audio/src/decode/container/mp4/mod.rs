//! MP4 and QuickTime: M4A, MOV, 3GP and their fragmented forms.

mod boxes;
mod description;
mod edit;
mod file;
mod fragment;
mod table;

use self::boxes::find;
use self::description::Description;
use self::file::File;
use self::fragment::Fragment;
use super::no_track;
use super::packets::PacketReader;
use crate::decode::{Collector, Extent, Failure, Source};

pub(super) fn read(source: &Source, collector: &mut Collector) -> Result<u64, Failure> {
    let file = File::scan(source)?;
    if file.movie.is_empty() {
        return Err(Failure::unsupported("its index, the moov box, is missing"));
    }
    let track = file.sound_track(collector).ok_or_else(no_track)?;
    if edit::edits(track).len() > 1 {
        return Err(Failure::unsupported("its edit list has several cuts"));
    }
    let unknown = || Failure::unsupported("its index is not understood");
    let table = find(track, &[b"mdia", b"minf", b"stbl"]).ok_or_else(unknown)?;
    let timescale =
        find(track, &[b"mdia", b"mdhd"]).and_then(edit::timescale).ok_or_else(unknown)?;
    let description = Description::of(table, timescale).ok_or_else(unknown)?;
    let is_fragmented = file.is_fragmented() || !file.fragments.is_empty();
    // The length that the table gives is that of the first fragment only.
    let length = table::duration(table).filter(|&ticks| ticks > 0.0 && !is_fragmented);
    let length = length.map(|ticks| ticks / timescale);
    if let Some(pcm) = description.pcm() {
        if is_fragmented {
            return Err(Failure::unsupported("it has uncompressed sound in fragments"));
        }
        let chunks = table::pcm_chunks(table, pcm.frame_bytes()).ok_or_else(unknown)?;
        let whole = Extent { length, ..Extent::default() };
        collector.begin(edit::edit_list(&file.movie, track, timescale).unwrap_or(whole));
        chunks.into_iter().try_for_each(|chunk| pcm.read(source.slice(chunk), collector))?;
        return Ok(file.end);
    }

    let decoder = description.decoder()?;
    let extent = edit::extent(&file.movie, track).unwrap_or_else(|| {
        let delay = decoder.delay(source, collector);
        Extent { delay, length: length.map(|length| length - delay), is_edit: false }
    });
    collector.begin(extent);
    let frames_per_tick = decoder.rate() / timescale;
    let mut reader = PacketReader::new(source, decoder);
    reader.read(table::packets(table).ok_or_else(unknown)?, collector)?;
    let id = find(track, &[b"tkhd"]).and_then(boxes::after_dates).ok_or_else(unknown)?;
    read_fragments(source, &file, id, frames_per_tick, &mut reader, collector)?;
    reader.finish()?;
    Ok(file.end)
}

/// The extent that `source` states for its sound, if it is an MP4 file.
pub(in crate::decode) fn stated_extent(source: &Source) -> Option<Extent> {
    let file = File::scan(source).ok()?;
    edit::extent(&file.movie, file.sound_track(&mut Collector::default())?)
}

fn read_fragments(
    source: &Source,
    file: &File,
    track: u64,
    frames_per_tick: f64,
    reader: &mut PacketReader,
    collector: &mut Collector,
) -> Result<(), Failure> {
    // The time of the last fragment that began where it should, and the collector's position there.
    let mut anchor = (0, 0);
    let mut is_damaged = false;
    for place in &file.fragments {
        let body = source.peek(place.body.start, place.body.end - place.body.start)?;
        let room = place.data_bytes.min(source.len());
        let fragment = Fragment::parse(&body, place.position, room, &file.movie, track);
        let is_understood = fragment.is_some();
        let Fragment { start, packets, bytes } = fragment.unwrap_or_default();
        if let Some(start) = start {
            if std::mem::take(&mut is_damaged) {
                let due = start.saturating_sub(anchor.0) as f64 * frames_per_tick;
                let decoded = collector.position().saturating_sub(anchor.1);
                collector.mark_damage((due.round() as usize).saturating_sub(decoded));
            }
            anchor = (start, collector.position());
        }
        reader.read(packets, collector)?;
        if place.body.end + 8 > source.len() {
            collector.mark_cut_short();
        } else if !is_understood || bytes < place.data_bytes - place.data_bytes / 16 {
            // Sound that no fragment lists shows that a list was damaged.
            collector.mark_damage(0);
            is_damaged = true;
        }
    }
    Ok(())
}
