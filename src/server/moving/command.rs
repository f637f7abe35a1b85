//! `natter import` and `natter export`. They need no server, and can run beside one.

use super::job::Job;
use crate::{
    model::file_name,
    server::{
        config::Config,
        data_dir,
        files::Depot,
        objects::Objects,
        site::Site,
        store::{ActKind, Actor, Report, Store},
    },
};
use anyhow::{Result, ensure};
use std::{
    io::{BufWriter, IsTerminal, Write},
    path::Path,
};
use tokio::{runtime::Runtime, sync::Notify};

/// The report is printed also when it has failed halfway.
pub async fn import(config: &Config, store: &Store, email: &str, path: &Path) -> Result<()> {
    let user = &store.account_named(email).await?.id;
    ensure!(!path.is_dir(), "{} is a folder; name the ZIP, or the JSON file in it", path.display());
    let (objects, site) =
        (&Objects::open(config).await?, &Site::load(store.clone(), config.pinned.clone()).await?);
    let is_watched = std::io::stderr().is_terminal();
    let on_progress = &|report: &Report| {
        if is_watched {
            eprint!("{}%\r", report.percent)
        }
    };
    let mut job = Job {
        depot: Depot { store, objects, site, sweep: &Notify::new() },
        user,
        row: None,
        report: Report::default(),
        on_progress,
    };
    let outcome =
        job.run(path, &file_name(&path.file_name().unwrap_or_default().to_string_lossy())).await;
    let counts =
        job.report.counts().into_iter().filter(|_| outcome.is_ok() || job.report.chats() > 0);
    let lines =
        counts.map(|(name, count)| format!("{name}: {count}")).chain(job.report.all_notes());
    lines.into_iter().try_for_each(|line| writeln!(std::io::stdout(), "{line}"))?;
    Ok(outcome?)
}

/// A file that is there stays until the new one is whole.
pub fn export(
    runtime: &Runtime,
    config: &Config,
    store: &Store,
    email: &str,
    path: &Path,
) -> Result<()> {
    let (account, objects) =
        (runtime.block_on(store.account_named(email))?, runtime.block_on(Objects::open(config))?);
    ensure!(!path.is_dir(), "{} is a folder; name a file in it", path.display());
    let is_free = std::fs::metadata(path).map_or(true, |there| there.len() == 0);
    ensure!(
        is_free || super::source::is_export(path),
        "{} exists, and is not an export; name a new file",
        path.display()
    );
    let draft = path.with_added_extension("partial");
    let file = data_dir::create_private(&draft)?;
    let written =
        super::export(runtime.handle(), store, &objects, &account.id, BufWriter::new(&file));
    let (chats, files) = match written.and_then(|counts| Ok(file.sync_all().map(|()| counts)?)) {
        Ok(counts) => std::fs::rename(&draft, path).map(|()| counts)?,
        Err(error) => return Err(std::fs::remove_file(&draft).map(|()| error)?),
    };
    runtime.block_on(store.audit(
        Actor::default(),
        ActKind::Admin,
        "Exported a user’s data on the command line",
        &account.email,
    ))?;
    eprintln!("Exported to {} (chats: {chats}, files: {files}).", path.display());
    Ok(())
}
