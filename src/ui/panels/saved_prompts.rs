//! Keeping prompts, and filling one in.

use super::{Panel, Panels, form, menu::leads_to, sheet};
use crate::{
    client,
    model::{SavedPrompt, limits},
    ui::{
        composer::ComposerHandle,
        dialog,
        form::{Attempt, TextArea, TextField, submitted},
        notice::text_button,
    },
};
use icondata_lu::{LuPencil, LuPlus};
use leptos::prelude::*;
use std::sync::Arc;

/// Filled in without asking.
const DATE: &str = "date";

pub fn list() -> AnyView {
    let (attempt, all) = (Attempt::new(None), RwSignal::new(Vec::new()));
    attempt.run(client::list_saved_prompts(), move |prompts| all.set(prompts));
    let row = |prompt: SavedPrompt| {
        let label = format!("/{}", prompt.name);
        leads_to(LuPencil, &label, Panel::EditSavedPrompt(Some(prompt))).view()
    };
    let content = view! {
        <p class="hint">"Type / in the composer to use one."</p>
        <div class="choices">
            {move || all.get().into_iter().map(row).collect_view()}
            {leads_to(LuPlus, "New prompt", Panel::EditSavedPrompt(None)).view()}
        </div>
        {attempt.spinner()}
        {attempt.notice()}
    };
    sheet("Saved prompts", content.into_any())
}

pub fn edit(prompt: Option<SavedPrompt>) -> AnyView {
    let (panels, attempt) = (expect_context::<Panels>(), Attempt::new(None));
    let old = StoredValue::new(prompt.as_ref().map(|prompt| prompt.name.clone()));
    let first = StoredValue::new(prompt.as_ref().map(|prompt| prompt.text.clone()));
    let replace = move |new| {
        attempt.run(
            client::replace_saved_prompt(old.get_value(), attempt.seen(first.get_value()), new),
            move |_| {
                panels.then(Arc::new(move || panels.open(Panel::SavedPrompts)));
                dialog::close();
            },
        );
    };
    let submit = move |event| {
        let field = submitted(&event);
        replace(Some(SavedPrompt { name: field("name"), text: field("text") }));
    };
    let delete = prompt.is_some().then(|| view! { <div class="buttons start">{text_button("Delete this prompt", move || replace(None))}</div> });
    let SavedPrompt { name, text } = prompt.unwrap_or_default();
    let fields = view! {
        <TextField label="Name" name="name" value=name most=limits::NAME_CHARS />
        <TextArea label="Prompt".into() name="text".into() value=text />
        <p class="hint">"Natter asks for each {{variable}} when you use the prompt. {{date}} is today."</p>
        {delete}
    };
    form("Saved prompt", fields.into_any(), "Save", attempt, Box::new(submit))
}

fn asked_for(prompt: &SavedPrompt) -> Vec<String> {
    prompt.variables().into_iter().filter(|name| name != DATE).collect()
}

fn today() -> String {
    let now = js_sys::Date::new_0();
    format!("{}-{:02}-{:02}", now.get_full_year(), now.get_month() + 1, now.get_date())
}

/// Puts the prompt into the composer, after asking for its variables.
pub fn use_prompt(prompt: SavedPrompt, composer: ComposerHandle, panels: Panels) {
    match asked_for(&prompt).is_empty() {
        true => composer.write(&prompt.filled(|_| today())),
        false => panels.open(Panel::Variables(prompt)),
    }
}

pub fn variables(prompt: SavedPrompt) -> AnyView {
    let (composer, panels) = (expect_context::<ComposerHandle>(), expect_context::<Panels>());
    let key = |name: &str| format!("variable-{}", name.replace(' ', "+"));
    let field = |label: String| view! { <TextArea name=key(&label) label value=String::new() /> };
    let fields = view! { <div class="variables">{asked_for(&prompt).into_iter().map(field).collect_view()}</div> };
    let submit = move |event| {
        let field = submitted(&event);
        let text = prompt.filled(|name| if name == DATE { today() } else { field(&key(name)) });
        panels.then(Arc::new(move || composer.write(&text)));
        dialog::close();
    };
    form("Fill in the prompt", fields.into_any(), "Insert", Attempt::new(None), Box::new(submit))
}
