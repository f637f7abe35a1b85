//! Models that need no key: Ollama's, a download, or a file on disk.

use super::{Checked, answered};
use crate::{
    client,
    model::{Download, GGUF, NewConnection},
    ui::{
        figures::file_size,
        form::{Attempt, submitted},
        notice::{error_notice, text_button},
    },
};
use gloo_timers::future::TimeoutFuture;
use leptos::{prelude::*, task::spawn_local_scoped_with_cancellation};

const PROGRESS_MS: u32 = 500;

#[component]
pub fn Own(checked: Checked) -> impl IntoView {
    let (finding, opening) = (Attempt::new(None), Attempt::new(None));
    let find = move |event: leptos::ev::SubmitEvent| {
        event.prevent_default();
        checked.set(None);
        let asked = NewConnection { kind: "ollama".into(), ..NewConnection::default() };
        finding.run(client::find_ollama(), move |offer| answered(checked, asked, offer));
    };
    let open = Callback::new(move |address: String| {
        checked.set(None);
        let asked = NewConnection { kind: GGUF.into(), address, ..NewConnection::default() };
        opening.run(client::check_connection(asked.clone()), move |offer| {
            answered(checked, asked, offer)
        });
    });
    view! {
        <Downloads open />
        <form on:submit=move |event| open.run(submitted(&event)("file"))>
            <div class="field">
                <label for="file">"Or a GGUF file on Natter’s machine"</label>
                <div class="joined">
                    <input id="file" name="file" required autocapitalize="off" spellcheck="false" placeholder="/srv/models/model.gguf" />
                    <button class="button" aria-busy=move || opening.busy.get().then_some("true")>"Open"</button>
                </div>
            </div>
            {opening.notice()}
        </form>
        <form on:submit=find>
            <button class="button" aria-busy=move || finding.busy.get().then_some("true")>"Look for Ollama"</button>
            {finding.notice()}
        </form>
    }
}

#[component]
fn Downloads(open: Callback<String>) -> impl IntoView {
    let (attempt, downloads) = (Attempt::new(None), RwSignal::new(Vec::<Download>::new()));
    let (failure, changed) = (RwSignal::new(None), Trigger::new());
    Effect::new(move || {
        changed.track();
        spawn_local_scoped_with_cancellation(async move {
            loop {
                failure.set(client::list_downloads().await.map(|list| downloads.set(list)).err());
                if !downloads.read_untracked().iter().any(|download| download.running) {
                    return;
                }
                TimeoutFuture::new(PROGRESS_MS).await;
            }
        });
    });
    let run = move |file: String, running| {
        attempt.run(client::run_download(file, running), move |()| changed.notify())
    };
    let row = move |first: Download| {
        let file = first.file.clone();
        let now = Memo::new(move |_| downloads.read().iter().find(|d| d.file == file).cloned());
        let state = Memo::new(move |_| now.get().map(|d| (d.path, d.running, d.bytes_here > 0)));
        let file = StoredValue::new(first.file);
        let button = move || match state.get() {
            Some((Some(path), ..)) => text_button("Use", move || open.run(path.clone())),
            Some((_, true, _)) => text_button("Pause", move || run(file.get_value(), false)),
            Some((_, _, true)) => text_button("Resume", move || run(file.get_value(), true)),
            _ => text_button("Download", move || run(file.get_value(), true)),
        };
        let error = Memo::new(move |_| now.get()?.error);
        view! {
            <li>
                <span><strong>{first.title}</strong><small>{first.about}</small>{move || now.get().map(progress)}</span>
                {button}
                {move || error.get().map(|error| error_notice(error, ().into_any()))}
            </li>
        }
    };
    view! {
        <ul class="list" aria-label="Models to download">
            <For each=move || downloads.get() key=|download| download.file.clone() children=row />
        </ul>
        {move || failure.get().map(|error| error_notice(error, ().into_any()))}
        {attempt.notice()}
    }
}

fn progress(download: Download) -> AnyView {
    let (here, all) = (download.bytes_here, download.bytes);
    let begun = download.path.is_none() && (download.running || here > 0);
    let words = match download.path {
        Some(_) => format!("{}, downloaded and checked", file_size(all)),
        None if download.running && here >= all => "Checking the file…".into(),
        None if begun => format!("{} of {}", file_size(here), file_size(all)),
        None => format!("{} from huggingface.co", file_size(all)),
    };
    let bar = begun.then(|| view! { <progress aria-label="Downloaded" max=all.to_string() value=here.to_string()></progress> });
    view! { <small>{words}</small>{bar} }.into_any()
}
