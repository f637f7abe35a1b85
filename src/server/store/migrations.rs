use super::Store;
use sqlx::{
    SqlSafeStr,
    migrate::{MigrateError, Migration, MigrationType, Migrator},
};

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
    "0006_assistants"
];

impl Store {
    pub(super) async fn migrated(self) -> anyhow::Result<Self> {
        let migrations = MIGRATIONS.iter().zip(1..).map(|(&(name, sqlite, postgres), version)| {
            let sql = if self.postgres { postgres } else { sqlite };
            Migration::new(version, name.into(), MigrationType::Simple, sql.into_sql_str(), false)
        });
        let migrator = Migrator::with_migrations(migrations.collect());
        // Keeps two processes that start together apart. On PostgreSQL, sqlx has a lock for that.
        let outcome = if self.postgres {
            migrator.run(&self.writers).await
        } else {
            let mut transaction = self.begin_write().await?;
            let outcome = migrator.run(&mut *transaction).await;
            if outcome.is_ok() {
                transaction.commit().await?;
            }
            outcome
        };
        match outcome {
            Ok(()) => Ok(self),
            Err(MigrateError::VersionMissing(_)) => {
                anyhow::bail!("the database was written by a newer Natter; upgrade this one")
            }
            Err(error) => Err(error.into()),
        }
    }
}
