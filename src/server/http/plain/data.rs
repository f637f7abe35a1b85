//! Moving in and out.

use super::visit::{Done, Visit, unknown_act};
use crate::{
    model::{
        Error, ErrorKind, Refusal, Result,
        plain::{Block, Cell, Field, Form, Link, Page, Table},
    },
    server::{
        calendar,
        http::download,
        moving,
        store::{ActKind, Import, now},
    },
};
use axum::{
    body::Body,
    http::header,
    response::{IntoResponse, Response},
};
use bytes::Bytes;
use std::{
    io::{self, BufWriter, Write},
    time::Duration,
};
use tokio::{
    runtime::Handle,
    sync::{Semaphore, mpsc},
};

const WHERE_FROM: [(&str, &str); 4] = [
    ("ChatGPT", "Settings, Data controls, Export data. Import the ZIP as it comes."),
    (
        "Claude",
        "Settings, Privacy, Export data. Of several ZIPs, import the one with the conversations.",
    ),
    ("Open WebUI", "Settings, Data controls, Export chats. Import the JSON."),
    ("LibreChat", "Export each chat as JSON, with its branches. Import one, or a ZIP of many."),
];
/// Each takes a thread for as long as its download does.
static EXPORTS: Semaphore = Semaphore::const_new(4);
const SILENCE: Duration = Duration::from_secs(60);

fn report(visit: &Visit, Import { id, name, at, is_open, report, .. }: Import) -> Vec<Block> {
    let mut blocks = vec![Block::Heading(format!("{name}, {}", visit.time(at)))];
    blocks.push(match (is_open, &report.failure) {
        (true, _) if report.chats() == 0 => {
            Block::Meter("Starting".into(), 0.0, "You can leave this page.".into())
        }
        (true, _) => Block::Meter(
            "Importing".into(),
            f64::from(report.percent) / 100.0,
            format!("{}% is read. You can leave this page.", report.percent),
        ),
        (false, Some(why)) => Block::Failure(why.clone()),
        (false, None) => Block::Text("The import is finished.".into()),
    });
    blocks.extend((report.chats() > 0).then(|| Block::Facts(report.counts())));
    blocks.extend(
        (!report.notes.is_empty())
            .then(|| Block::Quote("What was left out".into(), report.all_notes().join("\n"))),
    );
    blocks.extend(
        is_open.then(|| Form::new("cancel", "Cancel", vec![Field::hidden("id", id)]).into()),
    );
    blocks
}

pub async fn show(visit @ Visit { app, query, .. }: &Visit) -> Result<Page> {
    let mut imports = app.store.imports(&visit.account()?.id).await?.into_iter().peekable();
    let is_live = imports.peek().is_some_and(|newest| newest.is_open);
    let mut blocks = Vec::from_iter((is_live && query.has("busy")).then(|| {
        Block::Failure(
            "Another import is under way. Send the file again when that has ended.".into(),
        )
    }));
    // Where the user looks who has just sent it.
    blocks.extend(
        imports
            .next_if(|newest| newest.is_open || newest.at > now() - calendar::DAY_MS)
            .into_iter()
            .flat_map(|newest| report(visit, newest)),
    );
    if !is_live {
        let rows = WHERE_FROM
            .map(|(app, how)| vec![Cell::Figure(app.into()), Cell::Text(how.into())])
            .into();
        blocks.extend([
            Block::Heading("Import".into()),
            Block::Text("Bring your chats from another app or another Natter, with their branches, dates and files. Importing the same again adds nothing.".into()),
            Block::Upload("ZIP or JSON file", "Import", "/account/import"),
            Block::Table(Table { name: "Where to get the file", head: vec!["From", "Where to get the file"], rows, empty: "" }),
        ]);
    }
    blocks.extend([
        Block::Heading("Export".into()),
        Block::Text("A ZIP of your chats as JSON and as Markdown, with your files, assistants, memory and settings.".into()),
        Block::Buttons(vec![Link::new("Export everything", "/account/export")]),
    ]);
    blocks.extend(imports.flat_map(|earlier| report(visit, earlier)));
    Ok(Page { is_live, ..Page::new("Import and export", blocks) })
}

pub async fn act(visit @ Visit { app, form, .. }: &Visit) -> Result<Done> {
    let id = form
        .get("id")
        .parse()
        .ok()
        .filter(|_| form.get("act") == "cancel")
        .ok_or_else(unknown_act)?;
    moving::cancel(app, &visit.account()?.id, id).await.map(|()| Done::default())
}

/// Hands a thread's bytes to the download.
struct Pipe(Handle, mpsc::Sender<io::Result<Bytes>>);

impl Pipe {
    fn send(&self, item: io::Result<Bytes>) -> io::Result<()> {
        self.0
            .block_on(self.1.send_timeout(item, SILENCE))
            .map_err(|_| io::ErrorKind::BrokenPipe.into())
    }
}

impl Write for &Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.send(Ok(Bytes::copy_from_slice(bytes))).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub async fn export(visit @ Visit { app, .. }: &Visit) -> Result<Response> {
    let busy = |_| {
        Error::new(ErrorKind::RateLimit, "Other exports are under way. Try again in a minute.")
            .because(Refusal::RetryAfterSeconds(60))
    };
    let (turn, user, app) =
        (EXPORTS.try_acquire().map_err(busy)?, visit.account()?.id.clone(), app.clone());
    app.store.audit(visit.actor(), ActKind::Account, "Exported their data", "").await?;
    let (sender, mut receiver) = mpsc::channel(4);
    tokio::task::spawn_blocking(move || {
        let (_turn, pipe) = (turn, Pipe(Handle::current(), sender));
        if let Err(error) = moving::export(
            &pipe.0,
            &app.store,
            &app.objects,
            &user,
            BufWriter::with_capacity(1 << 16, &pipe),
        ) {
            tracing::warn!("an export has ended early: {error}");
            // Breaks the download off, if anyone still waits for it, so that it is not taken for whole.
            _ = pipe.send(Err(io::Error::other("the export has failed")));
        }
    });
    let name = calendar::written(now(), 0, "natter-%Y-%m-%d.zip");
    let headers = [
        (header::CONTENT_TYPE, "application/zip".into()),
        (header::CONTENT_DISPOSITION, download::disposition("attachment", &name)),
    ];
    Ok((
        headers,
        Body::from_stream(futures::stream::poll_fn(move |context| receiver.poll_recv(context))),
    )
        .into_response())
}
