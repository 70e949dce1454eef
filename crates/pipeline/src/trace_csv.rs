//! A fit's trace as CSV.

use unbraid_numeric::Trace;

/// A row for each step, numbered from `first` in the column `counter`; then the loss, then the rest.
pub fn trace_csv(trace: &Trace, counter: &str, first: usize) -> String {
    let others = trace.series().filter(|(name, _)| *name != Trace::LOSS);
    let columns: Vec<_> = [(Trace::LOSS, trace.loss())].into_iter().chain(others).collect();
    let mut csv = columns.iter().fold(counter.to_owned(), |header, (name, _)| header + "," + name);
    for index in 0..trace.loss().len() {
        csv += &format!("\n{}", first + index);
        columns.iter().for_each(|(_, values)| csv += &format!(",{:?}", values[index]));
    }
    csv + "\n"
}
