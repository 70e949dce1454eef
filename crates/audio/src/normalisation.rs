use unbraid_dsp::Audio;

/// What was done to a recording's samples: `x` became `gain · (x − offset)`.
#[derive(Clone, Debug)]
pub(crate) struct Normalisation {
    /// One for each channel.
    pub(crate) offsets: Vec<f32>,
    pub(crate) gain: f32,
}

impl Normalisation {
    pub(crate) fn apply(&self, block: &mut Audio) {
        for (channel, offset) in block.channels_mut().zip(&self.offsets) {
            channel.iter_mut().for_each(|sample| *sample = self.gain * (*sample - offset));
        }
    }
}
