//! Imports, and what has come of each.

use super::{Edit, Store, from_json, now, to_json, transaction::lock};
use crate::model::{Error, Result, UserId};
use serde::{Deserialize, Serialize};
use sqlx::AnyConnection;

/// Those of a user's that are kept, and shown.
const REPORTS: i64 = 5;

pub struct Import {
    pub id: i64,
    pub user: UserId,
    /// Its file's.
    pub name: String,
    pub at: i64,
    pub is_open: bool,
    pub report: Report,
}

/// The JSON of this type is the stored format.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Report {
    /// The apps that the chats were found to be from.
    pub apps: Vec<String>,
    pub percent: u8,
    /// Each chat of the file that has been dealt with is one of these four.
    pub added: u64,
    /// They were here, and have got more messages.
    pub updated: u64,
    pub known: u64,
    pub skipped: u64,
    /// The attachments of the messages that were added.
    pub files: u64,
    pub lost_files: u64,
    /// On what was skipped or lost, and how many more there would be.
    pub notes: Vec<String>,
    pub more_notes: u64,
    /// Why it has ended early.
    pub failure: Option<String>,
}

macro_rules! select_imports {
    ($rest:literal) => {
        sqlx::query_as(concat!(
            "SELECT id, user_id, name, at, is_open, report FROM imports WHERE ",
            $rest
        ))
    };
}

fn import(
    (id, user, name, at, is_open, report): (i64, String, String, i64, i64, String),
) -> Result<Import> {
    Ok(Import {
        id,
        user: user.parse()?,
        name,
        at,
        is_open: is_open != 0,
        report: from_json(&report)?,
    })
}

/// False if it has ended, as when its user has cancelled it.
async fn save(db: &mut AnyConnection, id: i64, report: &Report, is_open: bool) -> Result<bool> {
    let query =
        sqlx::query("UPDATE imports SET report = $2, is_open = $3 WHERE id = $1 AND is_open = 1");
    Ok(query
        .bind(id)
        .bind(to_json(report)?)
        .bind(i64::from(is_open))
        .execute(db)
        .await?
        .rows_affected()
        > 0)
}

impl Edit {
    /// False if the import has ended.
    pub async fn save_report(&mut self, import: i64, report: &Report) -> Result<bool> {
        save(&mut self.tx, import, report, true).await
    }
}

impl Store {
    /// A user has one at a time.
    pub async fn open_import(&self, id: i64, user: &UserId, name: &str) -> Result<()> {
        let mut tx = self.begin_write().await?;
        lock(&mut tx, user).await?;
        let open = sqlx::query("SELECT id FROM imports WHERE user_id = $1 AND is_open = 1");
        if open.bind(user.as_str()).fetch_optional(&mut *tx).await?.is_some() {
            return Err(Error::conflict(
                "Another import is under way. Wait for it to end, or cancel it.",
            ));
        }
        let query = sqlx::query(
            "DELETE FROM imports WHERE user_id = $1 AND id NOT IN (SELECT id FROM imports WHERE user_id = $1 ORDER BY at DESC LIMIT $2)",
        );
        query.bind(user.as_str()).bind(REPORTS - 1).execute(&mut *tx).await?;
        let query = sqlx::query(
            "INSERT INTO imports (id, user_id, name, at, is_open, report) VALUES ($1, $2, $3, $4, 1, '{}')",
        );
        query.bind(id).bind(user.as_str()).bind(name).bind(now()).execute(&mut *tx).await?;
        Ok(tx.commit().await?)
    }

    pub async fn import(&self, id: i64) -> Result<Option<Import>> {
        select_imports!("id = $1")
            .bind(id)
            .fetch_optional(&self.readers)
            .await?
            .map(import)
            .transpose()
    }

    /// The newest first.
    pub async fn imports(&self, user: &UserId) -> Result<Vec<Import>> {
        let query = select_imports!("user_id = $1 ORDER BY at DESC").bind(user.as_str());
        query.fetch_all(&self.readers).await?.into_iter().map(import).collect()
    }

    /// Its report stays as its last batch has left it, but for the `failure`.
    pub async fn close_import(
        &self,
        user: &UserId,
        id: i64,
        failure: Option<String>,
    ) -> Result<()> {
        let mut tx = self.begin_write().await?;
        lock(&mut tx, user).await?;
        let query = select_imports!("id = $1 AND user_id = $2").bind(id).bind(user.as_str());
        if let Some(Import { report, .. }) =
            query.fetch_optional(&mut *tx).await?.map(import).transpose()?
        {
            save(&mut tx, id, &Report { failure, ..report }, false).await?;
        }
        Ok(tx.commit().await?)
    }
}
