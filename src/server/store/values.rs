//! Many rows in one statement, since each statement is a trip to the database.

/// A list of `rows` rows for `VALUES`, whose parameters are numbered from `first` on.
pub fn placeholders(rows: usize, columns: usize, first: usize) -> String {
    let row = |row: usize| {
        let numbers = (0..columns).map(|column| format!("${}", first + row * columns + column));
        format!("({})", Vec::from_iter(numbers).join(","))
    };
    Vec::from_iter((0..rows).map(row)).join(",")
}

/// Fills the rows up to a power of two, with blanks that the statement must pass over. That leaves
/// few enough shapes of statement for the cache to hold them all.
pub fn padded<T>(rows: &[T]) -> impl ExactSizeIterator<Item = Option<&T>> {
    (0..rows.len().next_power_of_two()).map(|at| rows.get(at))
}
