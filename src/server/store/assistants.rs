//! Assistants, and every version of each.

use super::{Edit, View, from_json, now, to_json};
use crate::model::{Assistant, AssistantCard, AssistantId, Result};

impl View {
    /// The user's own and those that others share, or only `one` of them.
    pub async fn assistant_cards(
        &mut self,
        one: Option<&AssistantId>,
    ) -> Result<Vec<AssistantCard>> {
        let query = sqlx::query_as(
            "SELECT a.id, card, shared, user_id, email FROM assistants a JOIN users u ON u.id = a.user_id \
             WHERE (user_id = $1 OR shared = 1) AND (a.id = $2 OR $2 = '')",
        );
        let query = query.bind(self.user.as_str()).bind(one.map_or("", AssistantId::as_str));
        let rows: Vec<(String, String, i64, String, String)> =
            query.fetch_all(&mut *self.tx).await?;
        let card = |(id, json, shared, owner, email): (String, String, i64, String, String)| {
            let owner = (owner != self.user.as_str()).then_some(email);
            Ok(AssistantCard {
                shared: shared != 0,
                owner,
                ..from_json::<Assistant>(&json)?.card(id.parse()?)
            })
        };
        rows.into_iter().map(card).collect()
    }

    /// The newest version, or the one named, if the user may use it. With its number.
    pub async fn find_assistant(
        &mut self,
        id: &AssistantId,
        version: Option<u32>,
    ) -> Result<Option<(Assistant, u32)>> {
        let query = sqlx::query_as(
            "SELECT contents, number FROM assistants a JOIN assistant_versions v ON v.assistant_id = a.id \
             WHERE a.id = $2 AND (user_id = $1 OR shared = 1 \
                OR a.id IN (SELECT assistant_id FROM publications WHERE user_id = $1)) AND number = COALESCE(NULLIF($3, 0), version)",
        );
        let query =
            query.bind(self.user.as_str()).bind(id.as_str()).bind(i64::from(version.unwrap_or(0)));
        let row: Option<(String, i64)> = query.fetch_optional(&mut *self.tx).await?;
        row.map(|(json, number)| Ok((from_json(&json)?, number as u32))).transpose()
    }

    /// The number and the time of each, the newest first. The caller has seen that it is the user's own.
    pub async fn assistant_versions(&mut self, id: &AssistantId) -> Result<Vec<(i64, i64)>> {
        let query = sqlx::query_as(
            "SELECT number, saved_at FROM assistant_versions WHERE assistant_id = $1 ORDER BY number DESC",
        );
        Ok(query.bind(id.as_str()).fetch_all(&mut *self.tx).await?)
    }
}

impl Edit {
    /// The caller has seen that it is new, or the user's own. A version that exists stays as it is.
    pub async fn save_assistant(
        &mut self,
        id: &AssistantId,
        assistant: &Assistant,
        version: u32,
        shared: bool,
    ) -> Result<()> {
        let card =
            Assistant { settings: Default::default(), examples: Vec::new(), ..assistant.clone() };
        let query = sqlx::query(
            "INSERT INTO assistants (user_id, id, shared, version, card) VALUES ($1, $2, $3, $4, $5) \
             ON CONFLICT (id) DO UPDATE SET shared = $3, version = $4, card = $5",
        );
        let query = query.bind(self.user.as_str()).bind(id.as_str()).bind(i64::from(shared));
        query.bind(i64::from(version)).bind(to_json(&card)?).execute(&mut *self.tx).await?;
        let query = sqlx::query(
            "INSERT INTO assistant_versions (assistant_id, number, saved_at, contents) VALUES ($1, $2, $3, $4) \
             ON CONFLICT DO NOTHING",
        );
        let query = query.bind(id.as_str()).bind(i64::from(version)).bind(now());
        query.bind(to_json(assistant)?).execute(&mut *self.tx).await?;
        Ok(())
    }

    pub async fn delete_assistant(&mut self, id: &AssistantId) -> Result<()> {
        let query = sqlx::query("DELETE FROM assistants WHERE user_id = $1 AND id = $2");
        query.bind(self.user.as_str()).bind(id.as_str()).execute(&mut *self.tx).await?;
        Ok(())
    }
}
