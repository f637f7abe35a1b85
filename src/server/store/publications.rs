//! Public assistants, and the count of their visitors' messages.

use super::{Store, from_json, now, to_json, transaction::lock};
use crate::model::{AssistantId, Error, Money, Result, UserId};
use serde::{Deserialize, Serialize};

#[derive(Clone)]
pub struct Publication {
    /// Has the visitors' chats, and pays for them.
    pub user: UserId,
    /// In its address.
    pub slug: String,
    pub assistant: AssistantId,
    pub terms: Terms,
    /// What host pages' servers sign with.
    pub sealed_secret: String,
    /// Whether its assistant exists, and is an admin's. Anyone else could turn it to their own ends.
    pub is_backed: bool,
}

/// The JSON of this type is the stored format.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Terms {
    /// Without it, only users that a host page vouches for can write.
    pub is_open: bool,
    pub has_page: bool,
    /// Those of the pages that may embed it.
    pub origins: Vec<String>,
    /// For each visitor.
    pub messages_an_hour: u32,
    pub messages_a_day: u32,
    /// For all of them.
    pub money_a_day: Option<Money>,
    pub tokens_a_day: Option<u64>,
}

impl Publication {
    /// What stands for it where users have their address. Nobody can sign in with it.
    pub fn label(&self) -> String {
        format!("public assistant {}", self.slug)
    }
}

macro_rules! select_publications {
    ($rest:literal) => {
        sqlx::query_as(concat!(
            "SELECT user_id, slug, assistant_id, terms, sealed_secret, (SELECT count(*) FROM assistants a JOIN users u \
             ON u.id = a.user_id WHERE a.id = assistant_id AND admin = 1 AND state = 'active') FROM publications ",
            $rest
        ))
    };
}

fn publication(
    (user, slug, assistant, terms, sealed_secret, backers): (
        String,
        String,
        String,
        String,
        String,
        i64,
    ),
) -> Result<Publication> {
    Ok(Publication {
        user: user.parse()?,
        slug,
        assistant: assistant.parse()?,
        terms: from_json(&terms)?,
        sealed_secret,
        is_backed: backers > 0,
    })
}

impl Store {
    pub async fn publications(&self) -> Result<Vec<Publication>> {
        select_publications!("ORDER BY slug")
            .fetch_all(&self.readers)
            .await?
            .into_iter()
            .map(publication)
            .collect()
    }

    pub async fn publication(&self, slug: &str) -> Result<Option<Publication>> {
        select_publications!("WHERE slug = $1")
            .bind(slug)
            .fetch_optional(&self.readers)
            .await?
            .map(publication)
            .transpose()
    }

    pub async fn publication_of(&self, user: &UserId) -> Result<Option<Publication>> {
        let query = select_publications!("WHERE user_id = $1").bind(user.as_str());
        query.fetch_optional(&self.readers).await?.map(publication).transpose()
    }

    pub async fn add_publication(&self, new: &Publication) -> Result<()> {
        let mut tx = self.begin_write().await?;
        let query = sqlx::query(
            "INSERT INTO users (id, email, password_hash, admin, created_at, state) VALUES ($1, $2, '', 0, $3, 'public') \
             ON CONFLICT (email) DO NOTHING",
        );
        if query
            .bind(new.user.as_str())
            .bind(new.label())
            .bind(now())
            .execute(&mut *tx)
            .await?
            .rows_affected()
            == 0
        {
            return Err(Error::conflict("Another public assistant has this address."));
        }
        let query = sqlx::query(
            "INSERT INTO publications (user_id, slug, assistant_id, terms, sealed_secret) VALUES ($1, $2, $3, $4, $5)",
        );
        let query = query.bind(new.user.as_str()).bind(&new.slug).bind(new.assistant.as_str());
        query.bind(to_json(&new.terms)?).bind(&new.sealed_secret).execute(&mut *tx).await?;
        Ok(tx.commit().await?)
    }

    pub async fn save_publication(&self, changed: &Publication) -> Result<()> {
        let query = sqlx::query(
            "UPDATE publications SET assistant_id = $2, terms = $3, sealed_secret = $4 WHERE user_id = $1",
        );
        let query = query
            .bind(changed.user.as_str())
            .bind(changed.assistant.as_str())
            .bind(to_json(&changed.terms)?);
        query.bind(&changed.sealed_secret).execute(&self.writers).await?;
        Ok(())
    }

    /// Counts a message, unless the visitor has had `most` in one of these last milliseconds. Then it returns when
    /// they may write again.
    pub async fn add_visit(
        &self,
        user: &UserId,
        visitor: &str,
        limits: [(u32, i64); 2],
    ) -> Result<Option<i64>> {
        let (mut tx, mut free_at) = (self.begin_write().await?, None);
        lock(&mut tx, user).await?;
        // No two have the same time, so that one can be taken back.
        let last = sqlx::query_scalar(
            "SELECT coalesce(max(at), 0) FROM visits WHERE user_id = $1 AND visitor = $2",
        );
        let last: i64 = last.bind(user.as_str()).bind(visitor).fetch_one(&mut *tx).await?;
        let time = now().max(last + 1);
        for (most, span) in limits {
            let query = sqlx::query_scalar(
                "SELECT at FROM visits WHERE user_id = $1 AND visitor = $2 AND at > $3 ORDER BY at DESC LIMIT 1 OFFSET $4",
            );
            let query = query
                .bind(user.as_str())
                .bind(visitor)
                .bind(time - span)
                .bind(i64::from(most.max(1)) - 1);
            free_at = free_at.max(query.fetch_optional(&mut *tx).await?.map(|at: i64| at + span));
        }
        if free_at.is_none() {
            let query =
                sqlx::query("INSERT INTO visits (user_id, visitor, at) VALUES ($1, $2, $3)");
            query.bind(user.as_str()).bind(visitor).bind(time).execute(&mut *tx).await?;
            tx.commit().await?;
        }
        Ok(free_at)
    }

    pub async fn drop_last_visit(&self, user: &UserId, visitor: &str) -> Result<()> {
        let mut tx = self.begin_write().await?;
        lock(&mut tx, user).await?;
        let query = sqlx::query(
            "DELETE FROM visits WHERE user_id = $1 AND visitor = $2 AND at = (SELECT max(at) FROM visits WHERE user_id = $1 AND visitor = $2)",
        );
        query.bind(user.as_str()).bind(visitor).execute(&mut *tx).await?;
        Ok(tx.commit().await?)
    }

    /// The visitors, and their messages, of the last day.
    pub async fn count_visits(&self, user: &UserId) -> Result<(i64, i64)> {
        let query = sqlx::query_as(
            "SELECT count(DISTINCT visitor), count(*) FROM visits WHERE user_id = $1",
        );
        Ok(query.bind(user.as_str()).fetch_one(&self.readers).await?)
    }

    pub async fn forget_visits(&self, before: i64) -> Result<()> {
        sqlx::query("DELETE FROM visits WHERE at < $1").bind(before).execute(&self.writers).await?;
        Ok(())
    }
}
