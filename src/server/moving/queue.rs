//! Imports in the background, one at a time. Each waits as a file in the data folder, so a restart takes it up again.

use super::{attachments::cancelled, job::Job, source::too_large};
use crate::{
    model::{Error, ErrorKind, Result, UserId, file_name, limits},
    server::{
        App, data_dir,
        nodes::{self, Notice},
        secrets::random_number,
        store::Import,
    },
};
use bytes::Bytes;
use futures::{Stream, TryStreamExt};
use std::{io, path::PathBuf, pin::pin, sync::Arc, time::Duration};
use tokio::{fs, io::AsyncWriteExt, time::timeout};

const ROUND: Duration = Duration::from_secs(60);
/// The ending of a file that is still arriving.
const PARTIAL: &str = "partial";

fn folder(app: &App) -> PathBuf {
    app.config.data_dir.join("imports")
}

fn trouble(cause: io::Error) -> Error {
    tracing::error!("imports: {cause}");
    Error::new(
        ErrorKind::Internal,
        "Natter could not keep the file. The admin should check the disk space and the server's log.",
    )
}

/// Whatever goes wrong with the file is in the import's report.
pub async fn take_in(
    app: &App,
    user: &UserId,
    name: &str,
    body: impl Stream<Item = Result<Bytes>>,
) -> Result<()> {
    let (id, name) = (random_number(), file_name(name));
    app.store.open_import(id, user, &name).await?;
    let path = folder(app).join(id.to_string());
    let draft = path.with_extension(PARTIAL);
    let written = async {
        let (mut file, mut body, mut bytes) =
            (fs::File::create(&draft).await.map_err(trouble)?, pin!(body), 0);
        while let Some(more) = body.try_next().await? {
            bytes += more.len() as u64;
            if bytes > limits::IMPORT_BYTES {
                return Err(too_large(&name));
            }
            file.write_all(&more).await.map_err(trouble)?;
        }
        file.flush().await.and(file.sync_all().await).map_err(trouble)?;
        fs::rename(&draft, &path).await.map_err(trouble)
    };
    if let Err(error) = written.await {
        app.store.close_import(user, id, Some(error.message)).await?;
    }
    app.imports.notify_one();
    Ok(())
}

/// What it has imported stays.
pub async fn cancel(app: &App, user: &UserId, id: i64) -> Result<()> {
    app.store.close_import(user, id, Some(cancelled().message)).await?;
    app.imports.notify_one();
    Ok(())
}

/// Before the server takes requests, since no upload is under way then.
pub async fn start(app: &Arc<App>) -> anyhow::Result<()> {
    let folder = folder(app);
    tokio::task::spawn_blocking(move || data_dir::create(&folder)).await??;
    for (import, _) in
        waiting(app).await?.into_iter().filter(|(_, path)| path.extension().is_some())
    {
        app.store
            .close_import(
                &import.user,
                import.id,
                Some("Natter was restarted while the file was on its way. Send it again.".into()),
            )
            .await?;
    }
    let app = app.clone();
    tokio::spawn(async move {
        while !app.bus.is_closed() {
            if let Err(error) = round(&app).await {
                tracing::warn!("imports wait for their next round: {:?}", error.kind);
            }
            _ = timeout(ROUND, app.imports.notified()).await;
        }
    });
    Ok(())
}

/// The open imports that have a file here, oldest first. The files of all others are deleted.
async fn waiting(app: &App) -> Result<Vec<(Import, PathBuf)>> {
    let (mut entries, mut all) = (fs::read_dir(folder(app)).await.map_err(trouble)?, Vec::new());
    while let Some(path) = entries.next_entry().await.map_err(trouble)?.map(|entry| entry.path()) {
        let Some(id) = path.file_stem().and_then(|id| id.to_str()?.parse().ok()) else { continue };
        match app.store.import(id).await?.filter(|import| import.is_open) {
            Some(import) => all.push((import, path)),
            None => fs::remove_file(path).await.map_err(trouble)?,
        }
    }
    all.sort_by_key(|(import, _)| import.at);
    Ok(all)
}

async fn round(app: &App) -> Result<()> {
    while let Some((Import { id, user, name, report, .. }, path)) =
        waiting(app).await?.into_iter().find(|(_, path)| path.extension().is_none())
    {
        let outcome =
            Job { depot: app.depot(), user: &user, row: Some(id), report, on_progress: &|_| {} }
                .run(&path, &name)
                .await;
        if app.bus.is_closed() {
            break;
        }
        app.store.close_import(&user, id, outcome.err().map(|error| error.message)).await?;
        // They connect again at once, and catch up.
        nodes::everywhere(app, Notice::DisconnectTabs(Some(user))).await;
        app.indexer.wake();
    }
    Ok(())
}
