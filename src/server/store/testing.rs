//! Gives a test a fresh database of each kind.

use super::Store;
use crate::{
    model::{Account, Chat, Message, Part, Role, UserId},
    server::secrets::random_number,
};
use sqlx::{AssertSqlSafe, Executor};

/// Makes two tests of each `async fn name(store: Store)`.
macro_rules! on_both_databases {
    ($($name:ident),* $(,)?) => {
        mod sqlite {$(
            #[tokio::test]
            async fn $name() {
                let folder = tempfile::tempdir().unwrap();
                let file = folder.path().join("odd ?#% name.db");
                super::$name(crate::server::store::Store::open_sqlite(&file).await.unwrap()).await;
            }
        )*}
        mod postgres {$(
            #[tokio::test]
            async fn $name() {
                if let Some(store) = crate::server::store::testing::postgres().await {
                    super::$name(store).await;
                }
            }
        )*}
    };
}
pub(crate) use on_both_databases;

pub async fn postgres() -> Option<Store> {
    let Ok(url) = std::env::var("NATTER_TEST_POSTGRES") else {
        crate::skipped("only scripts/test provides PostgreSQL");
        return None;
    };
    let name = format!("natter_{}", random_number());
    let server = super::pool_options().connect(&url).await.unwrap();
    server.execute(AssertSqlSafe(format!("CREATE DATABASE {name}"))).await.unwrap();
    let mut url = reqwest::Url::parse(&url).unwrap();
    url.set_path(&name);
    Some(Store::connect_postgres(url.as_str()).await.unwrap().migrated().await.unwrap())
}

pub fn id<T: std::str::FromStr<Err: std::fmt::Debug>>(text: &str) -> T {
    text.parse().unwrap()
}

/// In chat `c`, with its id as its text.
pub fn message(name: &str, parent: Option<&str>) -> Message {
    let message = Message::new(id("c"), id(name), Role::User, vec![Part::text(name)]);
    Message { parent: parent.map(id), ..message }
}

impl Store {
    pub async fn open_sqlite(file: &std::path::Path) -> anyhow::Result<Self> {
        Self::connect_sqlite(file).await?.migrated().await
    }

    /// A user with a chat `c` that holds the prompt `p`, at revision 1.
    pub async fn user_with_chat(&self, name: &str) -> UserId {
        let account = Account { id: id(name), email: format!("{name}@example.com"), admin: false };
        self.add_user(&account, "hash").await.unwrap();
        let mut edit = self.edit(&account.id).await.unwrap();
        edit.save_chat(Chat::new(id("c"), name, 0)).await.unwrap();
        edit.save_message(message("p", None), None).await.unwrap();
        edit.commit().await.unwrap();
        account.id
    }

    pub async fn read(&self, user: &UserId, message: &str) -> Message {
        self.view(user).await.unwrap().message(&id("c"), &id(message)).await.unwrap()
    }

    pub async fn run_sql(&self, sql: &'static str) {
        self.writers.execute(sql).await.unwrap();
    }

    pub async fn journal_rows(&self) -> i64 {
        sqlx::query_scalar("SELECT count(*) FROM journal").fetch_one(&self.readers).await.unwrap()
    }
}
