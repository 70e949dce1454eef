//! The encoder's delay and padding in a file that `ffmpeg` decodes.

use super::probe::Probe;
use crate::decode::codec::delay::Codec;
use crate::decode::collector::{Collector, Extent};
use crate::decode::source::Source;

/// The SBR decoder's own delay in samples, which Apple's way of counting HE-AAC leaves out.
const SBR_DELAY: u32 = 962;
/// Makes the decoder give every sample, for the caller to trim.
const UNTRIMMED: [&str; 2] = ["-flags2", "+skip_manual"];

/// How the encoder's delay and padding are removed.
#[derive(Default)]
pub(super) struct Trim {
    /// For `ffmpeg`'s input.
    pub(super) options: Vec<&'static str>,
    /// What to keep of its output.
    pub(super) extent: Extent,
}

impl Trim {
    pub(super) fn new(
        probe: &Probe,
        stated: Option<Extent>,
        source: &Source,
        collector: &mut Collector,
    ) -> Self {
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
                states_delay: true,
                counts_at_half_rate,
                ..Probe::default()
            };
            let stated = Some(Extent { delay: samples / 44_100.0, ..Extent::default() });
            let source = Source::memory(Vec::new());
            let trim = Trim::new(&probe, stated, &source, &mut Collector::new(&source));
            (trim.extent.delay * 44_100.0).round()
        };
        assert_eq!((delay(true, 2.0 * 2112.0), delay(false, 5058.0)), (5186.0, 5058.0));
    }
}
