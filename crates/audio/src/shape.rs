/// The comment in which a FLAC file gives a channel mask other than the usual one.
pub(crate) const CHANNEL_MASK_TAG: &str = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK=";

/// How much sound there is, without the samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// Samples per second.
    pub rate: u32,
    /// The number of channels.
    pub channels: usize,
    /// Samples per channel.
    pub frames: usize,
    /// The speaker of each channel as a WAV channel mask, where 0 means no speakers. `None` stands
    /// for the usual speakers of that many channels.
    pub channel_mask: Option<u32>,
}

impl From<&unbraid_dsp::Audio> for Shape {
    fn from(audio: &unbraid_dsp::Audio) -> Self {
        let channels = audio.channels().len();
        Self { rate: audio.rate(), channels, frames: audio.frames(), channel_mask: None }
    }
}
