//! `natter doctor`: tries each thing that a site depends on, and says what to do about those that fail.

use super::{
    accounts::sso,
    config::Config,
    connections::Connections,
    data_dir, link, nodes,
    objects::Objects,
    secrets::{Vault, random_number},
    site::Site,
    store::{FileKey, LATEST_SCHEMA, Store},
};
use crate::model::Setting;
use anyhow::{Result, bail, ensure};

#[derive(Default)]
struct Report {
    failures: usize,
}

impl Report {
    fn check<T, E: Into<anyhow::Error>>(&mut self, what: &str, outcome: Result<T, E>) -> Option<T> {
        let outcome = outcome.map_err(Into::into);
        match &outcome {
            Ok(_) => println!("ok    {what}"),
            Err(error) => println!("FAIL  {what}: {error:#}"),
        }
        self.failures += usize::from(outcome.is_err());
        outcome.ok()
    }

    fn note(&self, applies: bool, words: &str) {
        if applies {
            println!("note  {words}");
        }
    }
}

/// It makes no site, upgrades nothing, and makes no paid call. `store` is `None` where there is no site.
pub async fn examine(config: &Config, store: Option<Result<Store>>) -> Result<()> {
    let mut report = Report::default();
    println!(
        "Natter {}, with its data in {}",
        env!("CARGO_PKG_VERSION"),
        config.data_dir.display()
    );
    for name in Config::unknown_variables()? {
        report.note(true, &format!("Natter does not know the variable {name}. Is it misspelt?"));
    }
    let no_site = "There is no site here. If there should be, check NATTER_DATA_DIR and DATABASE_URL. Else `natter serve` makes one.";
    let Some(store) = store else {
        report.note(true, no_site);
        return Ok(());
    };
    let is_https = config.public_url.as_ref().is_some_and(|url| url.scheme() == "https");
    report.note(
        !config.addr.ip().is_loopback() && !is_https,
        "Other devices can connect, but NATTER_PUBLIC_URL is not an https address. Passwords may travel unprotected.",
    );
    report.check("File storage", files(config).await);
    nodes::doubts(config).iter().for_each(|doubt| report.note(true, doubt));
    if let Some(client) = config.redis.as_ref().filter(|_| config.database_url.is_some()) {
        report.check("Redis", redis(client).await);
    }
    let key =
        report.check("Secret key", data_dir::read_secret(&config.data_dir, data_dir::SECRET_KEY));
    let key = config.secret_key.clone().or(key.flatten()).unwrap_or_default();
    let name =
        if config.database_url.is_some() { "PostgreSQL database" } else { "SQLite database" };
    match report.check(name, database(store).await) {
        Some((store, LATEST_SCHEMA)) => site(&mut report, config, store, &key).await?,
        Some((_, 0)) => report.note(true, no_site),
        Some(_) => {
            report.note(true, "The next start upgrades the database. Run this again afterwards.")
        }
        None => {}
    }
    ensure!(report.failures == 0, "checks that failed: {}", report.failures);
    Ok(())
}

async fn files(config: &Config) -> Result<()> {
    let file = FileKey { owner: "doctor".parse()?, number: random_number() };
    Objects::open(config).await?.probe(&file).await
}

async fn redis(client: &redis::Client) -> Result<()> {
    Ok(redis::cmd("PING").exec_async(&mut link::connect(client).await?).await?)
}

async fn database(store: Result<Store>) -> Result<(Store, i64)> {
    let store = store?;
    if let Some(damage) = store.damage().await? {
        bail!("{damage}. Restore a backup");
    }
    let schema = store.schema().await?;
    Ok((store, schema))
}

async fn site(report: &mut Report, config: &Config, store: Store, secret_key: &str) -> Result<()> {
    report.note(
        !store.has_admin().await?,
        "There is no admin yet. `natter serve` prints a link that makes one.",
    );
    let connections = Connections::load(config, store.clone(), Vault::new(secret_key)).await?;
    let answers = connections.answers().await;
    report.note(answers.is_empty(), "No model is connected. An admin can do that in Settings.");
    for (name, answer) in answers {
        report.check(&format!("Connection {name}"), answer);
    }
    for set in connections
        .settings()
        .iter()
        .filter(|set| !set.value.is_empty() && set.setting != Setting::CacheSeconds)
    {
        let what = format!("Setting {}", set.setting.name());
        report.check(&what, connections.route(Some(&set.value)).await);
    }
    let rules = Site::load(store, config.pinned.clone()).await?.rules();
    let unpriced = if rules.counts_money() { connections.unpriced().await.len() } else { 0 };
    report.note(unpriced > 0, &format!("Models without a price: {unpriced}. Nobody under a budget or a cap in dollars can use them."));
    if !rules.sso.issuer.is_empty() {
        report
            .check("Identity provider", sso::discover(connections.http(), &rules.sso.issuer).await);
    }
    report.note(
        rules.open_sign_up && !rules.cap.is_set(),
        "Anyone may sign up, and the site has no cap. Each new account brings a budget of its own.",
    );
    Ok(())
}
