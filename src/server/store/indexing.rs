//! The jobs of indexing. Each step is one short transaction, which holds only if the file is still as
//! far as the step found it. So a crash costs at most that step, and a node that was paused spoils nothing.

use super::{
    FileKey, Store, StoredFile,
    files::{file, select_files},
    now,
    values::placeholders,
};
use crate::model::{CollectionId, Result, UserId};
use sqlx::{Any, AnyConnection, AssertSqlSafe, any::AnyArguments, query::Query};

const ROWS_IN_A_STATEMENT: usize = 64;
/// What is deleted in one transaction, which replies have to wait for.
const PASSAGES_AT_ONCE: i64 = 500;
/// How long a hurried file stays at the head of the queue: about as long as a reply waits for it.
const HURRIED_PASSAGES: i64 = 2_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Stage {
    Cutting,
    Embedding,
}

/// The next stretch of a file's text.
pub struct Stretch {
    pub bytes: u64,
    pub bookmark: String,
    /// The place and the text of each.
    pub passages: Vec<(String, String)>,
    /// By bucket.
    pub words: Vec<(i64, Vec<u8>)>,
}

/// The next passages of a file, as a model has embedded them.
pub struct Embedded {
    pub vectors: Vec<Vec<u8>>,
    pub signs: Vec<u8>,
}

type Insert = Query<'static, Any, AnyArguments>;

/// `bind` gives each row its `columns` values.
async fn insert<T>(
    db: &mut AnyConnection,
    (table, columns): (&'static str, usize),
    rows: Vec<T>,
    bind: impl Fn(Insert, T) -> Insert,
) -> Result<()> {
    let mut rows = rows.into_iter();
    while rows.len() > 0 {
        let count = rows.len().min(ROWS_IN_A_STATEMENT);
        let values = placeholders(count, columns, 1);
        let query = sqlx::query(AssertSqlSafe(format!("INSERT INTO {table} VALUES {values}")));
        let query =
            rows.by_ref().take(count).fold(query.persistent(count == ROWS_IN_A_STATEMENT), &bind);
        query.execute(&mut *db).await?;
    }
    Ok(())
}

impl Store {
    /// Puts a file at the head of the queue.
    pub async fn hurry_indexing(&self, key: &FileKey) -> Result<()> {
        let query = sqlx::query(
            "UPDATE files SET due_at = 1, failures = 0, error = NULL \
             WHERE number = $1 AND id IS NOT NULL ",
        );
        query.bind(key.number).execute(&self.writers).await?;
        Ok(())
    }

    pub async fn retry_indexing(&self, user: &UserId, collection: &CollectionId) -> Result<()> {
        let query = sqlx::query(
            "UPDATE files SET due_at = $3, failures = 0, error = NULL \
             WHERE user_id = $1 AND collection_id = $2 AND error IS NOT NULL",
        );
        query
            .bind(user.as_str())
            .bind(collection.as_str())
            .bind(now())
            .execute(&self.writers)
            .await?;
        Ok(())
    }

    /// Queues each collection's file that lacks vectors from this model. A chat's waits until it is used.
    pub async fn embed_anew(&self, model: &str) -> Result<()> {
        let query = sqlx::query(
            "UPDATE files SET due_at = $2, failures = 0, error = NULL \
             WHERE collection_id IS NOT NULL AND passages > 0 AND (embedder <> $1 OR embedded < passages)",
        );
        query.bind(model).bind(now()).execute(&self.writers).await?;
        Ok(())
    }

    /// Of files that are as urgent, the shortest goes first.
    pub async fn due_file(&self, stage: Stage) -> Result<Option<StoredFile>> {
        let query = match stage {
            Stage::Cutting => select_files!(
                "due_at <= $1 AND cut_bytes < text_bytes ORDER BY due_at, text_bytes LIMIT 1"
            ),
            Stage::Embedding => select_files!(
                "due_at <= $1 AND cut_bytes >= text_bytes ORDER BY due_at, text_bytes LIMIT 1"
            ),
        };
        query.bind(now()).fetch_optional(&self.readers).await?.map(file).transpose()
    }

    /// When the next step that has failed is tried again.
    pub async fn next_retry(&self) -> Result<Option<i64>> {
        let query = sqlx::query_scalar(
            "SELECT due_at FROM files WHERE due_at > $1 ORDER BY due_at LIMIT 1",
        );
        Ok(query.bind(now()).fetch_optional(&self.readers).await?)
    }

    /// Without a time to try again, it has failed for good.
    pub async fn fail_indexing(
        &self,
        key: &FileKey,
        error: &str,
        again_at: Option<i64>,
    ) -> Result<()> {
        let query = sqlx::query(
            "UPDATE files SET failures = failures + 1, error = $2, due_at = NULLIF($3, 0) \
             WHERE number = $1 AND id IS NOT NULL AND due_at IS NOT NULL",
        );
        query
            .bind(key.number)
            .bind(error.replace('\0', ""))
            .bind(again_at.unwrap_or(0))
            .execute(&self.writers)
            .await?;
        Ok(())
    }

    pub async fn add_passages(&self, file: &StoredFile, stretch: Stretch) -> Result<()> {
        let (mut tx, number, first) =
            (self.begin_write().await?, file.key.number, file.progress.passages);
        let moved = sqlx::query(
            "UPDATE files SET cut_bytes = cut_bytes + $3, bookmark = $4, passages = passages + $5, failures = 0, error = NULL \
             WHERE number = $1 AND cut_bytes = $2 AND id IS NOT NULL",
        )
        .bind(number)
        .bind(file.progress.cut_bytes as i64)
        .bind(stretch.bytes as i64)
        .bind(stretch.bookmark)
        .bind(stretch.passages.len() as i64);
        if moved.execute(&mut *tx).await?.rows_affected() == 0 {
            return Ok(());
        }
        let passages = Vec::from_iter((first..).zip(stretch.passages));
        insert(&mut tx, ("passages", 4), passages, |query, (ordinal, (place, text))| {
            query.bind(number).bind(ordinal).bind(place).bind(text)
        })
        .await?;
        insert(&mut tx, ("passage_words", 4), stretch.words, |query, (bucket, data)| {
            query.bind(number).bind(bucket).bind(first).bind(data)
        })
        .await?;
        Ok(tx.commit().await?)
    }

    /// Drops what another model has embedded, so that `model` starts at the first passage.
    pub async fn change_embedder(&self, file: &StoredFile, model: &str) -> Result<()> {
        let query = sqlx::query(
            "UPDATE files SET embedder = '', embedded = 0 WHERE number = $1 AND embedder = $2",
        );
        query.bind(file.key.number).bind(&file.progress.embedder).execute(&self.writers).await?;
        let still = "UPDATE files SET embedded = 0 WHERE number = $1 AND embedder = ''";
        self.clear(&file.key, &["passage_signs", "passage_vectors"], Some(still)).await?;
        let query =
            sqlx::query("UPDATE files SET embedder = $2 WHERE number = $1 AND embedder = ''");
        query.bind(file.key.number).bind(model).execute(&self.writers).await?;
        Ok(())
    }

    /// The file goes to the back of the queue, so that a long one holds up no other.
    pub async fn add_vectors(&self, file: &StoredFile, new: Embedded) -> Result<()> {
        let (mut tx, number, first) =
            (self.begin_write().await?, file.key.number, file.progress.embedded);
        let moved = sqlx::query(
            "UPDATE files SET embedded = embedded + $4, failures = 0, error = NULL, \
                due_at = CASE WHEN due_at = 1 AND embedded < $5 THEN 1 ELSE $6 END \
             WHERE number = $1 AND embedded = $2 AND embedder = $3 AND id IS NOT NULL",
        );
        let moved = moved
            .bind(number)
            .bind(first)
            .bind(&file.progress.embedder)
            .bind(new.vectors.len() as i64)
            .bind(HURRIED_PASSAGES)
            .bind(now());
        if moved.execute(&mut *tx).await?.rows_affected() == 0 {
            return Ok(());
        }
        let bind = |query: Insert, (ordinal, data): (i64, Vec<u8>)| {
            query.bind(number).bind(ordinal).bind(data)
        };
        insert(&mut tx, ("passage_vectors", 3), Vec::from_iter((first..).zip(new.vectors)), bind)
            .await?;
        insert(&mut tx, ("passage_signs", 3), vec![(first, new.signs)], bind).await?;
        Ok(tx.commit().await?)
    }

    pub async fn finish_indexing(&self, file: &StoredFile) -> Result<()> {
        let query = sqlx::query(
            "UPDATE files SET due_at = NULL, failures = 0, error = NULL \
             WHERE number = $1 AND embedder = $2 AND embedded = $3",
        );
        let query = query.bind(file.key.number).bind(&file.progress.embedder);
        query.bind(file.progress.embedded).execute(&self.writers).await?;
        Ok(())
    }

    /// For a chat's file that is cut while there is no embedding model. It waits until it is used again.
    pub async fn rest_unless_collected(&self, key: &FileKey) -> Result<()> {
        let query = sqlx::query(
            "UPDATE files SET due_at = NULL WHERE number = $1 AND collection_id IS NULL",
        );
        query.bind(key.number).execute(&self.writers).await?;
        Ok(())
    }

    pub(super) async fn drop_index(&self, key: &FileKey) -> Result<()> {
        self.clear(key, &["passage_signs", "passage_vectors", "passage_words", "passages"], None)
            .await
    }

    /// It goes on for as long as the statement `still` finds, and so locks, the file's row.
    async fn clear(
        &self,
        key: &FileKey,
        tables: &[&'static str],
        still: Option<&'static str>,
    ) -> Result<()> {
        let query = sqlx::query_scalar("SELECT passages FROM files WHERE number = $1");
        let passages: Option<i64> = query.bind(key.number).fetch_optional(&self.readers).await?;
        for from in (0..passages.unwrap_or(0)).step_by(PASSAGES_AT_ONCE as usize) {
            let mut tx = self.begin_write().await?;
            if let Some(still) = still
                && sqlx::query(still).bind(key.number).execute(&mut *tx).await?.rows_affected() == 0
            {
                return Ok(());
            }
            for table in tables {
                let sql =
                    AssertSqlSafe(format!("DELETE FROM {table} WHERE file = $1 AND ordinal < $2"));
                sqlx::query(sql)
                    .bind(key.number)
                    .bind(from + PASSAGES_AT_ONCE)
                    .execute(&mut *tx)
                    .await?;
            }
            tx.commit().await?;
        }
        Ok(())
    }
}
