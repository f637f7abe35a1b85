//! The audit trail.

use super::{Edit, Store, now};
use crate::model::{Message, Result, UserId};
use sqlx::AnyConnection;

pub struct AuditedCall {
    /// Random.
    pub id: i64,
    /// `server/name`.
    pub tool: String,
    pub consent: &'static str,
    pub outcome: &'static str,
}

impl AuditedCall {
    /// Until a call has ended, and for ever if Natter dies in it.
    pub const BEGUN: &str = "begun";
}

async fn add(
    db: &mut AnyConnection,
    user: &UserId,
    reply: &Message,
    call: &AuditedCall,
) -> Result<()> {
    let query = sqlx::query(
        "INSERT INTO audit (id, at, user_id, kind, subject, place, consent, outcome) \
         VALUES ($1, $2, $3, 'tool_call', $4, $5, $6, $7)",
    );
    // A model may have made the name up.
    let tool: String = call.tool.chars().filter(|c| !c.is_control()).take(200).collect();
    let query = query.bind(call.id).bind(now()).bind(user.as_str()).bind(tool);
    query
        .bind(format!("{}/{}", reply.chat, reply.id))
        .bind(call.consent)
        .bind(call.outcome)
        .execute(db)
        .await?;
    Ok(())
}

impl Edit {
    pub async fn audit_call(&mut self, reply: &Message, call: &AuditedCall) -> Result<()> {
        let user = self.user.clone();
        add(&mut self.tx, &user, reply, call).await
    }
}

impl Store {
    pub async fn audit_calls(
        &self,
        user: &UserId,
        reply: &Message,
        calls: &[AuditedCall],
    ) -> Result<()> {
        let mut tx = self.begin_write().await?;
        for call in calls {
            add(&mut tx, user, reply, call).await?;
        }
        Ok(tx.commit().await?)
    }

    pub async fn audit_outcome(&self, id: i64, outcome: &str, ms: u32) -> Result<()> {
        let query = sqlx::query("UPDATE audit SET outcome = $2, ms = $3 WHERE id = $1");
        query.bind(id).bind(outcome).bind(i64::from(ms)).execute(&self.writers).await?;
        Ok(())
    }

    /// The newest first: each one's time, user, tool, consent, outcome and milliseconds, which are -1 if unknown.
    pub async fn audited_calls(
        &self,
        count: i64,
    ) -> Result<Vec<(i64, String, String, String, String, i64)>> {
        let query = sqlx::query_as(
            "SELECT at, COALESCE(email, user_id), subject, consent, outcome, COALESCE(ms, -1) FROM audit a \
             LEFT JOIN users u ON u.id = a.user_id WHERE kind = 'tool_call' ORDER BY at DESC LIMIT $1",
        );
        Ok(query.bind(count).fetch_all(&self.readers).await?)
    }
}
