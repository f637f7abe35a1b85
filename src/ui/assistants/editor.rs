//! The form for an assistant. Each save that changes it makes a version.

use super::versions;
use crate::{
    client::{self, Client, attachments, browser},
    model::{
        Assistant, AssistantId, ChatSettings, Collection, Example, Result, SavedAssistant, Toolset,
        limits,
    },
    ui::{
        dialog::Confirmations,
        figures::about_collection,
        form::{Attempt, OptionalField, TextArea, TextField, fields_of, submitted, tick},
        icon::icon,
        model_fields,
        notice::text_button,
        personal::VARIABLES,
        portrait::portrait,
        site::Site,
    },
};
use icondata_lu::LuArrowLeft;
use leptos::prelude::*;
use leptos_router::hooks::use_navigate;
use wasm_bindgen::JsCast;

#[derive(Clone)]
struct Loaded {
    saved: SavedAssistant,
    toolsets: Vec<Toolset>,
    collections: Vec<Collection>,
}

async fn load(id: Option<AssistantId>) -> Result<Loaded> {
    let saved = async {
        match id {
            Some(id) => client::load_assistant(id).await,
            None => Ok(SavedAssistant::default()),
        }
    };
    let (saved, outfit, knowledge) = futures::join!(
        saved,
        client::load_outfit(None, ChatSettings::default()),
        client::load_knowledge(None, None)
    );
    Ok(Loaded { saved: saved?, toolsets: outfit?.toolsets, collections: knowledge?.all })
}

/// Without an id it makes a new one, and so it does where it `copies`.
pub fn page(from: Option<AssistantId>, copies: bool) -> AnyView {
    let (client, loading, shown, again) = (
        expect_context::<Client>(),
        Attempt::new(None),
        RwSignal::new(None::<Loaded>),
        Trigger::new(),
    );
    let id = from.clone().filter(|_| !copies);
    let name = format!("{}:{copies}", from.as_ref().map_or("", AssistantId::as_str));
    let title = if id.is_some() { "Edit assistant" } else { "New assistant" };
    Effect::new(move || {
        again.track();
        client.models.refresh();
        loading.run(load(from.clone()), move |found| shown.set(Some(found)));
    });
    let content = move |mut loaded: Loaded| {
        loaded.saved.shared &= !copies;
        let history =
            id.clone().map(|id| versions::section(id, loaded.saved.versions.clone(), again));
        let draft = format!("{name}:{}", loaded.saved.versions.len());
        (form(id.clone(), loaded, draft), history)
    };
    view! {
        <a class="back" href=Site::current().url("/assistants")>{icon(LuArrowLeft)}"All assistants"</a>
        <h1>{title}</h1>
        {loading.spinner()}
        {loading.notice()}
        <For each=move || shown.get() key=|loaded| loaded.saved.versions.len() children=content />
    }
    .into_any()
}

fn read(field: &dyn Fn(&str) -> String, loaded: &Loaded, picture: String) -> Result<Assistant> {
    let is_ticked = |kind: &str, id: &str| !field(&format!("{kind} {id}")).is_empty();
    // Those that have no box to tick just now stay as they are.
    let mut tools = loaded.saved.assistant.settings.tools.clone().unwrap_or_default();
    for Toolset { id, .. } in loaded.toolsets.iter().filter(|one| !one.everywhere) {
        match (is_ticked("tool", id), tools.contains(id)) {
            (true, false) => tools.push(id.clone()),
            (false, true) => tools.retain(|other| other != id),
            _ => {}
        }
    }
    let rest = ChatSettings {
        tools: Some(tools),
        collections: loaded
            .collections
            .iter()
            .map(|one| one.id.clone())
            .filter(|id| is_ticked("collection", id.as_str()))
            .collect(),
        ..ChatSettings::default()
    };
    let example = |at| Example {
        prompt: field(&format!("prompt-{at}")),
        reply: field(&format!("reply-{at}")),
    };
    let model = |name| Some(field(name)).filter(|id| !id.is_empty());
    Ok(Assistant {
        name: field("name"),
        about: field("about").trim().into(),
        picture,
        settings: model_fields::read(field, rest)?,
        examples: (0..limits::ASSISTANT_EXAMPLES)
            .map(example)
            .filter(|one| one.prompt.len() + one.reply.len() > 0)
            .collect(),
        starters: field("starters").lines().map(|line| line.trim().into()).collect(),
        model: model("model"),
        model_after_tools: model("later"),
    })
}

/// `draft` names what is typed into it, which outlives a reload and a step back.
fn form(id: Option<AssistantId>, loaded: Loaded, draft: String) -> AnyView {
    let (attempt, confirmations, site, navigate) =
        (Attempt::new(None), expect_context::<Confirmations>(), Site::current(), use_navigate());
    let SavedAssistant { assistant: own, shared, versions } = loaded.saved.clone();
    let (client, draft) = (expect_context::<Client>(), StoredValue::new(draft));
    let kept = client.assistant_draft(&draft.read_value());
    let discard = move || {
        client.save_assistant_draft(&draft.read_value(), None);
        browser::reload();
    };
    let note = kept.is_some().then(|| view! { <div class="notice"><p>"This has changes that you have not saved."</p>{text_button("Discard them", discard)}</div> });
    let own = kept.unwrap_or(own);
    let (picture, seen) =
        (RwSignal::new(own.picture.clone()), versions.first().map(|newest| newest.number));
    let on = own.settings.tools.clone().unwrap_or_default();
    let tools = loaded.toolsets.iter().map(|one| {
        tick(
            format!("tool {}", one.id),
            one.name.clone(),
            one.about.clone(),
            one.everywhere || on.contains(&one.id),
            one.everywhere,
        )
    });
    let knowledge = loaded.collections.iter().map(|one| {
        tick(
            format!("collection {}", one.id),
            one.name.clone(),
            about_collection(one),
            own.settings.collections.contains(&one.id),
            false,
        )
    });
    let (tools, knowledge) = (tools.collect_view(), knowledge.collect_view());
    let leave = Callback::new(move |()| navigate(&site.url("/assistants"), Site::as_given()));
    let others = id.clone().map(|id| {
        let copy = site.url(&format!("/assistants?copy={id}"));
        let delete = move || {
            let (id, detail) =
                (id.clone(), "Its versions go with it. Chats that had it are kept.".into());
            confirmations.ask("Delete this assistant?", detail, "Delete", move || {
                attempt.run(client::delete_assistant(id.clone()), move |()| leave.run(()))
            });
        };
        view! { <a class="button" href=copy>"Make a copy"</a>{text_button("Delete", delete)} }
    });
    let loaded = StoredValue::new(loaded);
    let keep = move |event: leptos::ev::Event| {
        let field = event.current_target().map(|form| fields_of(form.unchecked_ref()));
        // A number that is only half typed keeps the draft as it was.
        if let Some(Ok(typed)) =
            field.map(|field| read(&field, &loaded.read_value(), picture.get_untracked()))
        {
            client.save_assistant_draft(&draft.read_value(), Some(&typed));
        }
    };
    let saved = move |_| {
        client.save_assistant_draft(&draft.read_value(), None);
        leave.run(());
    };
    let submit = move |event| {
        let field = submitted(&event);
        let (shared, seen) =
            (!field("shared").is_empty(), seen.filter(|_| attempt.seen(None).is_none()));
        let typed = read(&field, &loaded.read_value(), picture.get_untracked());
        match typed.and_then(Assistant::checked) {
            Ok(assistant) => {
                attempt.run(client::save_assistant(id.clone(), assistant, shared, seen), saved)
            }
            Err(error) => attempt.error.set(Some(error)),
        }
    };
    let sharing = "All who have an account here can chat with it. They cannot open its instructions, though a model can be talked into telling them.";
    let settings = model_fields::fields(&own.settings);
    view! {
        <form on:submit=submit on:input=keep>
            {note}
            <TextField label="Name" name="name" value=own.name most=limits::NAME_CHARS />
            <OptionalField label="Description" name="about" value=Some(own.about) />
            {picture_field(picture)}
            <TextArea label="Instructions".into() name="instructions".into() value=own.settings.instructions />
            <p class="hint">{VARIABLES}</p>
            <TextArea label="Starters, one on each line".into() name="starters".into() value=own.starters.join("\n") />
            {examples(own.examples)}
            <h2>"Tools"</h2>
            <ul class="list">{tools}</ul>
            <h2>"Knowledge"</h2>
            <ul class="list">{knowledge}</ul>
            <p class="hint">"It searches the ticked collections for each message. They are made under Knowledge."</p>
            <h2>"Model"</h2>
            {model_field("Model", "model", "The user’s own choice", own.model)}
            <details>
                <summary>"More settings"</summary>
                {settings}
                {model_field("Model once a tool has answered", "later", "The same", own.model_after_tools)}
            </details>
            <ul class="list">{tick("shared".into(), "Share with everyone".into(), sharing.into(), shared, false)}</ul>
            {attempt.notice()}
            <div class="buttons">{attempt.submit_button("Save")}{others}</div>
        </form>
    }
    .into_any()
}

fn picture_field(picture: RwSignal<String>) -> AnyView {
    let attempt = Attempt::new(None);
    let picked = move |event| {
        let file = event_target::<web_sys::HtmlInputElement>(&event)
            .files()
            .and_then(|files| files.get(0));
        file.into_iter()
            .for_each(|file| attempt.run(attachments::portrait(file), move |url| picture.set(url)));
    };
    let emoji =
        move || Some(picture.get()).filter(|own| !own.starts_with("data:")).unwrap_or_default();
    view! {
        <div class="field">
            <label for="emoji">"Picture"</label>
            <div class="joined">
                {move || portrait(&picture.get(), "?")}
                <input id="emoji" placeholder="An emoji" maxlength="16" autocomplete="off" prop:value=emoji on:input=move |event| picture.set(event_target_value(&event).trim().into()) />
                {text_button("Upload", || _ = browser::find("form input[type=file]").map(|picker| picker.click()))}
                <input type="file" accept="image/*" hidden on:change=picked />
            </div>
            {attempt.notice()}
        </div>
    }
    .into_any()
}

fn examples(first: Vec<Example>) -> AnyView {
    let count = RwSignal::new(first.len());
    let pair = move |at: usize| {
        let Example { prompt, reply } = first.get(at).cloned().unwrap_or_default();
        view! {
            <TextArea label=format!("Example message {}", at + 1) name=format!("prompt-{at}") value=prompt />
            <TextArea label=format!("Example reply {}", at + 1) name=format!("reply-{at}") value=reply />
        }
    };
    let add = move || {
        browser::focus_soon(format!("#prompt-{}", count.get_untracked()));
        count.update(|count| *count += 1);
    };
    view! {
        <For each=move || 0..count.get() key=|at| *at children=pair />
        <div class="buttons" hidden=move || count.get() == limits::ASSISTANT_EXAMPLES>
            {text_button("Add an example exchange", add)}
            <span class="hint" hidden=move || count.get() == 0>"To remove one, empty it."</span>
        </div>
    }
    .into_any()
}

fn model_field(
    label: &'static str,
    name: &'static str,
    none: &'static str,
    saved: Option<String>,
) -> AnyView {
    let (models, chosen) =
        (expect_context::<Client>().models, StoredValue::new(saved.unwrap_or_default()));
    let options = move || {
        let mut ids = Vec::from_iter(
            models.list.get().into_iter().flat_map(|list| list.models).map(|model| model.id),
        );
        // Its connection may be down just now.
        ids.extend(Some(chosen.get_value()).filter(|id| !id.is_empty() && !ids.contains(id)));
        let option = |id: String| view! { <option value=id.clone() prop:selected=id == chosen.get_value()>{id.clone()}</option> };
        ids.into_iter().map(option).collect_view()
    };
    view! {
        <div class="field">
            <label for=name>{label}</label>
            <select id=name name=name on:change=move |event| chosen.set_value(event_target_value(&event))><option value="">{none}</option>{options}</select>
        </div>
    }
    .into_any()
}
