//! Reads every row of a site at one moment, and writes them into another database of either kind.

use super::{Store, Transaction, migrations, now};
use anyhow::{Context, Result, bail, ensure};
use base64::{Engine, engine::general_purpose::STANDARD as BASE64};
use futures::TryStreamExt;
use serde_json::{Value, json};
use sqlx::{
    AssertSqlSafe, Executor, Row, ValueRef,
    any::{AnyRow, AnyTypeInfoKind},
};

macro_rules! in_lasting_chat {
    () => {
        "NOT EXISTS (SELECT 1 FROM chats c WHERE c.user_id = t.user_id AND c.id = t.chat_id AND c.place = 'temporary')"
    };
}
/// Whole ones, but for those that only temporary chats have.
macro_rules! lasting_files {
    () => {
        "(SELECT number FROM files f WHERE id IS NOT NULL AND (collection_id IS NOT NULL OR COALESCE((SELECT \
            max(CASE c.place WHEN 'temporary' THEN 0 ELSE 1 END) FROM file_uses u JOIN chats c \
            ON c.user_id = u.user_id AND c.id = u.chat_id WHERE u.file = f.number), 1) = 1))"
    };
}
const IN_LASTING_CHAT: &str = concat!("WHERE ", in_lasting_chat!());
const OF_LASTING_FILE: &str = concat!("WHERE file IN ", lasting_files!());

/// Each after those that it refers to, with the rows that a backup has of it.
const TABLES: &[(&str, &str)] = &[
    ("users", ""),
    ("credentials", ""),
    ("settings", ""),
    ("connections", ""),
    ("model_settings", ""),
    ("tool_servers", ""),
    ("links", ""),
    ("folders", ""),
    ("saved_prompts", ""),
    ("chats", "WHERE place <> 'temporary'"),
    ("messages", IN_LASTING_CHAT),
    ("summaries", IN_LASTING_CHAT),
    ("cached_replies", IN_LASTING_CHAT),
    ("shares", IN_LASTING_CHAT),
    ("tombstones", ""),
    ("receipts", ""),
    ("collections", ""),
    ("files", concat!("WHERE number IN ", lasting_files!())),
    ("file_uses", concat!("WHERE file IN ", lasting_files!(), " AND ", in_lasting_chat!())),
    ("passages", OF_LASTING_FILE),
    ("passage_words", OF_LASTING_FILE),
    ("passage_signs", OF_LASTING_FILE),
    ("passage_vectors", OF_LASTING_FILE),
    ("assistants", ""),
    ("assistant_versions", ""),
    ("memories", ""),
    ("audit", ""),
    ("requests", ""),
    ("ledger", ""),
    ("spending", ""),
    ("flags", ""),
    ("publications", ""),
];
/// What is rebuilt, or means nothing later. Running replies are saved with their journal played in.
const LEFT_OUT: &[&str] = &[
    "search_words",
    "search_entries",
    "trash",
    "journal",
    "leases",
    "notices",
    "imports",
    "visits",
    "_sqlx_migrations",
];

/// A site as of one moment.
pub struct Snapshot {
    tx: Transaction,
    postgres: bool,
    pub schema: i64,
}

/// A database that is being replaced. Dropped unfinished, it stays as it was.
pub struct Replacement {
    tx: Transaction,
    postgres: bool,
}

impl Store {
    pub async fn snapshot(&self) -> Result<Snapshot> {
        let mut tx = self.begin_read().await?;
        if self.postgres {
            tx.execute("SET LOCAL idle_in_transaction_session_timeout = 0").await?;
        }
        let schema = migrations::version(&mut tx, self.postgres).await?;
        Ok(Snapshot { tx, postgres: self.postgres, schema })
    }

    /// Leaves empty tables, as they were at this version of the schema.
    pub async fn replace(&self, schema: i64) -> Result<Replacement> {
        let mut tx = self.begin_write().await?;
        if self.postgres {
            tx.execute("SET LOCAL idle_in_transaction_session_timeout = 0").await?;
            let all =
                Vec::from_iter(TABLES.iter().map(|table| table.0).chain(LEFT_OUT.iter().copied()));
            // Another program's table may have one of these names, where Natter has never been.
            if migrations::version(&mut tx, true).await? > 0 {
                tx.execute(AssertSqlSafe(format!(
                    "DROP TABLE IF EXISTS {} CASCADE",
                    all.join(", ")
                )))
                .await?;
            }
        }
        migrations::migrator(self.postgres, schema).run(&mut *tx).await?;
        Ok(Replacement { tx, postgres: self.postgres })
    }

    /// Whether a server has renewed its lease of late.
    pub async fn is_served(&self, by_other_than: &str) -> Result<bool> {
        let query = sqlx::query("SELECT id FROM leases WHERE expires_at > $1 AND node <> $2");
        Ok(query.bind(now()).bind(by_other_than).fetch_optional(&self.readers).await?.is_some())
    }

    /// What SQLite finds wrong with its own file.
    pub async fn damage(&self) -> Result<Option<String>> {
        if self.postgres {
            return Ok(None);
        }
        let verdict: String =
            sqlx::query_scalar("PRAGMA quick_check(1)").fetch_one(&self.readers).await?;
        Ok((verdict != "ok").then_some(verdict))
    }
}

fn cells(row: &AnyRow) -> Result<Vec<Value>> {
    let cell = |at: usize| {
        let raw = row.try_get_raw(at)?;
        Ok(match raw.type_info().kind() {
            _ if raw.is_null() => Value::Null,
            AnyTypeInfoKind::Text => row.try_get::<String, _>(at)?.into(),
            AnyTypeInfoKind::Blob => {
                json!({ "base64": BASE64.encode(row.try_get::<Vec<u8>, _>(at)?) })
            }
            _ => row.try_get::<i64, _>(at)?.into(),
        })
    };
    (0..row.len()).map(cell).collect()
}

impl Snapshot {
    /// Those that this version of the schema has, each with its columns.
    pub async fn tables(&mut self) -> Result<Vec<(String, Vec<String>)>> {
        let sql = match self.postgres {
            true => {
                "SELECT CAST(attname AS TEXT) FROM pg_attribute WHERE attrelid = to_regclass($1) AND attnum > 0 AND NOT attisdropped ORDER BY attnum"
            }
            false => "SELECT name FROM pragma_table_info($1) ORDER BY cid",
        };
        let mut tables = Vec::new();
        for (name, _) in TABLES {
            let columns: Vec<String> =
                sqlx::query_scalar(sql).bind(*name).fetch_all(&mut *self.tx).await?;
            tables.extend((!columns.is_empty()).then(|| (name.to_string(), columns)));
        }
        Ok(tables)
    }

    pub async fn read(
        &mut self,
        table: &str,
        columns: &[String],
        mut take: impl FnMut(Vec<Value>) -> Result<()>,
    ) -> Result<()> {
        let (_, filter) = TABLES.iter().find(|known| known.0 == table).context("no such table")?;
        let mut running = Default::default();
        if table == "messages" {
            running = super::journal::running_parts(&mut self.tx).await?;
        }
        let place = |name: &str| columns.iter().position(|column| column == name);
        let (run, parts) = (place("run"), place("parts"));
        let sql = format!("SELECT {} FROM {table} t {filter}", columns.join(", "));
        let mut rows = sqlx::query(AssertSqlSafe(sql)).fetch(&mut *self.tx);
        while let Some(row) = rows.try_next().await? {
            let mut cells = cells(&row)?;
            if let Some((whole, at)) =
                run.and_then(|at| running.remove(&cells[at].as_i64()?)).zip(parts)
            {
                cells[at] = Value::String(whole);
            }
            take(cells)?;
        }
        Ok(())
    }
}

impl Replacement {
    pub async fn insert(
        &mut self,
        table: &str,
        columns: &[String],
        rows: Vec<Vec<Value>>,
    ) -> Result<()> {
        let is_plain = |name: &String| name.bytes().all(|b| b.is_ascii_lowercase() || b == b'_');
        ensure!(
            TABLES.iter().any(|known| known.0 == table) && columns.iter().all(is_plain),
            "it has an unknown table"
        );
        // Numbers and nulls are written out, since PostgreSQL wants to know a bound null's type.
        let (mut bound, mut tuples) = (Vec::new(), Vec::new());
        for row in rows {
            let mut written = Vec::new();
            for cell in row {
                written.push(match cell {
                    Value::Null => "NULL".into(),
                    Value::Number(number) => number.to_string(),
                    other => {
                        bound.push(other);
                        format!("${}", bound.len())
                    }
                });
            }
            tuples.push(format!("({})", written.join(",")));
        }
        let sql =
            format!("INSERT INTO {table} ({}) VALUES {}", columns.join(", "), tuples.join(","));
        let mut query = sqlx::query(AssertSqlSafe(sql)).persistent(false);
        for cell in bound {
            query = match (cell["base64"].as_str().map(|text| BASE64.decode(text)), cell) {
                (Some(bytes), _) => query.bind(bytes?),
                (None, Value::String(text)) => query.bind(text),
                _ => bail!("it has a value of an unknown kind"),
            };
        }
        query.execute(&mut *self.tx).await?;
        Ok(())
    }

    /// `gone` are the files whose bytes the backup lacks.
    pub async fn finish(mut self, gone: &[i64]) -> Result<()> {
        migrations::migrator(self.postgres, migrations::LATEST).run(&mut *self.tx).await?;
        for number in gone {
            sqlx::query("DELETE FROM files WHERE number = $1")
                .bind(*number)
                .execute(&mut *self.tx)
                .await?;
        }
        // The time is past any revision that a device has seen, whatever happened after the backup.
        let leap = "UPDATE users SET indexed_rev = 0, rev = CASE WHEN rev < $1 THEN $1 ELSE rev + 1000000000 END";
        sqlx::query(leap).bind(now()).execute(&mut *self.tx).await?;
        self.tx.execute("UPDATE users SET restored_rev = rev").await?;
        Ok(self.tx.commit().await?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn every_table_is_backed_up_or_left_out_on_purpose() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open_sqlite(&folder.path().join("db")).await.unwrap();
        let sql = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'search_words_%' ORDER BY name";
        let found: Vec<String> = sqlx::query_scalar(sql).fetch_all(&store.readers).await.unwrap();
        let mut listed =
            Vec::from_iter(TABLES.iter().map(|table| table.0).chain(LEFT_OUT.iter().copied()));
        listed.sort_unstable();
        assert_eq!(found, listed);
    }
}
