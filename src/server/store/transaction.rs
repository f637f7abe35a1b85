//! Transactions on one user's chats. They put the owner into every query.

use super::{Store, Transaction};
use crate::model::{Changes, Error, Result, Revision, UserId};
use sqlx::AnyConnection;
use std::ops::{Deref, DerefMut};

/// Reads a user's data as of one moment.
pub struct View {
    pub(super) tx: Transaction,
    pub(super) user: UserId,
    pub(super) postgres: bool,
}

/// Raises the user's revision and stamps what it writes. Dropped without a commit, it does nothing.
pub struct Edit {
    view: View,
    pub(super) changes: Changes,
}

impl Store {
    pub async fn view(&self, user: &UserId) -> Result<View> {
        Ok(View { tx: self.begin_read().await?, user: user.clone(), postgres: self.postgres })
    }

    pub async fn edit(&self, user: &UserId) -> Result<Edit> {
        let mut tx = self.begin_write().await?;
        let changes = raise_revision(&mut tx, user).await?.ok_or_else(Error::signed_out)?;
        Ok(Edit { view: View { tx, user: user.clone(), postgres: self.postgres }, changes })
    }
}

/// What only one transaction on the whole site may be at.
#[derive(Clone, Copy)]
pub(super) enum Turn {
    Books = 1,
    Admins,
    Settings,
}

/// SQLite has one writer anyway.
pub(super) async fn take_turn(store: &Store, turn: Turn) -> Result<Transaction> {
    let mut tx = store.begin_write().await?;
    if store.postgres {
        let query = sqlx::query("SELECT CAST(pg_advisory_xact_lock($1) AS TEXT)");
        query.bind(0x6e61_7474_6572_0000 + turn as i64).execute(&mut *tx).await?;
    }
    Ok(tx)
}

/// For a write that devices need not hear of. Every writer takes this lock first.
pub(super) async fn lock(db: &mut AnyConnection, user: &UserId) -> Result<()> {
    let lock = sqlx::query("UPDATE users SET rev = rev WHERE id = $1");
    lock.bind(user.as_str()).execute(db).await?;
    Ok(())
}

/// Also locks the user's row, which every writer does before it touches the user's messages.
pub(super) async fn raise_revision(
    db: &mut AnyConnection,
    user: &UserId,
) -> Result<Option<Changes>> {
    let rev: Option<Revision> =
        sqlx::query_scalar("UPDATE users SET rev = rev + 1 WHERE id = $1 RETURNING rev")
            .bind(user.as_str())
            .fetch_optional(db)
            .await?;
    Ok(rev.map(|rev| Changes { since: rev - 1, rev, ..Changes::default() }))
}

impl View {
    pub fn user(&self) -> &UserId {
        &self.user
    }

    pub async fn revision(&mut self) -> Result<Revision> {
        let query = sqlx::query_scalar("SELECT rev FROM users WHERE id = $1");
        let rev = query.bind(self.user.as_str()).fetch_optional(&mut *self.tx).await?;
        rev.ok_or_else(Error::signed_out)
    }

    /// The earliest that a device may go on from, and the current one.
    pub async fn revisions(&mut self) -> Result<(Revision, Revision)> {
        let query = sqlx::query_as("SELECT restored_rev, rev FROM users WHERE id = $1");
        query
            .bind(self.user.as_str())
            .fetch_optional(&mut *self.tx)
            .await?
            .ok_or_else(Error::signed_out)
    }
}

impl Edit {
    /// Returns what was written, to be published.
    pub async fn commit(self) -> Result<Changes> {
        self.view.tx.commit().await?;
        Ok(self.changes)
    }
}

impl Deref for Edit {
    type Target = View;
    fn deref(&self) -> &View {
        &self.view
    }
}

impl DerefMut for Edit {
    fn deref_mut(&mut self) -> &mut View {
        &mut self.view
    }
}
