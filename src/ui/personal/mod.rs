//! A user's own instructions, their memory, and the tools that they always allow.

mod memories;

use super::{
    form::{Attempt, TextArea, submitted},
    icon::icon,
    notice::text_button,
    site::{Site, page_title},
};
use crate::{
    client::{self, Client},
    model::Personal,
};
use icondata_lu::LuArrowLeft;
use leptos::prelude::*;

pub const VARIABLES: &str =
    "{{date}}, {{weekday}}, {{time}}, {{email}} and {{model}} are filled in.";

pub fn page() -> AnyView {
    let (client, loading, first) =
        (expect_context::<Client>(), Attempt::new(None), RwSignal::new(None::<Personal>));
    Effect::new(|| document().set_title(&page_title(Some("Instructions and memory"))));
    Effect::new(move || {
        client.online.track();
        if first.read_untracked().is_none() {
            loading.run(client::load_personal(), move |found| first.set(Some(found)));
        }
    });
    let sections = |own: Personal| {
        vec![instructions(own.instructions), memories::section(own.remembers), allowed(own.allowed)]
    };
    view! {
        <main class="page">
            <a class="back" href=Site::current().back_url()>{icon(LuArrowLeft)}"Back to chats"</a>
            <h1>"Instructions and memory"</h1>
            {loading.spinner()}
            {loading.notice()}
            {move || first.get().map(|own| untrack(|| sections(own)))}
        </main>
    }
    .into_any()
}

fn instructions(value: String) -> AnyView {
    let (attempt, stored, saved) =
        (Attempt::new(None), StoredValue::new(value.clone()), RwSignal::new(false));
    let submit = move |event| {
        let text = submitted(&event)("instructions").trim().to_owned();
        attempt.run(
            client::save_instructions(None, text.clone(), attempt.seen(Some(stored.get_value()))),
            move |()| {
                stored.set_value(text);
                saved.set(true);
            },
        );
    };
    view! {
        <section>
            <h2>"Your instructions"</h2>
            <form on:submit=submit on:input=move |_| saved.set(false)>
                <TextArea label="How should models answer you, in every chat?".into() name="instructions".into() value />
                <p class="hint">{VARIABLES}</p>
                {attempt.notice()}
                <div class="buttons">{attempt.submit_button("Save")}<span class="hint" role="status">{move || saved.get().then_some("Saved.")}</span></div>
            </form>
        </section>
    }
    .into_any()
}

fn allowed(tools: Vec<String>) -> AnyView {
    let (attempt, tools) = (Attempt::new(None), RwSignal::new(tools));
    let row = move |tool: String| {
        let (server, name) = tool
            .rsplit_once('/')
            .map(|(server, name)| (server.to_owned(), name.to_owned()))
            .unwrap_or_default();
        let ask = move || {
            let tool = tool.clone();
            attempt.run(client::ask_again_for(tool.clone()), move |()| {
                tools.write().retain(|known| *known != tool)
            });
        };
        view! { <li><span>{name}<small>{server}</small></span>{text_button("Ask again", ask)}</li> }
    };
    let lead = move || {
        if tools.read().is_empty() {
            "None. A tool that can change something asks each time."
        } else {
            "These run without asking you."
        }
    };
    view! {
        <section>
            <h2>"Tools that you always allow"</h2>
            <p>{lead}</p>
            <ul class="list">{move || tools.get().into_iter().map(row).collect_view()}</ul>
            {attempt.notice()}
        </section>
    }
    .into_any()
}
