//! The search index: each chat's words, in FTS5 on SQLite and under a GIN index on PostgreSQL.

use super::{
    Store, View,
    chats::{page, select_chats},
    from_json,
    transaction::lock,
};
use crate::model::{ChatId, ChatList, MessageId, Part, Result, Revision, UserId};
use crate::search::Term;
use sha2::{Digest, Sha256};
use sqlx::Executor;

/// PostgreSQL takes a megabyte of words for a row, with four bytes more for each.
const MOST_BYTES: usize = 900_000;
/// Stands for the words of a chat that has too many, and matches every search. Folded text has no `ß`.
const ANY_WORD: &str = "ßany";

/// A word that all of one user's entries have, so that the index skips the others'.
fn owner_word(user: &UserId) -> String {
    Sha256::digest(user.as_str())[..8]
        .iter()
        .fold("ß".into(), |word, byte| format!("{word}{byte:02x}"))
}

impl View {
    /// A page of the chats whose entries have all these terms.
    pub async fn chats_with(
        &mut self,
        terms: &[Term],
        cursor: Option<&str>,
        count: usize,
    ) -> Result<ChatList> {
        let owner = owner_word(&self.user);
        let all = |quote: char, star: &str, and: &str| {
            let term =
                |t: &Term| format!("{quote}{}{quote}{}", t.text, if t.prefix { star } else { "" });
            terms.iter().map(term).collect::<Vec<_>>().join(and)
        };
        if self.postgres {
            let terms = format!("'{owner}' & ('{ANY_WORD}' | {})", all('\'', ":*", " & "));
            return self.chats_with_on_postgres(&terms, cursor, count).await;
        }
        let query = select_chats!(
            with "WITH hits AS MATERIALIZED (SELECT chat_id FROM search_words w \
                CROSS JOIN search_entries e WHERE search_words MATCH $2 AND e.id = w.rowid) ",
            where "+c.id IN hits",
            page!()
        );
        let terms = format!("{owner} AND ({ANY_WORD} OR {})", all('"', "*", " AND "));
        self.page(query, &terms, cursor, count).await
    }

    async fn chats_with_on_postgres(
        &mut self,
        terms: &str,
        cursor: Option<&str>,
        count: usize,
    ) -> Result<ChatList> {
        // A common word fills a page from the latest chats, sooner than the index lists all of its own.
        let latest = select_chats!(
            with "WITH latest AS MATERIALIZED (SELECT id FROM chats WHERE user_id = $1 \
                AND (active_at, id) < ($3, $4) ORDER BY active_at DESC, id DESC LIMIT 150) ",
            where "c.id = ANY (ARRAY(SELECT id FROM latest WHERE (SELECT words @@ CAST(CAST($2 AS TEXT) AS TSQUERY) \
                FROM search_entries JOIN search_words USING (id) WHERE user_id = $1 AND chat_id = latest.id))) \
                ORDER BY active_at + 0 DESC, c.id DESC LIMIT $5"
        );
        let page = self.page(latest, terms, cursor, count).await?;
        if page.next.is_some() {
            return Ok(page);
        }
        // A scan would unpack every chat's words, and no one plan suits all searches.
        self.tx
            .execute(
                "SET LOCAL enable_seqscan = off; SET LOCAL plan_cache_mode = force_custom_plan",
            )
            .await?;
        let all = select_chats!(
            with "WITH hits AS MATERIALIZED (SELECT id FROM search_words WHERE words @@ CAST(CAST($2 AS TEXT) AS TSQUERY)) ",
            where "c.id IN (SELECT chat_id FROM search_entries JOIN hits USING (id) WHERE user_id = $1)",
            page!()
        );
        self.page(all, terms, cursor, count).await
    }

    /// What each version of each message says, newest first. A running reply may lack its end.
    pub async fn texts(&mut self, chat: &ChatId) -> Result<Vec<(MessageId, String)>> {
        let query = sqlx::query_as(
            "SELECT id, parts, created_rev FROM messages WHERE user_id = $1 AND chat_id = $2",
        );
        let query = query.bind(self.user.as_str()).bind(chat.as_str());
        let mut rows: Vec<(String, String, i64)> = query.fetch_all(&mut *self.tx).await?;
        rows.sort_by_key(|(.., created)| -created);
        let text = |(id, parts, _): (String, String, i64)| {
            let parts: Vec<Part> = from_json(&parts)?;
            Ok((id.parse()?, Part::searched(&parts)))
        };
        rows.into_iter().map(text).collect()
    }

    /// The chats that have changed since the index was last complete, or `None` if it is.
    pub async fn unindexed_chats(&mut self) -> Result<Option<(Revision, Vec<ChatId>)>> {
        let query = sqlx::query_as("SELECT indexed_rev, rev FROM users WHERE id = $1");
        let (indexed, rev): (i64, i64) =
            query.bind(self.user.as_str()).fetch_one(&mut *self.tx).await?;
        if indexed >= rev {
            return Ok(None);
        }
        let query = sqlx::query_scalar(
            "SELECT id FROM chats WHERE user_id = $1 AND rev > $2 \
             UNION ALL SELECT chat_id FROM messages WHERE user_id = $1 AND rev > $2",
        );
        let mut ids: Vec<String> =
            query.bind(self.user.as_str()).bind(indexed).fetch_all(&mut *self.tx).await?;
        ids.sort();
        ids.dedup();
        Ok(Some((rev, ids.into_iter().map(ChatId::try_from).collect::<Result<_>>()?)))
    }
}

impl Store {
    /// Without those who have a reply running, whose chat would only have to be indexed again.
    pub async fn unindexed_users(&self) -> Result<Vec<UserId>> {
        let query = sqlx::query_scalar(
            "SELECT id FROM users WHERE indexed_rev < rev \
             AND id NOT IN (SELECT user_id FROM messages WHERE run IS NOT NULL)",
        );
        let ids: Vec<String> = query.fetch_all(&self.readers).await?;
        ids.into_iter().map(UserId::try_from).collect()
    }

    /// Replaces these chats' words. With `complete`, the index now holds all up to that revision.
    pub async fn index(
        &self,
        user: &UserId,
        chats: &[(ChatId, Vec<String>)],
        complete: Option<Revision>,
    ) -> Result<()> {
        let (mut tx, owner) = (self.begin_write().await?, owner_word(user));
        lock(&mut tx, user).await?;
        for (chat, words) in chats {
            let query =
                sqlx::query("DELETE FROM search_entries WHERE user_id = $1 AND chat_id = $2");
            query.bind(user.as_str()).bind(chat.as_str()).execute(&mut *tx).await?;
            let query = sqlx::query_scalar(
                "INSERT INTO search_entries (user_id, chat_id) SELECT user_id, id FROM chats \
                 WHERE user_id = $1 AND id = $2 AND place <> 'temporary' RETURNING id",
            );
            let query = query.bind(user.as_str()).bind(chat.as_str());
            let Some::<i64>(id) = query.fetch_all(&mut *tx).await?.pop() else { continue };
            let fits = words.iter().map(|word| word.len() + 4).sum::<usize>() <= MOST_BYTES;
            let words = format!("{owner} {}", if fits { words.join(" ") } else { ANY_WORD.into() });
            let sql = match self.postgres {
                true => {
                    "INSERT INTO search_words VALUES ($1, array_to_tsvector(string_to_array($2, ' ')))"
                }
                false => "INSERT INTO search_words (rowid, words) VALUES ($1, $2)",
            };
            sqlx::query(sql).bind(id).bind(words.trim_end()).execute(&mut *tx).await?;
        }
        if let Some(rev) = complete {
            let query = sqlx::query("UPDATE users SET indexed_rev = $2 WHERE id = $1");
            query.bind(user.as_str()).bind(rev).execute(&mut *tx).await?;
        }
        Ok(tx.commit().await?)
    }
}
