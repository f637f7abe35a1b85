//! A collection's files: adding them, and how far their indexing has come.

use super::collection::Open;
use crate::{
    client::{
        self, Client,
        attachments::{self, Destination, Patience},
        browser,
    },
    model::{Document, Error, FileId, FileInfo, Indexing, Result},
    ui::{
        dialog::Confirmations,
        figures::small_file_size,
        form::Attempt,
        icon::{icon, icon_button},
        notice::{error_notice, text_button},
    },
};
use futures::future::{AbortHandle, abortable};
use icondata_lu::{LuPlus, LuTrash2, LuX};
use leptos::{ev, html::Input, prelude::*, task::spawn_local};
use std::{collections::VecDeque, sync::Arc};
use web_sys::{File, FileList};

#[derive(Clone, Copy)]
struct Adding {
    client: Client,
    open: Open,
    /// The first is under way.
    waiting: StoredValue<VecDeque<File>, LocalStorage>,
    /// In words, with a percentage.
    progress: RwSignal<Option<(String, u32)>>,
    failures: RwSignal<Vec<String>>,
    running: StoredValue<Option<AbortHandle>>,
}

impl Adding {
    fn add(self, files: Option<FileList>) {
        self.waiting.write_value().extend((0..).map_while(|at| files.as_ref()?.get(at)));
        if self.running.read_value().is_some() {
            return;
        }
        self.failures.set(Vec::new());
        let (work, handle) = abortable(self.send_all());
        self.running.set_value(Some(handle));
        spawn_local(async move { _ = work.await });
    }

    async fn send_all(self) {
        while let Some(file) = self.waiting.with_value(|waiting| waiting.front().cloned()) {
            let (name, more) = (file.name(), self.waiting.read_value().len() - 1);
            let words = if more == 0 { name.clone() } else { format!("{name}, and {more} more") };
            match self.send(&file, words).await {
                Ok(_) => self.open.changed.notify(),
                Err(error) if error.message.starts_with(&name) => {
                    self.failures.write().push(error.message)
                }
                Err(error) => self.failures.write().push(format!("{name} was not added. {error}")),
            }
            self.waiting.write_value().pop_front();
        }
        self.end();
    }

    async fn send(self, file: &File, words: String) -> Result<FileInfo> {
        let progress = move |percent| _ = self.progress.try_set(Some((words.clone(), percent)));
        progress(0);
        attachments::check(file).await?;
        let (id, name, mut patience) =
            (FileId::from_bytes(browser::random_bytes()), file.name(), Patience::default());
        loop {
            patience.until_online(self.client).await;
            let to = Destination::Collection(self.open.id.get_value());
            match attachments::put(self.client, &id, &name, to, file, Box::new(progress.clone()))
                .await
            {
                Err(error) => patience.wait_out(error, &name).await?,
                stored => return stored,
            }
        }
    }

    fn end(self) {
        self.running.write_value().take().inspect(|running| running.abort());
        self.waiting.write_value().clear();
        self.progress.set(None);
    }
}

pub fn section(open: Open, is_own: bool) -> AnyView {
    let attempt = Attempt::new(None);
    let documents = Memo::new(move |_| {
        Vec::from_iter(
            open.shown.read().iter().flat_map(|found| &found.documents).cloned().map(Arc::new),
        )
    });
    let has_failed = Memo::new(move |_| {
        is_own && documents.read().iter().any(|one| matches!(one.indexing, Indexing::Failed(_)))
    });
    let retry = move || {
        attempt.run(client::retry_indexing(open.id.get_value()), move |()| open.changed.notify())
    };
    let row = move |first: Arc<Document>| {
        let (id, before) = (first.id.clone(), first.indexing.clone());
        let indexing = Memo::new(move |_| {
            documents
                .read()
                .iter()
                .find(|one| one.id == id)
                .map_or(before.clone(), |one| one.indexing.clone())
        });
        row(open, &first, indexing, is_own.then_some(attempt))
    };
    view! {
        <section>
            <h2>"Files"</h2>
            {is_own.then(|| adder(open))}
            {attempt.notice()}
            {move || has_failed.get().then(|| error_notice(Error::invalid("Some files could not be indexed."), text_button("Try them again", retry)))}
            <ul class="list" aria-label="Files"><For each=move || documents.get() key=|one| one.id.clone() children=row /></ul>
        </section>
    }
    .into_any()
}

fn adder(open: Open) -> AnyView {
    let adding = Adding {
        client: expect_context(),
        open,
        waiting: StoredValue::new_local(VecDeque::new()),
        progress: RwSignal::new(None),
        failures: RwSignal::default(),
        running: StoredValue::new(None),
    };
    on_cleanup(move || {
        if adding.running.read_value().is_some() {
            adding.client.failure.set(Some(Error::invalid(
                "You left the collection, so the rest of its new files were not added.",
            )));
            adding.end();
        }
    });
    let picker = NodeRef::<Input>::new();
    let picked = move |event| {
        let picker: web_sys::HtmlInputElement = event_target(&event);
        adding.add(picker.files());
        picker.set_value("");
    };
    // A drop beside the box would otherwise open the file, and end the uploads.
    let listeners = [
        window_event_listener(ev::dragover, |event| event.prevent_default()),
        window_event_listener(ev::drop, move |event| {
            event.prevent_default();
            adding.add(event.data_transfer().and_then(|data| data.files()));
        }),
    ];
    on_cleanup(move || listeners.into_iter().for_each(WindowListenerHandle::remove));
    let busy = Memo::new(move |_| adding.progress.read().is_some());
    let progress = move || {
        let words = move || {
            adding.progress.get().map(|(words, percent)| {
                format!("{} {words}…", if percent < 100 { "Uploading" } else { "Reading" })
            })
        };
        let percent = move || adding.progress.get().map_or(0, |(_, percent)| percent).to_string();
        view! {
            <ul class="list"><li>
                <span>{words}<progress aria-label="Uploaded" max="100" value=percent></progress></span>
                {icon_button(LuX, "Cancel", move |_| {
                    browser::focus_soon(".drop button".into());
                    adding.end();
                })}
            </li></ul>
        }
    };
    view! {
        <div class="drop">
            <input type="file" multiple hidden node_ref=picker on:change=picked />
            <button class="button" on:click=move |_| _ = picker.get().map(|picker| picker.click())>{icon(LuPlus)}"Add files"</button>
            <p class="hint">"Or drop them here: PDF, Word, PowerPoint, Excel, HTML or text, up to 100 MB each."</p>
        </div>
        {move || busy.get().then(progress)}
        {move || adding.failures.get().into_iter().map(|why| error_notice(Error::invalid(why), ().into_any())).collect_view()}
    }
    .into_any()
}

/// With `removal`, the user may take it out.
fn row(
    open: Open,
    document: &Document,
    indexing: Memo<Indexing>,
    removal: Option<Attempt>,
) -> AnyView {
    let Document { id, address, file, .. } = document.clone();
    let (confirmations, size, name) =
        (expect_context::<Confirmations>(), small_file_size(file.bytes), file.name.clone());
    let state = move || match indexing.get() {
        Indexing::Running { percent, trouble: None } => format!("{size} · Indexing… {percent}%"),
        Indexing::Running { percent, trouble: Some(why) } => {
            format!("{size} · At {percent}%, and trying again soon. {why}")
        }
        Indexing::Done => format!("{size} · Ready. {}", file.caveat.as_deref().unwrap_or_default())
            .trim_end_matches([' ', '.'])
            .into(),
        Indexing::Failed(why) => format!("{size} · Indexing failed. {why}"),
    };
    let progress = move || match indexing.get() {
        Indexing::Running { percent, .. } => Some(
            view! { <progress aria-label="Indexed" max="100" value=percent.to_string()></progress> },
        ),
        _ => None,
    };
    let detail = format!("“{name}” is deleted, and citations of it no longer open.");
    let remove = removal.map(|attempt| {
        icon_button(LuTrash2, "Remove", move |_| {
            let id = id.clone();
            confirmations.ask("Remove this file?", detail.clone(), "Remove", move || {
                attempt.run(client::discard_file(id.clone()), move |()| open.changed.notify())
            })
        })
    });
    view! {
        <li class="linked" data-failed=move || matches!(indexing.get(), Indexing::Failed(_))>
            <button on:click=move |_| open.viewed.set(Some(address.clone()))><span dir="auto">{name}<small>{state}</small>{progress}</span></button>
            {remove}
        </li>
    }
    .into_any()
}
