//! The best one-to-one pairing.

/// For each row of a square table, the column it gets in the pairing with the highest total.
///
/// Dynamic programming over sets of columns, in `O(n · 2ⁿ)`. Ties favour the given order.
pub(crate) fn best_assignment(table: &[Vec<f64>]) -> Vec<usize> {
    let size = table.len();
    // For each set: the best total of giving it to the first rows, and the last row's column.
    let mut best = vec![(0.0, 0); 1 << size];
    for set in 1..best.len() {
        let row = &table[set.count_ones() as usize - 1];
        best[set] = (0..size)
            .filter(|column| set & (1 << column) != 0)
            .map(|column| (best[set ^ (1 << column)].0 + row[column], column))
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or_default();
    }
    let mut columns = vec![0; size];
    let mut set = best.len() - 1;
    for column in columns.iter_mut().rev() {
        *column = best[set].1;
        set ^= 1 << *column;
    }
    columns
}
