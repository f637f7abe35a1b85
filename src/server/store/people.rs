//! Accounts as admins see and change them.

use super::{
    Store, Transaction, from_json, links, now, to_json,
    transaction::{Turn, lock, take_turn},
};
use crate::model::{Account, Error, Result, UserId};
use serde::{Deserialize, Serialize};
use sqlx::{Row, any::AnyRow};
use std::collections::BTreeMap;

/// Where someone stands on the site. The JSON of this type is stored with an invitation.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Placement {
    pub admin: bool,
    /// Empty leaves it to the role and the groups.
    pub tier: String,
    pub groups: Vec<String>,
}

pub struct Person {
    pub account: Account,
    pub placement: Placement,
    pub suspended: bool,
    pub vouched: bool,
    pub has_password: bool,
    pub sso: Option<String>,
    pub sealed_totp: Option<String>,
    pub sealed_keys: BTreeMap<String, String>,
    pub created_at: i64,
    /// Zero if none of their browsers or tokens has been used.
    pub seen_at: i64,
}

pub struct Newcomer<'a> {
    pub account: &'a Account,
    /// Empty for someone who only has single sign-on.
    pub password_hash: &'a str,
    pub placement: &'a Placement,
    pub vouched: bool,
    /// The hash of the invitation that this uses up.
    pub link: Option<&'a str>,
}

macro_rules! select_people {
    ($rest:literal) => {
        sqlx::query(concat!(
            "SELECT id, email, admin, state, tier, group_names, vouched, password_hash, sso, sealed_totp, sealed_keys, created_at, \
             (SELECT COALESCE(max(seen_at), 0) FROM credentials WHERE user_id = users.id) AS seen_at \
             FROM users WHERE state IN ('active', 'suspended') AND ",
            $rest
        ))
    };
}

fn person(row: AnyRow) -> Result<Person> {
    let text = |column: &str| row.try_get::<String, _>(column);
    let admin = row.try_get::<i64, _>("admin")? == 1;
    Ok(Person {
        account: Account { id: text("id")?.parse()?, email: text("email")?, admin },
        placement: Placement {
            admin,
            tier: text("tier")?,
            groups: from_json(&text("group_names")?)?,
        },
        suspended: text("state")? == "suspended",
        vouched: row.try_get::<i64, _>("vouched")? == 1,
        has_password: !text("password_hash")?.is_empty(),
        sso: row.try_get("sso")?,
        sealed_totp: row.try_get("sealed_totp")?,
        sealed_keys: from_json(&text("sealed_keys")?)?,
        created_at: row.try_get("created_at")?,
        seen_at: row.try_get("seen_at")?,
    })
}

/// A change to one account, which is refused if it would leave the site without an admin.
struct Change<'a> {
    tx: Transaction,
    user: &'a UserId,
    admins: i64,
}

async fn count_admins(tx: &mut Transaction) -> Result<i64> {
    let query =
        sqlx::query_scalar("SELECT count(*) FROM users WHERE admin = 1 AND state = 'active'");
    Ok(query.fetch_one(&mut **tx).await?)
}

impl<'a> Change<'a> {
    async fn begin(store: &Store, user: &'a UserId) -> Result<Self> {
        let mut tx = take_turn(store, Turn::Admins).await?;
        lock(&mut tx, user).await?;
        Ok(Self { admins: count_admins(&mut tx).await?, tx, user })
    }

    /// Each has the user as `$1`.
    async fn run(&mut self, statements: &[&'static str]) -> Result<()> {
        for sql in statements {
            sqlx::query(*sql).bind(self.user.as_str()).execute(&mut *self.tx).await?;
        }
        Ok(())
    }

    async fn commit(mut self) -> Result<()> {
        if self.admins > 0 && count_admins(&mut self.tx).await? == 0 {
            return Err(Error::conflict(
                "This is the last admin. Make someone else an admin first.",
            ));
        }
        let theirs = "DELETE FROM links WHERE made_by = $1 AND NOT EXISTS \
            (SELECT 1 FROM users WHERE id = $1 AND admin = 1 AND state = 'active')";
        self.run(&[theirs]).await?;
        Ok(self.tx.commit().await?)
    }
}

pub(super) const END_LINKS: &str =
    "DELETE FROM links WHERE email = (SELECT email FROM users WHERE id = $1)";
const END_LOGINS: &str = "DELETE FROM credentials WHERE user_id = $1 AND kind IN ('login', 'half')";

/// Where a deleted account's spending stays until the month ends, so that a new one brings no new budget.
fn left_behind(email: &str) -> String {
    crate::server::secrets::digest(&format!("spending {email}"))
}

async fn move_spending(tx: &mut Transaction, from: &str, to: &str) -> Result<()> {
    sqlx::query("UPDATE spending SET scope = $2 WHERE scope = $1")
        .bind(from)
        .bind(to)
        .execute(&mut **tx)
        .await?;
    Ok(())
}

impl Store {
    pub async fn add_person(&self, new: Newcomer<'_>) -> Result<()> {
        let mut tx = self.begin_write().await?;
        if let Some(hash) = new.link {
            links::use_up(&mut tx, hash).await?;
        }
        let done = sqlx::query(
            "INSERT INTO users (id, email, password_hash, admin, created_at, tier, group_names, vouched) \
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8) ON CONFLICT (email) DO NOTHING",
        )
        .bind(new.account.id.as_str())
        .bind(&new.account.email)
        .bind(new.password_hash)
        .bind(i64::from(new.account.admin))
        .bind(now())
        .bind(&new.placement.tier)
        .bind(to_json(&new.placement.groups)?)
        .bind(i64::from(new.vouched))
        .execute(&mut *tx)
        .await?;
        move_spending(&mut tx, &left_behind(&new.account.email), new.account.id.as_str()).await?;
        match done.rows_affected() {
            0 => Err(Error::conflict(format!("{} already has an account.", new.account.email))),
            _ => Ok(tx.commit().await?),
        }
    }

    pub async fn person(&self, user: &UserId) -> Result<Person> {
        let row =
            select_people!("id = $1").bind(user.as_str()).fetch_optional(&self.readers).await?;
        row.map_or_else(|| Err(Error::not_found("account")), person)
    }

    pub async fn person_by_email(&self, email: &str) -> Result<Option<Person>> {
        select_people!("email = $1")
            .bind(email)
            .fetch_optional(&self.readers)
            .await?
            .map(person)
            .transpose()
    }

    pub async fn person_by_sso(&self, sso: &str) -> Result<Option<Person>> {
        select_people!("sso = $1")
            .bind(sso)
            .fetch_optional(&self.readers)
            .await?
            .map(person)
            .transpose()
    }

    /// By address, from `after` on. `words` is a part of an address or of a group.
    pub async fn people(&self, words: &str, after: &str, count: usize) -> Result<Vec<Person>> {
        let query = select_people!(
            "email > $2 AND (email LIKE lower($1) ESCAPE '!' OR lower(group_names) LIKE lower($1) ESCAPE '!') ORDER BY email LIMIT $3"
        );
        let query = query.bind(super::containing(words)).bind(after).bind(count as i64);
        query.fetch_all(&self.readers).await?.into_iter().map(person).collect()
    }

    pub async fn place(&self, user: &UserId, placement: &Placement) -> Result<()> {
        let mut change = Change::begin(self, user).await?;
        let query = sqlx::query(
            "UPDATE users SET admin = $2, tier = $3, group_names = $4 WHERE id = $1 AND state <> 'deleted'",
        );
        let query =
            query.bind(user.as_str()).bind(i64::from(placement.admin)).bind(&placement.tier);
        query.bind(to_json(&placement.groups)?).execute(&mut *change.tx).await?;
        change.commit().await
    }

    /// Tokens are kept, and work again afterwards.
    pub async fn set_suspended(&self, user: &UserId, suspended: bool) -> Result<()> {
        let mut change = Change::begin(self, user).await?;
        match suspended {
            true => {
                change
                    .run(&[
                        "UPDATE users SET state = 'suspended' WHERE id = $1 AND state = 'active'",
                        END_LOGINS,
                        END_LINKS,
                    ])
                    .await?
            }
            false => {
                change
                    .run(&[
                        "UPDATE users SET state = 'active' WHERE id = $1 AND state = 'suspended'",
                    ])
                    .await?
            }
        }
        change.commit().await
    }

    /// Uses the link up, and signs every browser out.
    pub async fn reset_password(
        &self,
        user: &UserId,
        password_hash: &str,
        link: &str,
    ) -> Result<()> {
        let mut change = Change::begin(self, user).await?;
        links::use_up(&mut change.tx, link).await?;
        let query = sqlx::query("UPDATE users SET password_hash = $2 WHERE id = $1");
        query.bind(user.as_str()).bind(password_hash).execute(&mut *change.tx).await?;
        change.run(&[END_LOGINS]).await?;
        change.commit().await
    }

    pub async fn link_sso(&self, user: &UserId, sso: &str) -> Result<()> {
        let query = sqlx::query("UPDATE users SET sso = $2, vouched = 1 WHERE id = $1");
        query.bind(user.as_str()).bind(sso).execute(&self.writers).await?;
        Ok(())
    }

    /// Has every open tab of this user, or else of everyone, load its page again.
    pub async fn start_devices_over(&self, user: Option<&UserId>) -> Result<()> {
        sqlx::query("UPDATE users SET rev = rev + 1, restored_rev = rev + 1 WHERE $1 IN ('', id)")
            .bind(user.map_or("", UserId::as_str))
            .execute(&self.writers)
            .await?;
        Ok(())
    }

    pub async fn unlink_sso(&self, user: &UserId) -> Result<()> {
        sqlx::query("UPDATE users SET sso = NULL WHERE id = $1")
            .bind(user.as_str())
            .execute(&self.writers)
            .await?;
        Ok(())
    }

    pub async fn save_own_keys(
        &self,
        user: &UserId,
        sealed: &BTreeMap<String, String>,
    ) -> Result<()> {
        let query = sqlx::query("UPDATE users SET sealed_keys = $2 WHERE id = $1");
        query.bind(user.as_str()).bind(to_json(sealed)?).execute(&self.writers).await?;
        Ok(())
    }

    /// The row itself stays until the last file is freed. The site's records keep only their figures.
    pub async fn delete_person(&self, account: &Account, has_budget: bool) -> Result<()> {
        let mut change = Change::begin(self, &account.id).await?;
        if has_budget {
            move_spending(&mut change.tx, account.id.as_str(), &left_behind(&account.email))
                .await?;
        }
        change
            .run(&[
                END_LINKS,
                "UPDATE audit SET subject = '' WHERE subject = (SELECT email FROM users WHERE id = $1)",
                "UPDATE audit SET place = '' WHERE user_id = $1",
                "UPDATE users SET state = 'deleted', email = id, password_hash = '', admin = 0, sso = NULL, \
                    sealed_totp = NULL, sealed_keys = '{}', group_names = '[]', personal = NULL WHERE id = $1",
                "DELETE FROM credentials WHERE user_id = $1",
                "DELETE FROM chats WHERE user_id = $1",
                "DELETE FROM trash WHERE user_id = $1",
                "DELETE FROM collections WHERE user_id = $1",
                "DELETE FROM assistants WHERE user_id = $1",
                "DELETE FROM memories WHERE user_id = $1",
                "DELETE FROM flags WHERE user_id = $1",
                "DELETE FROM imports WHERE user_id = $1",
                "DELETE FROM publications WHERE user_id = $1",
                "DELETE FROM spending WHERE scope = $1",
                "UPDATE requests SET error = NULL, chat_id = '-', message_id = '-' WHERE user_id = $1",
                "UPDATE ledger SET note = '{}' WHERE user_id = $1",
            ])
            .await?;
        change.commit().await
    }

    /// Has the files of deleted accounts freed, and drops those accounts that have none left. False if it dropped none.
    pub async fn forget_deleted_people(&self) -> Result<bool> {
        let any = sqlx::query("SELECT id FROM users WHERE state = 'deleted' LIMIT 1");
        if any.fetch_optional(&self.readers).await?.is_none() {
            return Ok(false);
        }
        let expire = "UPDATE files SET expires_at = 0, collection_id = NULL WHERE user_id IN (SELECT id FROM users WHERE state = 'deleted')";
        sqlx::query(expire).execute(&self.writers).await?;
        let drop = "DELETE FROM users WHERE state = 'deleted' AND NOT EXISTS (SELECT 1 FROM files WHERE user_id = users.id)";
        Ok(sqlx::query(drop).execute(&self.writers).await?.rows_affected() > 0)
    }
}
