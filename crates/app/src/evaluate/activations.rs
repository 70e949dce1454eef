//! Each drum's activation over time, as Foster and Webber's oracle F-score needs it.

use std::path::Path;

use unbraid_score::drum_part;
use unbraid_score::text::decode;

use crate::folder::read_limited;
use crate::{Error, Result};

/// An hour of six drums at 100 frames a second takes a tenth of this.
const MAX_BYTES: u64 = 256 << 20;
const MAX_COLUMNS: usize = 128;

#[derive(Debug)]
pub(crate) struct Activations {
    pub(super) rows: Vec<(String, Vec<f32>)>,
    /// The time of the first value, in seconds.
    pub(super) start: f64,
    /// Seconds from one value to the next.
    pub(super) period: f64,
}

impl Activations {
    /// `rows` are named by drum, with a value for each of the evenly spaced `times`.
    pub(crate) fn new(times: &[f64], rows: Vec<(String, Vec<f32>)>) -> Self {
        match *times {
            [start, .., end] => {
                Self { rows, start, period: (end - start) / (times.len() - 1) as f64 }
            }
            _ => Self { rows, start: times.first().copied().unwrap_or(0.0), period: 1.0 },
        }
    }

    /// Reads CSV with the header `time,<drum>,…`, as `unbraid drums` exports it.
    pub(super) fn read(path: &Path) -> Result<Self> {
        Self::parse(&decode(&read_limited(path, MAX_BYTES)?))
            .map_err(|problem| Error::input(path, problem))
    }

    fn parse(text: &str) -> Result<Self, String> {
        let mut lines = (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty());
        let header: Vec<&str> =
            lines.next().unwrap_or_default().1.splitn(MAX_COLUMNS, ',').map(str::trim).collect();
        if header.len() < 2 || !header[0].eq_ignore_ascii_case("time") {
            return Err("must begin with a header such as `time,kick,snare,hihat`".into());
        }
        let empty = |&label: &&str| (drum_part(label).unwrap_or(label).to_owned(), Vec::new());
        let (mut times, mut rows) = (Vec::new(), header[1..].iter().map(empty).collect::<Vec<_>>());
        for (number, line) in lines {
            let cell =
                |cell: &str| cell.trim().parse::<f64>().ok().filter(|value| value.is_finite());
            let values: Option<Vec<f64>> = line.splitn(MAX_COLUMNS, ',').map(cell).collect();
            let Some(values) = values.filter(|values| values.len() == header.len()) else {
                return Err(format!(
                    "line {number} must be {} numbers with commas between them",
                    header.len()
                ));
            };
            times.push(values[0]);
            rows.iter_mut().zip(&values[1..]).for_each(|((_, row), &value)| row.push(value as f32));
        }
        let activations = Self::new(&times, rows);
        let is_in_step = |pair: &[f64]| {
            (pair[1] - pair[0] - activations.period).abs() < 1.1 * activations.period
        };
        if times.len() < 2 || !times.windows(2).all(is_in_step) {
            return Err("needs two rows or more, at evenly rising times".into());
        }
        Ok(activations)
    }
}
