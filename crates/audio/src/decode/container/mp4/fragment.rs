//! Where a track's packets lie in one fragment, by its `moof` box.

use std::ops::Range;

use super::boxes::{children, find, number};
use crate::decode::big_endian;

/// More samples than any fragment has.
const MAX_SAMPLES: u64 = 1 << 22;
const BASE_IS_MOOF: u64 = 0x2_0000;

#[derive(Default)]
pub(super) struct Fragment {
    /// The time of its first packet in the track's ticks, if it says.
    pub(super) start: Option<u64>,
    pub(super) packets: Vec<Range<u64>>,
    /// Bytes in the samples of all tracks.
    pub(super) bytes: u64,
}

impl Fragment {
    /// From the body of the `moof` box at `position`. `None` if it is damaged, or lists more
    /// samples than `data_bytes` could hold.
    pub(super) fn parse(
        body: &[u8],
        position: u64,
        data_bytes: u64,
        movie: &[u8],
        track: u64,
    ) -> Option<Self> {
        let mut fragment = Self::default();
        let mut end = position;
        let mut samples_left = data_bytes.min(MAX_SAMPLES);
        for part in children(body, b"traf") {
            let mut header = Fields::of(find(part, &[b"tfhd"])?)?;
            let id = header.next(4)?;
            let mut defaults = children(find(movie, &[b"mvex"])?, b"trex");
            let defaults = defaults.find(|defaults| number(defaults, 4, 4) == Some(id))?;
            let usual_base = if header.flags & BASE_IS_MOOF == 0 { end } else { position };
            let base = header.optional(0x1, 8).unwrap_or(usual_base);
            // The description's index and the default duration.
            header.optional(0x2, 4);
            header.optional(0x8, 4);
            let default_size = header.optional(0x10, 4).or(number(defaults, 16, 4))?;
            if id == track && fragment.packets.is_empty() {
                let time = find(part, &[b"tfdt"]).and_then(|time| time.get(4..));
                fragment.start = time.map(big_endian);
            }
            end = base;
            for run in children(part, b"trun") {
                let mut run = Fields::of(run)?;
                let count = run.next(4)?;
                samples_left = samples_left.checked_sub(count)?;
                if let Some(offset) = run.optional(0x1, 4) {
                    end = base.checked_add_signed((offset as i32).into())?;
                }
                // The first sample's flags.
                run.optional(0x4, 4);
                for _ in 0..count {
                    // Its duration, size, flags and time offset.
                    let [_, size, _, _] =
                        [0x100, 0x200, 0x400, 0x800].map(|flag| run.optional(flag, 4));
                    let size = size.unwrap_or(default_size);
                    let start = end;
                    end = end.checked_add(size)?;
                    fragment.bytes += size;
                    fragment.packets.extend((id == track).then_some(start..end));
                }
            }
        }
        Some(fragment)
    }
}

/// The fields of a box whose flags say which are present.
struct Fields<'a> {
    flags: u64,
    rest: &'a [u8],
}

impl<'a> Fields<'a> {
    fn of(body: &'a [u8]) -> Option<Self> {
        Some(Self { flags: number(body, 1, 3)?, rest: &body[4..] })
    }

    fn next(&mut self, width: usize) -> Option<u64> {
        self.rest.split_off(..width).map(big_endian)
    }

    fn optional(&mut self, flag: u64, width: usize) -> Option<u64> {
        if self.flags & flag == 0 { None } else { self.next(width) }
    }
}
