use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Fft, FixedSync, Resampler, WindowFunction};
use unbraid_numeric::parallel_map;

use crate::{Error, limits};

/// Resamples `signal` from `from` Hz to `to` Hz, band-limited and without delay. The result has
/// `⌈len · to / from⌉` samples.
pub fn resample(signal: &[f32], from: u32, to: u32) -> Result<Vec<f32>, Error> {
    let mut resampler = StreamResampler::new(from, to, signal.len())?;
    resampler.push(signal)?;
    resampler.finish()
}

/// Samples that are gathered before they are shared out between the threads.
const BATCH: usize = 1 << 18;
/// The fewest chunks in a task, which has to filter one more.
const MIN_CHUNKS: usize = 16;

/// Resamples one channel of known length that arrives in pieces.
pub struct StreamResampler {
    rates: (usize, usize),
    /// One for each task so far, and none when the rates agree.
    filters: Vec<Fft<f32>>,
    /// The last chunk that was filtered, and what has come since.
    pending: Vec<f32>,
    output: Vec<f32>,
    length: usize,
}

impl StreamResampler {
    /// Prepares for `input_length` samples at `from` Hz, to be given at `to` Hz.
    pub fn new(from: u32, to: u32, input_length: usize) -> Result<Self, Error> {
        for rate in [from, to] {
            limits::check_shape(rate, 1, 0).map_err(Error::Invalid)?;
        }
        let length = (input_length as u64 * u64::from(to)).div_ceil(u64::from(from)) as usize;
        let rates = (from as usize, to as usize);
        let first = (from != to).then(|| filter(rates)).transpose()?;
        let slack = first.as_ref().map_or(0, |filter| 2 * filter.output_frames_max());
        let pending = vec![0.0; first.as_ref().map_or(0, Fft::input_frames_next)];
        let output = Vec::with_capacity(length + slack);
        Ok(Self { rates, filters: Vec::from_iter(first), pending, output, length })
    }

    /// Takes the next piece.
    pub fn push(&mut self, samples: &[f32]) -> Result<(), Error> {
        if self.filters.is_empty() {
            self.output.extend_from_slice(samples);
            return Ok(());
        }
        for piece in samples.chunks(BATCH) {
            self.pending.extend_from_slice(piece);
            if self.pending.len() >= BATCH {
                self.filter_pending()?;
            }
        }
        Ok(())
    }

    /// The whole result, as [`resample`] gives it.
    pub fn finish(mut self) -> Result<Vec<f32>, Error> {
        if let Some(filter) = self.filters.first() {
            let delay = filter.output_delay();
            let missing = (delay + self.length).saturating_sub(self.output.len());
            let chunks = missing.div_ceil(filter.output_frames_next());
            self.pending.resize((1 + chunks) * filter.input_frames_next(), 0.0);
            self.filter_pending()?;
            self.output.drain(..delay);
        }
        self.output.truncate(self.length);
        Ok(self.output)
    }

    /// A filter remembers one chunk, so a task that first repeats the chunk before its own gives
    /// the very samples that a single filter would.
    fn filter_pending(&mut self) -> Result<(), Error> {
        let taken = self.filters[0].input_frames_next();
        let given = self.filters[0].output_frames_next();
        let chunks = self.pending.len() / taken - 1;
        let tasks = (chunks / MIN_CHUNKS).clamp(1, rayon::current_num_threads());
        while self.filters.len() < tasks {
            self.filters.push(filter(self.rates)?);
        }
        let per_task = chunks.div_ceil(tasks).max(1);
        let start = self.output.len();
        self.output.resize(start + chunks * given, 0.0);
        let outputs = self.output[start..].chunks_mut(per_task * given);
        let run_task = |(task, (output, filter)): (usize, (&mut [f32], &mut Fft<f32>))| {
            let inputs = self.pending[task * per_task * taken..].chunks_exact(taken);
            for (index, chunk) in inputs.take(1 + output.len() / given).enumerate() {
                // What the repeated chunk gives is written over by the next.
                let output = &mut output[index.saturating_sub(1) * given..][..given];
                let input = InterleavedSlice::new(chunk, 1, taken).map_err(invalid)?;
                let mut output = InterleavedSlice::new_mut(output, 1, given).map_err(invalid)?;
                filter.process_into_buffer(&input, &mut output, None).map_err(invalid)?;
            }
            Ok(())
        };
        let results = parallel_map(outputs.zip(&mut self.filters).enumerate(), run_task);
        self.pending.drain(..chunks * taken);
        results.into_iter().collect()
    }
}

fn filter((from, to): (usize, usize)) -> Result<Fft<f32>, Error> {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tasks_and_batches_give_the_samples_of_a_single_filter() {
        let signal: Vec<f32> = (0..2 * BATCH + 777).map(|n| ((n % 1009) as f32).sin()).collect();
        let mut single = filter((8000, 11_025)).unwrap();
        let taken = single.input_frames_next();
        let given = single.output_frames_next();
        let mut plain = vec![0.0; signal.len() / taken * given];
        for (input, output) in signal.chunks_exact(taken).zip(plain.chunks_mut(given)) {
            let input = InterleavedSlice::new(input, 1, taken).unwrap();
            let mut output = InterleavedSlice::new_mut(output, 1, given).unwrap();
            single.process_into_buffer(&input, &mut output, None).unwrap();
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
        let ours = pool.install(|| resample(&signal, 8000, 11_025)).unwrap();
        assert!(ours.starts_with(&plain[single.output_delay()..]));
    }
}
