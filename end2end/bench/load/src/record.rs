//! What the readers have seen.

use crate::token::Faults;
use std::collections::BTreeMap;

#[derive(Default)]
pub struct Record {
    /// Milliseconds from the model to the reader, for each token.
    pub lags: Vec<u32>,
    /// Milliseconds from each request to its first token.
    pub waits: Vec<u32>,
    pub streamed: Faults,
    pub stored: Faults,
    /// How often each error came.
    pub errors: BTreeMap<String, u32>,
}

impl Record {
    /// Prints the faults, and tells whether there were none.
    pub fn report_faults(&self) -> bool {
        println!("tokens in the streams: {}", self.streamed);
        println!("tokens in the store:   {}", self.stored);
        for (error, count) in &self.errors {
            println!("{count} times: {error}");
        }
        self.errors.is_empty() && [self.streamed, self.stored] == [Faults::default(); 2]
    }
}

/// The median, the 99th percentile and the largest.
pub fn spread(mut values: Vec<u32>) -> [u32; 3] {
    values.sort_unstable();
    let last = values.len().saturating_sub(1);
    [50, 99, 100].map(|percent| values.get(last * percent / 100).copied().unwrap_or(0))
}
