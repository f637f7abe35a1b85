//! What is known of each file, who may read it, and when it is freed.

use super::{Edit, Store, View, from_json, now, to_json, transaction::lock};
use crate::model::{
    ChatId, CollectionId, Error, FileId, FileInfo, Message, MessageId, Part, Result, UserId, limits,
};
use sqlx::{AnyConnection, Row, any::AnyRow};
use std::collections::HashSet;

/// Longer than any upload takes.
const ARRIVAL_MILLISECONDS: i64 = 24 * 3_600_000;
/// For a file that is uploaded and not sent.
const DRAFT_MILLISECONDS: i64 = 7 * 24 * 3_600_000;
/// Longer than the trash keeps a message.
const UNDO_MILLISECONDS: i64 = 6 * 60_000;

/// Names a file's objects.
#[derive(Clone, Debug, PartialEq)]
pub struct FileKey {
    pub owner: UserId,
    pub number: i64,
}

#[derive(Clone, Debug)]
pub struct StoredFile {
    pub key: FileKey,
    pub id: FileId,
    pub info: FileInfo,
    pub progress: Progress,
}

/// How far indexing has come. The migration explains the columns.
#[derive(Clone, Debug, PartialEq)]
pub struct Progress {
    pub cut_bytes: u64,
    pub bookmark: Option<String>,
    pub passages: i64,
    pub embedder: String,
    pub embedded: i64,
    pub is_due: bool,
    pub failures: i64,
    pub error: Option<String>,
}

macro_rules! select_files {
    ($rest:literal) => {
        sqlx::query(concat!(
            "SELECT number, user_id, id, info, cut_bytes, bookmark, passages, embedder, embedded, \
             due_at, failures, error FROM files WHERE id IS NOT NULL AND ",
            $rest
        ))
    };
}
pub(super) use select_files;

pub(super) fn file(row: AnyRow) -> Result<StoredFile> {
    let text = |column: &str| row.try_get::<String, _>(column);
    Ok(StoredFile {
        key: FileKey { owner: text("user_id")?.parse()?, number: row.try_get("number")? },
        id: text("id")?.parse()?,
        info: from_json(&text("info")?)?,
        progress: Progress {
            cut_bytes: row.try_get::<i64, _>("cut_bytes")? as u64,
            bookmark: row.try_get("bookmark")?,
            passages: row.try_get("passages")?,
            embedder: text("embedder")?,
            embedded: row.try_get("embedded")?,
            is_due: row.try_get::<Option<i64>, _>("due_at")?.is_some(),
            failures: row.try_get("failures")?,
            error: row.try_get("error")?,
        },
    })
}

fn keys(rows: Vec<(String, i64)>) -> Result<Vec<FileKey>> {
    rows.into_iter().map(|(owner, number)| Ok(FileKey { owner: owner.parse()?, number })).collect()
}

impl StoredFile {
    pub fn part(&self) -> Part {
        Part::file(&self.id, self.info.name.clone(), self.info.media_type.clone())
    }
}

async fn find(db: &mut AnyConnection, user: &UserId, id: &FileId) -> Result<Option<StoredFile>> {
    let query = select_files!("user_id = $1 AND id = $2").bind(user.as_str()).bind(id.as_str());
    query.fetch_optional(db).await?.map(file).transpose()
}

/// Keeps a file for as long as the message. False if either is gone.
pub(super) async fn add_use(
    db: &mut AnyConnection,
    user: &UserId,
    by: &Message,
    id: &FileId,
) -> Result<bool> {
    let query = sqlx::query(
        "INSERT INTO file_uses (user_id, chat_id, message_id, file) \
         SELECT m.user_id, m.chat_id, m.id, f.number FROM messages m, files f \
         WHERE m.user_id = $1 AND m.chat_id = $2 AND m.id = $3 AND f.user_id = $1 AND f.id = $4 \
         ON CONFLICT DO NOTHING",
    );
    let query = query.bind(user.as_str()).bind(by.chat.as_str()).bind(by.id.as_str());
    Ok(query.bind(id.as_str()).execute(db).await?.rows_affected() > 0)
}

/// Files that are about to be freed do not count.
async fn stored_bytes(db: &mut AnyConnection, user: &UserId) -> Result<u64> {
    let query = sqlx::query_scalar(
        "SELECT CAST(COALESCE(sum(bytes), 0) AS BIGINT) FROM files WHERE user_id = $1 AND id IS NOT NULL \
         AND (expires_at IS NULL OR expires_at > $2 OR EXISTS (SELECT 1 FROM file_uses WHERE file = number))",
    );
    let bytes: i64 =
        query.bind(user.as_str()).bind(now() + UNDO_MILLISECONDS).fetch_one(db).await?;
    Ok(bytes as u64)
}

impl View {
    pub async fn find_file(&mut self, id: &FileId) -> Result<Option<StoredFile>> {
        find(&mut self.tx, &self.user, id).await
    }

    pub async fn file(&mut self, id: &FileId) -> Result<StoredFile> {
        self.find_file(id).await?.ok_or_else(|| Error::not_found("file"))
    }

    /// In the order of their ids, from `after` on. Those that are about to be freed are left out.
    pub async fn files(&mut self, after: &str, count: usize) -> Result<Vec<StoredFile>> {
        let query = select_files!(
            "user_id = $1 AND id > $2 AND (expires_at IS NULL OR expires_at > $4 \
             OR EXISTS (SELECT 1 FROM file_uses WHERE file = number)) ORDER BY id LIMIT $3"
        );
        let query = query.bind(self.user.as_str()).bind(after).bind(count as i64);
        let rows = query.bind(now() + UNDO_MILLISECONDS).fetch_all(&mut *self.tx).await?;
        rows.into_iter().map(file).collect()
    }

    /// The user's own, or one in a shared collection.
    pub async fn document(&mut self, number: i64) -> Result<StoredFile> {
        let query = select_files!(
            "number = $2 AND (user_id = $1 OR collection_id IN (SELECT id FROM collections WHERE shared = 1))"
        );
        let row = query.bind(self.user.as_str()).bind(number).fetch_optional(&mut *self.tx).await?;
        row.map_or_else(|| Err(Error::not_found("file")), file)
    }

    pub async fn is_in_chat(&mut self, file: &FileKey) -> Result<bool> {
        let query = sqlx::query("SELECT file FROM file_uses WHERE file = $1 LIMIT 1");
        Ok(query.bind(file.number).fetch_optional(&mut *self.tx).await?.is_some())
    }

    /// Whether a chat has it that is not temporary.
    pub async fn is_in_lasting_chat(&mut self, file: &FileKey) -> Result<bool> {
        let query = sqlx::query(
            "SELECT u.file FROM file_uses u JOIN chats c ON c.user_id = u.user_id AND c.id = u.chat_id \
             WHERE u.file = $1 AND c.place <> 'temporary' LIMIT 1",
        );
        Ok(query.bind(file.number).fetch_optional(&mut *self.tx).await?.is_some())
    }
}

impl Edit {
    /// Before a message is deleted, or without one a whole chat: lets its files go once that cannot be
    /// undone.
    pub(super) async fn release_files(
        &mut self,
        chat: &ChatId,
        message: Option<&MessageId>,
        can_be_undone: bool,
    ) -> Result<()> {
        sqlx::query(
            "UPDATE files SET expires_at = CASE (SELECT place FROM chats WHERE user_id = $1 AND id = $2) \
                WHEN 'temporary' THEN 0 ELSE $4 END \
             WHERE collection_id IS NULL AND number IN (SELECT file FROM file_uses \
                WHERE user_id = $1 AND chat_id = $2 AND $3 IN ('', message_id))",
        )
        .bind(self.user.as_str())
        .bind(chat.as_str())
        .bind(message.map_or("", MessageId::as_str))
        .bind(if can_be_undone { now() + UNDO_MILLISECONDS } else { 0 })
        .execute(&mut *self.tx)
        .await?;
        Ok(())
    }
}

impl Store {
    pub async fn stored_bytes(&self, user: &UserId) -> Result<u64> {
        stored_bytes(&mut *self.readers.acquire().await?, user).await
    }

    /// Those of these that have not been freed.
    pub async fn whole_files(&self, among: &[i64]) -> Result<HashSet<i64>> {
        let among = super::numbers(among.iter().copied().chain([-1]));
        let sql = format!("SELECT number FROM files WHERE id IS NOT NULL AND number IN ({among})");
        Ok(HashSet::from_iter(
            sqlx::query_scalar(sqlx::AssertSqlSafe(sql)).fetch_all(&self.readers).await?,
        ))
    }

    pub async fn all_files(&self) -> Result<Vec<FileKey>> {
        keys(sqlx::query_as("SELECT user_id, number FROM files").fetch_all(&self.readers).await?)
    }

    /// Before the first byte is stored.
    pub async fn announce_file(&self, key: &FileKey) -> Result<()> {
        let query = sqlx::query(
            "INSERT INTO files (number, user_id, created_at, expires_at) VALUES ($1, $2, $3, $4)",
        );
        let query = query.bind(key.number).bind(key.owner.as_str()).bind(now());
        query.bind(now() + ARRIVAL_MILLISECONDS).execute(&self.writers).await?;
        Ok(())
    }

    /// After the last. Returns the file with this id, which is another if that came first. `fits`, if there
    /// is a limit, gets the bytes that the user would then have.
    pub async fn complete_file(
        &self,
        key: &FileKey,
        id: &FileId,
        info: &FileInfo,
        collection: Option<&CollectionId>,
        fits: Option<impl FnOnce(u64) -> Result<()>>,
    ) -> Result<StoredFile> {
        let mut tx = self.begin_write().await?;
        lock(&mut tx, &key.owner).await?;
        if let Some(first) = find(&mut tx, &key.owner, id).await? {
            return Ok(first);
        }
        if let Some(fits) = fits {
            fits(stored_bytes(&mut tx, &key.owner).await? + info.bytes)?;
        }
        if let Some(collection) = collection {
            let query = sqlx::query_scalar(
                "SELECT (SELECT count(*) FROM files WHERE collection_id = $2) FROM collections WHERE user_id = $1 AND id = $2",
            );
            let query = query.bind(key.owner.as_str()).bind(collection.as_str());
            let files: Option<i64> = query.fetch_optional(&mut *tx).await?;
            let most = limits::FILES_IN_A_COLLECTION;
            if files.ok_or_else(|| Error::not_found("collection"))? >= most as i64 {
                return Err(Error::too_large(format!(
                    "A collection may have {most} files at most."
                )));
            }
        }
        sqlx::query(
            "UPDATE files SET id = $2, info = $3, text_bytes = $4, bytes = $8, collection_id = NULLIF($5, ''), \
                expires_at = NULLIF($6, 0), due_at = NULLIF($7, 0) WHERE number = $1 AND expires_at > 0",
        )
        .bind(key.number)
        .bind(id.as_str())
        .bind(to_json(info)?)
        .bind(info.text_bytes as i64)
        .bind(collection.map_or("", CollectionId::as_str))
        .bind(collection.map_or(now() + DRAFT_MILLISECONDS, |_| 0))
        .bind(collection.map_or(0, |_| now()))
        .bind(info.bytes as i64)
        .execute(&mut *tx)
        .await?;
        let stored =
            find(&mut tx, &key.owner, id).await?.ok_or_else(|| Error::not_found("file"))?;
        tx.commit().await?;
        Ok(stored)
    }

    pub async fn add_frame(&self, video: &StoredFile, at: u32) -> Result<FileInfo> {
        let mut tx = self.begin_write().await?;
        lock(&mut tx, &video.key.owner).await?;
        let mut info = find(&mut tx, &video.key.owner, &video.id)
            .await?
            .ok_or_else(|| Error::not_found("file"))?
            .info;
        if let Err(place) = info.frames.binary_search(&at) {
            info.frames.insert(place, at);
        }
        let query = sqlx::query("UPDATE files SET info = $2 WHERE number = $1");
        query.bind(video.key.number).bind(to_json(&info)?).execute(&mut *tx).await?;
        tx.commit().await?;
        Ok(info)
    }

    /// For a file that a running reply gets. It takes the place of `replaced`, which is freed.
    pub async fn give_file(
        &self,
        user: &UserId,
        reply: &Message,
        id: &FileId,
        replaced: Option<&FileId>,
    ) -> Result<()> {
        let mut tx = self.begin_write().await?;
        lock(&mut tx, user).await?;
        let mut unwanted = Vec::from_iter(replaced);
        unwanted.extend((!add_use(&mut tx, user, reply, id).await?).then_some(id));
        for id in unwanted {
            let query = sqlx::query(
                "DELETE FROM file_uses WHERE user_id = $1 AND chat_id = $3 AND message_id = $4 \
                 AND file = (SELECT number FROM files WHERE user_id = $1 AND id = $2)",
            );
            let query = query.bind(user.as_str()).bind(id.as_str());
            query.bind(reply.chat.as_str()).bind(reply.id.as_str()).execute(&mut *tx).await?;
            // A slow tab may still ask for it.
            let query =
                sqlx::query("UPDATE files SET expires_at = $3 WHERE user_id = $1 AND id = $2");
            query
                .bind(user.as_str())
                .bind(id.as_str())
                .bind(now() + UNDO_MILLISECONDS)
                .execute(&mut *tx)
                .await?;
        }
        Ok(tx.commit().await?)
    }

    /// Takes a file out of its collection, and has it freed unless a message has it.
    pub async fn discard_file(&self, key: &FileKey) -> Result<()> {
        let query =
            sqlx::query("UPDATE files SET collection_id = NULL, expires_at = 0 WHERE number = $1");
        query.bind(key.number).execute(&self.writers).await?;
        Ok(())
    }

    pub async fn expired_files(&self, time: i64) -> Result<Vec<FileKey>> {
        let query =
            sqlx::query_as("SELECT user_id, number FROM files WHERE expires_at < $1 LIMIT 100");
        keys(query.bind(time).fetch_all(&self.readers).await?)
    }

    /// Puts an expired file out of everyone's reach. False if a message has it, so that it stays.
    pub async fn condemn_file(&self, key: &FileKey, time: i64) -> Result<bool> {
        let mut tx = self.begin_write().await?;
        lock(&mut tx, &key.owner).await?;
        let query = sqlx::query(
            "UPDATE files SET expires_at = NULL WHERE number = $1 AND EXISTS (SELECT 1 FROM file_uses WHERE file = $1)",
        );
        query.bind(key.number).execute(&mut *tx).await?;
        let query = sqlx::query(
            "UPDATE files SET id = NULL, due_at = NULL, expires_at = 0 WHERE number = $1 AND expires_at < $2",
        );
        let condemned =
            query.bind(key.number).bind(time).execute(&mut *tx).await?.rows_affected() > 0;
        tx.commit().await?;
        Ok(condemned)
    }

    /// Once its objects are gone.
    pub async fn forget_file(&self, key: &FileKey) -> Result<()> {
        self.drop_index(key).await?;
        sqlx::query("DELETE FROM files WHERE number = $1")
            .bind(key.number)
            .execute(&self.writers)
            .await?;
        Ok(())
    }
}
