use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Fft, FixedSync, Resampler, WindowFunction};

use crate::{Error, limits};

/// Resamples `signal` from `from` Hz to `to` Hz, band-limited and without delay. The result has
/// `⌈len · to / from⌉` samples.
pub fn resample(signal: &[f32], from: u32, to: u32) -> Result<Vec<f32>, Error> {
    let mut resampler = StreamResampler::new(from, to, signal.len())?;
    resampler.push(signal)?;
    resampler.finish()
}

/// Resamples one channel of known length that arrives in pieces.
pub(crate) struct StreamResampler {
    /// `None` when the rates agree.
    filter: Option<Fft<f32>>,
    pending: Vec<f32>,
    output: Vec<f32>,
    length: usize,
}

impl StreamResampler {
    pub(crate) fn new(from: u32, to: u32, input_length: usize) -> Result<Self, Error> {
        for rate in [from, to] {
            limits::check_shape(rate, 1, 0).map_err(Error::Invalid)?;
        }
        let length = (input_length as u64 * u64::from(to)).div_ceil(u64::from(from)) as usize;
        let filter = (from != to).then(|| filter(from as usize, to as usize)).transpose()?;
        let slack = filter.as_ref().map_or(0, |filter| 2 * filter.output_frames_max());
        Ok(Self { filter, pending: Vec::new(), output: Vec::with_capacity(length + slack), length })
    }

    pub(crate) fn push(&mut self, samples: &[f32]) -> Result<(), Error> {
        let Some(filter) = &mut self.filter else {
            self.output.extend_from_slice(samples);
            return Ok(());
        };
        self.pending.extend_from_slice(samples);
        let taken = filter.input_frames_next();
        let given = filter.output_frames_next();
        for chunk in self.pending.chunks_exact(taken) {
            let start = self.output.len();
            self.output.resize(start + given, 0.0);
            let input = InterleavedSlice::new(chunk, 1, taken).map_err(invalid)?;
            let mut output =
                InterleavedSlice::new_mut(&mut self.output[start..], 1, given).map_err(invalid)?;
            filter.process_into_buffer(&input, &mut output, None).map_err(invalid)?;
        }
        self.pending.drain(..self.pending.len() / taken * taken);
        Ok(())
    }

    pub(crate) fn finish(mut self) -> Result<Vec<f32>, Error> {
        if let Some(filter) = &self.filter {
            let delay = filter.output_delay();
            let silence = vec![0.0; filter.input_frames_next()];
            while self.output.len() < delay + self.length {
                self.push(&silence)?;
            }
            self.output.drain(..delay);
        }
        self.output.truncate(self.length);
        Ok(self.output)
    }
}

fn filter(from: usize, to: usize) -> Result<Fft<f32>, Error> {
    let mut divisor = from;
    let mut rest = to;
    while rest != 0 {
        (divisor, rest) = (rest, divisor % rest);
    }
    // An even number of periods makes the delay, half a chunk, a whole number of samples.
    let periods = (1024usize.div_ceil(from.min(to) / divisor)).next_multiple_of(2);
    let chunk = periods * (from / divisor);
    Fft::new_custom(from, to, chunk, 1, 1, WindowFunction::BlackmanHarris2, FixedSync::Both)
        .map_err(invalid)
}

fn invalid(error: impl std::fmt::Display) -> Error {
    Error::Invalid(format!("cannot resample: {error}"))
}
