//! Keeps the signs of lately searched files in memory, since every search reads all of them.

use crate::{
    model::Result,
    server::store::{IndexRow, Searched, Store},
};
use parking_lot::Mutex;
use std::{collections::HashMap, sync::Arc};

/// Some 900,000 passages at 384 dimensions, and 250,000 at 1,536.
const MOST_BYTES: usize = 64_000_000;

type Rows = Arc<Vec<IndexRow>>;

#[derive(Default)]
pub struct Signs(Mutex<Kept>);

#[derive(Default)]
struct Kept {
    /// With the model, and the count of passages, that they were read for.
    files: HashMap<i64, (String, i64, Rows)>,
    bytes: usize,
}

impl Signs {
    pub async fn of(&self, store: &Store, files: &[&Searched]) -> Result<Vec<Rows>> {
        let (mut all, mut missing) = (Vec::new(), HashMap::new());
        for file in files {
            match self.0.lock().files.get(&file.number) {
                Some((model, count, rows))
                    if (model, *count) == (&file.embedder, file.embedded) =>
                {
                    all.push(rows.clone())
                }
                _ => drop(missing.insert(file.number, (file, Vec::new()))),
            }
        }
        for row in store.sign_rows(&Vec::from_iter(missing.keys().copied())).await? {
            if let Some((_, rows)) = missing.get_mut(&row.0) {
                rows.push(row);
            }
        }
        let mut kept = self.0.lock();
        for (file, rows) in missing.into_values() {
            let (bytes, rows) =
                (rows.iter().map(|row| row.2.len() + 64).sum::<usize>() + 128, Arc::new(rows));
            if kept.bytes + bytes > MOST_BYTES {
                *kept = Kept::default();
            }
            kept.bytes += bytes;
            kept.files.insert(file.number, (file.embedder.clone(), file.embedded, rows.clone()));
            all.push(rows);
        }
        Ok(all)
    }
}
