//! Remembers errands, so that each is carried out once however often it comes.

use super::{Edit, Store, View, now};
use crate::model::{ErrandId, Result, Revision};

impl View {
    /// The revision that the errand has made, or zero if it has changed nothing.
    pub async fn receipt(&mut self, errand: &ErrandId) -> Result<Option<Revision>> {
        let query = sqlx::query_scalar("SELECT rev FROM receipts WHERE user_id = $1 AND id = $2");
        let query = query.bind(self.user.to_string()).bind(errand.as_str());
        Ok(query.fetch_optional(&mut *self.tx).await?)
    }
}

impl Edit {
    /// Notes that this edit carries the errand out. False if it has a receipt already.
    pub async fn sign_for(&mut self, errand: &ErrandId) -> Result<bool> {
        self.add_receipt(errand, self.changes.rev).await
    }

    /// Keeps the errand from being carried out later. False if that is too late.
    pub async fn call_off(&mut self, errand: &ErrandId) -> Result<bool> {
        self.add_receipt(errand, 0).await
    }

    /// For an errand that is signed for, and has found nothing to do.
    pub async fn note_idle(&mut self, errand: &ErrandId) -> Result<()> {
        let query = sqlx::query("UPDATE receipts SET rev = 0 WHERE user_id = $1 AND id = $2");
        query.bind(self.user.to_string()).bind(errand.as_str()).execute(&mut *self.tx).await?;
        Ok(())
    }

    async fn add_receipt(&mut self, errand: &ErrandId, rev: Revision) -> Result<bool> {
        let query = sqlx::query(
            "INSERT INTO receipts (user_id, id, rev, at) VALUES ($1, $2, $3, $4) \
             ON CONFLICT (user_id, id) DO NOTHING",
        );
        let query = query.bind(self.user.to_string()).bind(errand.as_str()).bind(rev).bind(now());
        Ok(query.execute(&mut *self.tx).await?.rows_affected() == 1)
    }
}

impl Store {
    pub async fn forget_receipts(&self, before: i64) -> Result<()> {
        sqlx::query("DELETE FROM receipts WHERE at < $1")
            .bind(before)
            .execute(&self.writers)
            .await?;
        Ok(())
    }
}
