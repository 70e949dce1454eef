//! The metrics against mir_eval's frozen values (`cargo xtask frozen-metrics`) and their laws.

mod onsets;
mod separation;

fn rows(table: &str) -> Vec<Vec<f64>> {
    table.lines().map(|line| line.split(' ').map(|x| x.parse().unwrap()).collect()).collect()
}
