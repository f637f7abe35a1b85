//! Reads the index of documents. The caller has seen that the user may read the files that it names.

use super::{FileKey, Store, from_json, numbers};
use crate::model::{CollectionId, FileInfo, Result};
use sqlx::{AssertSqlSafe, FromRow, any::AnyRow};

/// A file's number, and a passage's place among its passages.
pub type PassageKey = (i64, i64);
/// A file's number, the first passage that the data is about, and the data.
pub type IndexRow = (i64, i64, Vec<u8>);

/// What a search needs to know of a file.
#[derive(Clone)]
pub struct Searched {
    pub number: i64,
    pub passages: i64,
    pub embedder: String,
    pub embedded: i64,
}

fn wanted(keys: &[PassageKey]) -> String {
    let values = Vec::from_iter(keys.iter().map(|(file, ordinal)| numbers([*file, *ordinal])));
    format!("WITH wanted (file, ordinal) AS (VALUES ({}))", values.join("),("))
}

impl Store {
    /// Each such query is asked once, and would only crowd the prepared ones out.
    async fn ask_once<T>(&self, sql: String) -> Result<Vec<T>>
    where
        T: for<'r> FromRow<'r, AnyRow> + Send + Unpin,
    {
        Ok(sqlx::query_as(AssertSqlSafe(sql)).persistent(false).fetch_all(&self.readers).await?)
    }

    pub async fn searched_files(&self, collection: &CollectionId) -> Result<Vec<Searched>> {
        let query = sqlx::query_as(
            "SELECT number, passages, embedder, embedded FROM files WHERE collection_id = $1 AND passages > 0",
        );
        let rows: Vec<(i64, i64, String, i64)> =
            query.bind(collection.as_str()).fetch_all(&self.readers).await?;
        Ok(rows
            .into_iter()
            .map(|(number, passages, embedder, embedded)| Searched {
                number,
                passages,
                embedder,
                embedded,
            })
            .collect())
    }

    /// For each file, its buckets end to end. The driver takes longer over a row than the database does.
    pub async fn word_rows(&self, files: &[i64], buckets: &[i64]) -> Result<Vec<(i64, Vec<u8>)>> {
        if files.is_empty() || buckets.is_empty() {
            return Ok(Vec::new());
        }
        let (files, buckets) =
            (numbers(files.iter().copied()).replace(',', "),("), numbers(buckets.iter().copied()));
        let joined = if self.postgres {
            "string_agg(data, '')"
        } else {
            "CAST(group_concat(data, '') AS BLOB)"
        };
        // For `GROUP BY`, PostgreSQL would sort all of it on disk.
        let sql = format!(
            "WITH wanted (file) AS (VALUES ({files})) SELECT CAST(file AS BIGINT), \
             (SELECT {joined} FROM passage_words p WHERE p.file = wanted.file AND bucket IN ({buckets})) FROM wanted"
        );
        let rows: Vec<(i64, Option<Vec<u8>>)> = self.ask_once(sql).await?;
        Ok(rows.into_iter().filter_map(|(file, data)| Some((file, data?))).collect())
    }

    pub async fn sign_rows(&self, files: &[i64]) -> Result<Vec<IndexRow>> {
        if files.is_empty() {
            return Ok(Vec::new());
        }
        let files = numbers(files.iter().copied());
        self.ask_once(format!(
            "SELECT file, ordinal, data FROM passage_signs WHERE file IN ({files})"
        ))
        .await
    }

    pub async fn vectors(&self, keys: &[PassageKey]) -> Result<Vec<IndexRow>> {
        if keys.is_empty() {
            return Ok(Vec::new());
        }
        let rest = "SELECT v.file, v.ordinal, data FROM wanted w CROSS JOIN passage_vectors v \
            WHERE v.file = w.file AND v.ordinal = w.ordinal";
        self.ask_once(format!("{} {rest}", wanted(keys))).await
    }

    /// In the order asked for, each with its file's name, its place and its text.
    pub async fn passages(&self, keys: &[PassageKey]) -> Result<Vec<(PassageKey, [String; 3])>> {
        if keys.is_empty() {
            return Ok(Vec::new());
        }
        let rest = "SELECT p.file, p.ordinal, info, place, text FROM wanted w CROSS JOIN passages p \
            CROSS JOIN files f WHERE p.file = w.file AND p.ordinal = w.ordinal AND f.number = w.file";
        let mut rows: Vec<(i64, i64, String, String, String)> =
            self.ask_once(format!("{} {rest}", wanted(keys))).await?;
        rows.sort_by_key(|row| keys.iter().position(|key| *key == (row.0, row.1)));
        let passage = |(file, ordinal, info, place, text): (_, _, String, _, _)| {
            Ok(((file, ordinal), [from_json::<FileInfo>(&info)?.name, place, text]))
        };
        rows.into_iter().map(passage).collect()
    }

    pub async fn passage_texts(
        &self,
        file: &FileKey,
        from: i64,
        count: i64,
    ) -> Result<Vec<String>> {
        let query = sqlx::query_scalar(
            "SELECT text FROM passages WHERE file = $1 AND ordinal >= $2 ORDER BY ordinal LIMIT $3",
        );
        Ok(query.bind(file.number).bind(from).bind(count).fetch_all(&self.readers).await?)
    }
}
