//! What matches a search. The server's index and the browser's copy go by the same rules.

mod query;
pub mod words;

pub use query::{Query, Term};
