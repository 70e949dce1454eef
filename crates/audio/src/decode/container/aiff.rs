//! AIFF and AIFF-C. symphonia reads the description alone, since it refuses a file that is cut
//! short or has a stale size.

use symphonia::default::formats::AiffReader;

use super::chunks::IFF;
use super::stream::{self, Open, Stream};
use crate::decode::codec::pcm::Pcm;
use crate::decode::failure::Failure;
use crate::decode::fields::big_endian;
use crate::decode::source::Source;

const OPEN: Open = |bytes| Ok(Box::new(AiffReader::try_new(bytes.stream(), Default::default())?));
const FIRST_CHUNK: u64 = 12;
/// What SoX leaves as the size of the samples when it cannot seek, give or take a frame.
const PLACEHOLDER: u64 = 0x7F00_0000;

pub(super) fn open(source: &Source) -> Result<Stream, Failure> {
    let common = IFF.find(source, FIRST_CHUNK, b"COMM")?;
    let sound = IFF.find(source, FIRST_CHUNK, b"SSND")?;
    let form = [
        b"FORM".as_slice(),
        &(common.size as u32).saturating_add(12).to_be_bytes(),
        &source.peek(8, 4)?,
    ];
    let description =
        Source::memory(form.concat()).then(&source.slice(common.start - 8..common.body().end));
    let unknown = || Failure::unsupported("it is AIFF with compressed or unusual samples");
    let track = stream::first_track(OPEN, description).map_err(|_| unknown())?;
    let kind = stream::parameters(&track, b"AIFF")?;
    let channels = kind.channels.map_or(0, |channels| channels.count() as u64);
    let pcm = Pcm::new(kind.codec, kind.sample_rate.unwrap_or(0), channels).ok_or_else(unknown)?;

    let lead = 8 + big_endian(&source.peek(sound.start, 4)?);
    let stated = sound.size.checked_sub(lead).filter(|&bytes| {
        bytes > 0 && bytes.abs_diff(PLACEHOLDER) > 256 && sound.size < u64::from(u32::MAX)
    });
    let (samples, end) = IFF.find_samples(source, sound.start + lead, stated)?;
    Ok(Stream::of_samples(pcm, samples, stated, end))
}
