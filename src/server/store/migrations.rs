use super::Store;
use crate::server::data_dir;
use anyhow::{Context, Result, ensure};
use sqlx::{
    AnyConnection, SqlSafeStr,
    migrate::{Migration, MigrationType, Migrator},
};
use std::path::Path;

/// Listed by hand, since `sqlx::migrate!` would compile sqlx and SQLite a second time.
macro_rules! migrations {
    ($($name:literal),*) => {
        &[$((
            $name,
            include_str!(concat!("../../../migrations/sqlite/", $name, ".sql")),
            include_str!(concat!("../../../migrations/postgres/", $name, ".sql")),
        )),*]
    };
}

/// Only ever append to this, and never edit a file that has been released.
const MIGRATIONS: &[(&str, &str, &str)] = migrations![
    "0001_core",
    "0002_models",
    "0003_history",
    "0004_devices",
    "0005_files",
    "0006_assistants",
    "0007_team",
    "0008_doors",
    "0009_nodes"
];
pub const LATEST: i64 = MIGRATIONS.len() as i64;

pub(super) fn migrator(postgres: bool, up_to: i64) -> Migrator {
    let migrations =
        MIGRATIONS.iter().zip(1..=up_to).map(|(&(name, on_sqlite, on_postgres), version)| {
            let sql = if postgres { on_postgres } else { on_sqlite };
            Migration::new(version, name.into(), MigrationType::Simple, sql.into_sql_str(), false)
        });
    Migrator::with_migrations(migrations.collect())
}

/// Zero for an empty database. One from a newer release is refused.
pub(super) async fn version(db: &mut AnyConnection, postgres: bool) -> Result<i64> {
    let sql = match postgres {
        true => "SELECT count(to_regclass('_sqlx_migrations'))",
        false => "SELECT count(*) FROM sqlite_master WHERE name = '_sqlx_migrations'",
    };
    if sqlx::query_scalar::<_, i64>(sql).fetch_one(&mut *db).await? == 0 {
        return Ok(0);
    }
    let query = sqlx::query_scalar("SELECT COALESCE(max(version), 0) FROM _sqlx_migrations");
    let version = query.fetch_one(db).await?;
    ensure!(version <= LATEST, "the database was written by a newer Natter; upgrade this one");
    Ok(version)
}

impl Store {
    pub async fn schema(&self) -> Result<i64> {
        version(&mut *self.writers.acquire().await?, self.postgres).await
    }

    pub async fn migrated(self) -> Result<Self> {
        let migrator = migrator(self.file.is_none(), LATEST);
        let Some(file) = &self.file else {
            self.schema().await?;
            // sqlx has a lock that keeps two processes apart.
            migrator.run(&self.writers).await?;
            return Ok(self);
        };
        let mut transaction = self.begin_write().await?;
        if (1..LATEST).contains(&version(&mut transaction, false).await?) {
            let copy = data_dir::safety_copy(file);
            let copied = self.copy_to(&copy).await;
            copied.with_context(|| {
                format!("cannot write {} before upgrading; is the disk full?", copy.display())
            })?;
            tracing::info!("upgrading the database; {} has it as it was", copy.display());
        }
        migrator.run(&mut *transaction).await?;
        transaction.commit().await?;
        Ok(self)
    }

    /// By way of a second name, so that a crash leaves no half of a copy.
    async fn copy_to(&self, copy: &Path) -> Result<()> {
        let draft = copy.with_added_extension("partial");
        let file = tokio::task::spawn_blocking({
            let draft = draft.clone();
            move || data_dir::create_private(&draft)
        });
        let file = tokio::fs::File::from_std(file.await??);
        let path = draft.to_str().context("the path is not UTF-8")?;
        sqlx::query("VACUUM INTO $1").bind(path).execute(&self.readers).await?;
        file.sync_all().await?;
        Ok(tokio::fs::rename(draft, copy).await?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn an_upgrade_keeps_the_data_and_leaves_a_copy_of_what_was() {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("natter.db");
        let old = Store::connect_sqlite(&file).await.unwrap();
        migrator(false, 6).run(&old.writers).await.unwrap();
        old.run_sql(
            r#"INSERT INTO users (id, email, password_hash, admin, created_at) VALUES ('u', 'a@b', 'h', 1, 0);
               INSERT INTO files (number, user_id, id, info, created_at) VALUES (1, 'u', 'f', '{"bytes":12}', 0)"#,
        )
        .await;
        old.close().await;

        let store = Store::open_sqlite(&file).await.unwrap();
        assert_eq!(store.schema().await.unwrap(), LATEST);
        assert_eq!(store.stored_bytes(&"u".parse().unwrap()).await, Ok(12));
        let copy = Store::connect_sqlite(&data_dir::safety_copy(&file)).await.unwrap();
        assert_eq!((copy.schema().await.unwrap(), copy.has_users().await), (6, Ok(true)));
    }
}
