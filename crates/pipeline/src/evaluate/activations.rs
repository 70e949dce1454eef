//! Each drum's activation over time, as Foster and Webber's oracle F-score needs it.

use unbraid_score::drum_part;

const MAX_COLUMNS: usize = 128;

/// Each drum's activation at evenly spaced times.
#[derive(Debug)]
pub struct Activations {
    pub(super) rows: Vec<(String, Vec<f32>)>,
    /// The time of the first value, in seconds.
    pub(super) start: f64,
    /// Seconds from one value to the next.
    pub(super) period: f64,
}

impl Activations {
    /// `rows` are named by drum, with a value for each of the evenly spaced `times`.
    pub fn new(times: &[f64], rows: Vec<(String, Vec<f32>)>) -> Self {
        match *times {
            [start, .., end] => {
                Self { rows, start, period: (end - start) / (times.len() - 1) as f64 }
            }
            _ => Self { rows, start: times.first().copied().unwrap_or(0.0), period: 1.0 },
        }
    }

    /// The drums' names.
    pub fn drums(&self) -> impl Iterator<Item = &str> {
        self.rows.iter().map(|(drum, _)| drum.as_str())
    }

    /// Reads CSV with the header `time,<drum>,…`, or says what is wrong with it.
    pub fn parse(text: &str) -> Result<Self, String> {
        let mut format = csv::ReaderBuilder::new();
        let mut reader = format.flexible(true).trim(csv::Trim::All).from_reader(text.as_bytes());
        let header = reader.headers().map_err(|error| error.to_string())?.clone();
        if !(2..=MAX_COLUMNS).contains(&header.len()) || !header[0].eq_ignore_ascii_case("time") {
            return Err("must begin with a header such as `time,kick,snare,hihat`".into());
        }
        let empty = |label| (drum_part(label).unwrap_or(label).to_owned(), Vec::new());
        let mut rows: Vec<_> = header.iter().skip(1).map(empty).collect();
        let mut times = Vec::new();
        for record in reader.records() {
            let record = record.map_err(|error| error.to_string())?;
            if record.as_slice().is_empty() {
                continue;
            }
            let cell = |cell: &str| cell.parse::<f64>().ok().filter(|value| value.is_finite());
            let values: Option<Vec<f64>> = record.iter().map(cell).collect();
            let Some(values) = values.filter(|values| values.len() == header.len()) else {
                return Err(format!(
                    "line {} must be {} numbers with commas between them",
                    record.position().map_or(0, csv::Position::line),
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
