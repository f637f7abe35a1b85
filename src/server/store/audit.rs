//! The audit trail.

use super::{Edit, Store, StoredRequest, now};
use crate::{
    model::{Message, Result, UserId},
    server::secrets::random_number,
};
use sqlx::AnyConnection;
use std::net::IpAddr;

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
    let query = query.bind(call.id).bind(now()).bind(user.as_str()).bind(short(&call.tool));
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
}

#[derive(Clone, Copy)]
pub enum ActKind {
    SignIn,
    /// What users do to their own.
    Account,
    Admin,
    Share,
}

/// A line of the audit log.
pub struct Act {
    pub at: i64,
    /// Empty if the account is gone, or if it was done on the command line.
    pub email: String,
    pub kind: String,
    /// What was done, or how a tool call ended.
    pub outcome: String,
    pub subject: String,
    /// The address that it came from, or a tool call's reply.
    pub place: String,
    pub consent: String,
    pub ms: Option<i64>,
}

impl Act {
    pub fn outcome_of_call(&self) -> String {
        let outcome = if self.outcome == AuditedCall::BEGUN {
            "running, or outcome unknown"
        } else {
            &self.outcome
        };
        let words = [
            self.consent.clone(),
            outcome.into(),
            self.ms.map(|ms| format!("{ms} ms")).unwrap_or_default(),
        ];
        Vec::from_iter(words.into_iter().filter(|words| !words.is_empty())).join(" · ")
    }
}

/// An empty text is any.
pub struct ActFilter<'a> {
    pub kind: &'a str,
    /// A part of the address of who did it, or to whom.
    pub email: &'a str,
    pub before: i64,
}

macro_rules! select_acts {
    ($rest:literal) => {
        sqlx::query_as(concat!(
            "SELECT at, COALESCE(email, ''), kind, outcome, subject, place, consent, COALESCE(ms, -1) FROM audit a \
             LEFT JOIN users u ON u.id = a.user_id AND u.state <> 'deleted' WHERE ",
            $rest
        ))
    };
}

type ActRow = (i64, String, String, String, String, String, String, i64);

fn act((at, email, kind, outcome, subject, place, consent, ms): ActRow) -> Act {
    Act { at, email, kind, outcome, subject, place, consent, ms: (ms >= 0).then_some(ms) }
}

/// Who did something, and from where.
#[derive(Clone, Copy, Default)]
pub struct Actor<'a> {
    pub user: Option<&'a UserId>,
    pub address: Option<IpAddr>,
}

impl Store {
    /// An address is only ever a whole `subject`, so that it can go with its account.
    pub async fn audit(
        &self,
        by: Actor<'_>,
        kind: ActKind,
        what: &str,
        subject: &str,
    ) -> Result<()> {
        let query = sqlx::query(
            "INSERT INTO audit (id, at, user_id, kind, subject, place, consent, outcome) VALUES ($1, $2, $3, $4, $5, $6, '', $7)",
        );
        let query =
            query.bind(random_number()).bind(now()).bind(by.user.map_or("", UserId::as_str));
        let query = query
            .bind(["sign_in", "account", "admin", "share"][kind as usize])
            .bind(short(subject));
        let address = by.address.map(|address| address.to_string()).unwrap_or_default();
        query.bind(address).bind(short(what)).execute(&self.writers).await?;
        Ok(())
    }

    /// The newest first.
    pub async fn acts(&self, filter: ActFilter<'_>, count: usize) -> Result<Vec<Act>> {
        let query = select_acts!(
            "$1 IN ('', kind) AND (email LIKE $2 ESCAPE '!' OR subject LIKE $2 ESCAPE '!') AND at < $3 ORDER BY at DESC LIMIT $4"
        );
        let query = query
            .bind(filter.kind)
            .bind(super::containing(filter.email))
            .bind(filter.before)
            .bind(count as i64);
        Ok(query.fetch_all(&self.readers).await?.into_iter().map(act).collect())
    }

    /// The tool calls of one run of a reply, which lasted until `end`.
    pub async fn calls_of(&self, request: &StoredRequest, end: i64) -> Result<Vec<Act>> {
        let query = select_acts!(
            "a.user_id = $1 AND at >= $2 AND at < $3 AND place = $4 ORDER BY at LIMIT 1000"
        );
        let query = query.bind(request.user.as_str()).bind(request.at).bind(end);
        let rows = query
            .bind(format!("{}/{}", request.chat, request.reply))
            .fetch_all(&self.readers)
            .await?;
        Ok(rows.into_iter().map(act).collect())
    }
}

/// A model or a caller may have made the text up.
fn short(text: &str) -> String {
    text.chars().filter(|c| !c.is_control()).take(300).collect()
}
