//! AIFF, and AIFF-C with uncompressed samples.

use super::chunks;
use crate::decode::codec::pcm::Pcm;
use crate::decode::source::Window;
use crate::decode::{Collector, Failure, Source, big_endian, field};

/// What SoX leaves as the size of the samples when it cannot seek, give or take a frame.
const PLACEHOLDER: u64 = 0x7F00_0000;

pub(super) fn read(source: &Source, collector: &mut Collector) -> Result<u64, Failure> {
    let mut window = Window::new(source);
    let is_aifc = window.at(8, 4)? == b"AIFC";
    let mut common = None;
    let mut sound = None;
    let mut position = 12;
    // The two chunks come in either order.
    let (pcm, (start, stated)) = loop {
        if let Some(both) = common.zip(sound) {
            break both;
        }
        let chunk = window.at(position, 32)?;
        let size = big_endian(field(chunk, 4, 4));
        match field(chunk, 0, 4) {
            [] => return Err(Failure::malformed("the file ends inside its header")),
            b"COMM" => common = Some(describe(chunk.get(8..).unwrap_or_default(), is_aifc)?),
            b"SSND" => {
                let lead = 8 + big_endian(field(chunk, 8, 4));
                let is_known = |&bytes: &u64| bytes > 0 && bytes.abs_diff(PLACEHOLDER) > 256;
                let stated = size.checked_sub(lead).filter(|_| size < u64::from(u32::MAX));
                sound = Some((position + 8 + lead, stated.filter(is_known)));
            }
            _ => {}
        }
        position += 8 + size.next_multiple_of(2);
    };
    let ends = chunks::find_ends(source, start, stated, big_endian)?;
    pcm.read_stream(source.slice(start..ends.samples), stated, collector)?;
    Ok(ends.stream)
}

/// From the body of the `COMM` chunk.
fn describe(common: &[u8], is_aifc: bool) -> Result<Pcm, Failure> {
    let number = |at, width| big_endian(field(common, at, width));
    // The rate is an 80-bit float: a biased exponent, and a mantissa with its leading one.
    let rate = number(10, 8) as f64 * 2f64.powi(number(8, 2) as i32 - 16_383 - 63);
    let code = if is_aifc { field(common, 18, 4) } else { b"NONE" };
    Pcm::of_apple_code(code, number(6, 2) as usize, rate.round() as u32, number(0, 2) as usize)
        .ok_or_else(|| Failure::unsupported("it is AIFF with compressed samples"))
}
