use crate::{
    client::{self, Client},
    model::{Connection, GGUF, PRESETS},
    ui::{
        dialog::{self, Confirmations, Dialog},
        form::{Attempt, submitted},
        icon::{icon, icon_button},
        notice::{error_notice, text_button},
        site::Site,
    },
};
use icondata_lu::{LuCircleCheck, LuKeyRound, LuPlus, LuTrash2};
use leptos::prelude::*;

#[component]
pub fn Connections() -> impl IntoView {
    let (models, confirmations) =
        (expect_context::<Client>().models, expect_context::<Confirmations>());
    let (attempt, connections) = (Attempt::new(None), RwSignal::new(Vec::<Connection>::new()));
    let show = move |list: Vec<Connection>| {
        models.refresh();
        connections.set(list);
    };
    Effect::new(move || attempt.run(client::list_connections(), show));
    let remove = Callback::new(move |name: String| {
        let detail =
            format!("Its key is erased. Chats that used {name} stay, and use the default.");
        confirmations.ask("Remove this connection?", detail, "Remove", move || {
            let removal = client::remove_connection(name.clone());
            attempt.run(async { removal.await.and(client::list_connections().await) }, show);
        });
    });
    let problems = move || {
        let errors =
            models.list.read().as_ref().map(|list| list.errors.clone()).unwrap_or_default();
        errors.into_iter().map(|error| error_notice(error, ().into_any())).collect_view()
    };
    view! {
        <section>
            <h2>"Connections"</h2>
            <ul class="list" aria-label="Connections">
                <For each=move || connections.get() key=|connection| connection.name.clone() let:connection>
                    <Row connection remove />
                </For>
            </ul>
            {problems}
            {attempt.notice()}
            <div class="buttons">
                <a class="button" href=Site::current().url("/connect")>{icon(LuPlus)}"Connect a model"</a>
            </div>
        </section>
    }
}

#[component]
fn Row(connection: Connection, remove: Callback<String>) -> impl IntoView {
    let Connection { name, kind, address, pinned } = connection;
    let (attempt, passed, rekeying) =
        (Attempt::new(None), RwSignal::new(None), RwSignal::new(false));
    let own = StoredValue::new(name.clone());
    let test = move |_| {
        passed.set(None);
        attempt.run(client::test_connection(own.get_value()), move |words| passed.set(Some(words)));
    };
    let label =
        PRESETS.iter().find(|preset| preset.id == kind).map_or("Runs inside Natter", |p| p.label);
    let buttons = (!pinned).then(|| {
        let rekey = (kind != GGUF)
            .then(|| icon_button(LuKeyRound, "Replace key", move |_| rekeying.set(true)));
        (rekey, icon_button(LuTrash2, "Remove connection", move |_| remove.run(own.get_value())))
    });
    view! {
        <li>
            <span>
                <strong>{name}</strong>
                <small>{label}</small>
                <small>{address}</small>
                {pinned.then(|| view! { <small>"Set by the environment"</small> })}
            </span>
            <div class="buttons">
                <button class="button" aria-busy=move || attempt.busy.get().then_some("true") on:click=test>"Test"</button>
                {buttons}
            </div>
            {attempt.notice()}
            {move || passed.get().map(|words| view! {
                <div class="notice success" role="status">{icon(LuCircleCheck)}<p>{words}</p></div>
            })}
            {move || rekeying.get().then(|| {
                let replaced = move || {
                    attempt.error.set(None);
                    passed.set(Some("The key is replaced.".into()));
                };
                key_dialog(own.get_value(), rekeying, replaced)
            })}
        </li>
    }
}

fn key_dialog(name: String, open: RwSignal<bool>, replaced: impl Fn() + Copy + 'static) -> AnyView {
    let (attempt, models) = (Attempt::new(None), expect_context::<Client>().models);
    let title = format!("Replace the key of {name}");
    let submit = move |event| {
        attempt.run(client::replace_key(name.clone(), submitted(&event)("key")), move |()| {
            replaced();
            models.refresh();
            dialog::close();
        });
    };
    view! {
        <Dialog class="sheet" label=title.clone() on_close=move || open.set(false) on_submit=Box::new(submit)>
            <h2>{title}</h2>
            <div class="field">
                <label for="key">"API key"</label>
                <input id="key" name="key" class="secret" autocomplete="off" autocapitalize="off" spellcheck="false" />
                <p class="hint">"It is checked before it is saved."</p>
            </div>
            {attempt.notice()}
            <div class="buttons">{text_button("Cancel", dialog::close)}{attempt.submit_button("Save")}</div>
        </Dialog>
    }
    .into_any()
}
