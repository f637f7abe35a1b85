//! Collections of documents, and the search of long documents by their words and their meaning.
//!
//! Natter keeps the index itself, in plain rows, so that both databases find the same and neither
//! needs an extension.

mod collections;
mod cutting;
mod indexer;
mod search;
mod signs;
mod vectors;
mod words;

pub use collections::{attach_to_folder, delete, documents, knowledge, retry, save, try_search};
pub use indexer::{Indexer, index, indexing};
pub use search::{Found, files_of, passages, search};
pub use signs::Signs;
pub use vectors::{lone_vector, similarity, unit};
pub use words::shared_words;
