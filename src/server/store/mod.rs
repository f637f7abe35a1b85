//! All SQL. Each query is written once, and runs on SQLite and on PostgreSQL.

mod assistants;
mod audit;
mod cache;
mod changes;
mod chats;
mod clerk;
mod collections;
mod connections;
mod devices;
mod dump;
mod files;
mod flags;
mod imports;
mod indexing;
mod journal;
mod leases;
mod ledger;
mod links;
mod memories;
mod messages;
mod migrations;
mod notices;
mod passages;
mod people;
mod personal;
mod plans;
mod profiles;
mod publications;
mod receipts;
mod requests;
mod search;
mod shares;
mod summaries;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod tokens;
mod tool_servers;
mod transaction;
mod trash;
mod two_step;
mod usage;
mod users;
mod values;

pub use audit::{Act, ActFilter, ActKind, Actor, AuditedCall};
pub use chats::cursor_after;
pub use connections::SavedConnection;
pub use files::{FileKey, StoredFile};
pub use flags::{Finding, Flag};
pub use imports::{Import, Report};
pub use indexing::{Embedded, Stage, Stretch};
pub use journal::{Batch, Committed, Step, Titles, Trim};
pub use leases::{Lease, Run};
pub use ledger::{Amount, Books, CallNote, CallState, Context, Entry, Purpose, Tally};
pub use links::{Link, LinkKind};
pub use memories::StoredMemory;
pub use migrations::LATEST as LATEST_SCHEMA;
pub use passages::{IndexRow, PassageKey, Searched};
pub use people::{Newcomer, Person, Placement};
pub use personal::Surroundings;
pub use publications::{Publication, Terms};
pub use requests::{RequestEnd, StoredRequest};
pub use tokens::Token;
pub use tool_servers::SavedToolServer;
pub use transaction::{Edit, View};
pub use trash::Trashed;
pub use usage::{UsageKey, Used};
pub use users::CredentialKind;

use crate::model::{Error, ErrorKind, Result};
use anyhow::Context as _;
use sqlx::{Any, AnyConnection, AnyPool, Connection, Executor, any::AnyPoolOptions};
use std::{
    path::Path,
    sync::Arc,
    time::{Duration, SystemTime, UNIX_EPOCH},
};
use tokio::{sync::Mutex, time::timeout};

const POOL_TIMEOUT: Duration = Duration::from_secs(10);

type Transaction = sqlx::Transaction<'static, Any>;

/// `synchronous = FULL` makes a commit survive a power cut too, and `secure_delete` overwrites what
/// is deleted. Each connection's own cache is small, since the system has the pages too.
const SQLITE_SETUP: &str = "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; \
    PRAGMA journal_size_limit = 16000000; PRAGMA secure_delete = ON; PRAGMA cache_size = -500";
/// A server that dies or is paused in mid-commit must not keep its locks from the others. No query
/// here runs long enough to repay compiling it, or starting workers.
const POSTGRES_SETUP: &str = "SET idle_in_transaction_session_timeout = '10s'; SET jit = off; \
    SET max_parallel_workers_per_gather = 0";

#[derive(Clone)]
pub struct Store {
    /// Apart from the writers, so that slow reads never hold up a reply.
    readers: AnyPool,
    /// On SQLite a single connection: waiting in its queue is fairer and quicker than on the lock.
    writers: AnyPool,
    /// Where transactions wait for SQLite's writer, so that the replies' commit can pass them.
    queue: Arc<Mutex<()>>,
    clerk: Arc<clerk::Clerk>,
    postgres: bool,
    /// SQLite's.
    file: Option<Arc<Path>>,
}

impl Store {
    /// Like `connect_postgres`, it leaves the schema as it is.
    pub async fn connect_sqlite(file: &Path) -> anyhow::Result<Self> {
        plans::keep()?;
        let url = reqwest::Url::from_file_path(file).ok().context("the path is not absolute")?;
        let url = format!("sqlite://{}?mode=rwc", url.path());
        let options = pool_options().test_before_acquire(false).after_connect(|connection, _| {
            Box::pin(async move { connection.execute(SQLITE_SETUP).await.map(drop) })
        });
        // A pool would retry a broken file until its time is up, and then hide the cause.
        let mut first = AnyConnection::connect(&url).await?;
        first.execute("SELECT count(*) FROM sqlite_master").await?;
        let writers = options.clone().max_connections(1).connect(&url).await?;
        first.close().await?;
        let readers = options.max_connections(4).connect_lazy(&url)?;
        Ok(Self {
            readers,
            writers,
            queue: Arc::default(),
            clerk: Arc::default(),
            postgres: false,
            file: Some(file.into()),
        })
    }

    pub async fn connect_postgres(url: &str) -> anyhow::Result<Self> {
        let options = pool_options().max_connections(6).after_connect(|connection, _| {
            Box::pin(async move { connection.execute(POSTGRES_SETUP).await.map(drop) })
        });
        // A pool retries until its time is up and then hides the cause, which this reports at once.
        match AnyConnection::connect(url).await {
            // Without the line of PostgreSQL's source, which reads like one of the admin's.
            Err(sqlx::Error::Database(refusal)) => anyhow::bail!("{}", refusal.message()),
            first => first?.close().await?,
        }
        let (readers, writers) = (options.clone().connect_lazy(url)?, options.connect_lazy(url)?);
        Ok(Self {
            readers,
            writers,
            queue: Arc::default(),
            clerk: Arc::default(),
            postgres: true,
            file: None,
        })
    }

    /// Whether other servers may be using this database.
    pub fn is_shared(&self) -> bool {
        self.postgres
    }

    pub async fn ping(&self) -> Result<()> {
        self.readers.execute("SELECT 1").await?;
        Ok(())
    }

    /// SQLite's log keeps old copies of pages until it is emptied. False if a reader is in the way.
    pub async fn erase_deleted(&self) -> Result<bool> {
        if self.postgres {
            return Ok(true);
        }
        // Every reply waits for this connection, so it must not wait for a backup.
        let mut db = self.writers.acquire().await?;
        db.execute("PRAGMA busy_timeout = 20").await?;
        let busy = sqlx::query_scalar::<_, i64>("PRAGMA wal_checkpoint(TRUNCATE)")
            .fetch_all(&mut *db)
            .await;
        db.execute("PRAGMA busy_timeout = 5000").await?;
        Ok(busy? == [0])
    }

    pub async fn close(&self) {
        self.readers.close().await;
        self.writers.close().await;
    }

    async fn begin_read(&self) -> Result<Transaction> {
        let begin = match self.postgres {
            true => "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY",
            false => "BEGIN",
        };
        Ok(self.readers.begin_with(begin).await?)
    }

    async fn begin_write(&self) -> sqlx::Result<Transaction> {
        if self.postgres {
            return self.begin_write_first().await;
        }
        let turn = timeout(POOL_TIMEOUT, self.queue.lock()).await;
        let _turn = turn.map_err(|_| sqlx::Error::PoolTimedOut)?;
        self.begin_write_first().await
    }

    async fn begin_write_first(&self) -> sqlx::Result<Transaction> {
        self.writers.begin_with(if self.postgres { "BEGIN" } else { "BEGIN IMMEDIATE" }).await
    }
}

fn pool_options() -> AnyPoolOptions {
    sqlx::any::install_default_drivers();
    AnyPoolOptions::new().acquire_timeout(POOL_TIMEOUT)
}

/// Unix milliseconds.
pub fn now() -> i64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_millis() as i64)
}

/// Logs the cause, which is not for users' eyes.
pub fn failure(cause: impl std::fmt::Display) -> Error {
    tracing::error!("database: {cause}");
    let message = "Natter could not use its database, so this was not saved. Try again; if it \
        goes on, the admin should check the disk space and the server's log.";
    Error::new(ErrorKind::Internal, message)
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        failure(error)
    }
}

fn to_json(value: &impl serde::Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(failure)
}

fn from_json<T: serde::de::DeserializeOwned>(json: &str) -> Result<T> {
    serde_json::from_str(json).map_err(failure)
}

/// Reads the name of an enum's variant.
fn from_name<T: serde::de::DeserializeOwned>(name: &str) -> Result<T> {
    use serde::de::value::{Error, StrDeserializer};
    T::deserialize(StrDeserializer::<Error>::new(name)).map_err(failure)
}

/// For `LIKE ... ESCAPE '!'`: any text that has these words in it.
fn containing(words: &str) -> String {
    format!("%{}%", words.replace('!', "!!").replace('%', "!%").replace('_', "!_"))
}

/// For a list that is too long and too varied to bind. Numbers are safe to write into a query.
fn numbers(all: impl IntoIterator<Item = i64>) -> String {
    Vec::from_iter(all.into_iter().map(|number| number.to_string())).join(",")
}
