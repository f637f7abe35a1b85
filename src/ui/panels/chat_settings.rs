use super::closer;
use crate::{
    client::{Client, browser},
    model::{ChatId, ChatSettings, CollectionId, Effort, Result},
    ui::{
        dialog::{self, Dialog},
        form::{Attempt, OptionalField, number, submitted},
        notice::text_button,
    },
};
use leptos::{ev::SubmitEvent, prelude::*};

const EFFORTS: [(Option<Effort>, &str); 5] = [
    (None, "The model’s own"),
    (Some(Effort::None), "As little as it can"),
    (Some(Effort::Low), "Low"),
    (Some(Effort::Medium), "Medium"),
    (Some(Effort::High), "High"),
];

pub fn form(chat: Option<ChatId>) -> AnyView {
    let (client, attempt) = (expect_context::<Client>(), Attempt::new(None));
    let (shown, first) = (RwSignal::new(None), StoredValue::new(None));
    attempt.run(client.chat_settings(chat.clone()), move |settings: ChatSettings| {
        first.set_value(Some(settings.in_words()));
        shown.set(Some(settings));
    });
    // They have a dialog of their own.
    let collections = move || {
        shown.get_untracked().map(|settings: ChatSettings| settings.collections).unwrap_or_default()
    };
    let submit = move |event: SubmitEvent| match read(submitted(&event), collections()) {
        Err(error) => attempt.error.set(Some(error)),
        Ok(settings) => attempt.run(
            client.save_chat_settings(chat.clone(), settings, attempt.seen(first.get_value())),
            |()| dialog::close(),
        ),
    };
    let content = move || match shown.get() {
        Some(settings) => fields(settings),
        None => attempt.spinner(),
    };
    let loaded = Memo::new(move |_| shown.read().is_some());
    view! {
        <Dialog class="sheet" label="Chat settings".into() on_close=closer() on_submit=Box::new(submit)>
            <h2>"Chat settings"</h2>
            {content}
            {attempt.notice()}
            <div class="buttons">
                {move || loaded.get().then(|| text_button("Reset", move || shown.set(Some(ChatSettings { collections: collections(), ..ChatSettings::default() }))))}
                {text_button("Cancel", dialog::close)}
                {move || loaded.get().then(|| attempt.submit_button("Save"))}
            </div>
        </Dialog>
    }
    .into_any()
}

fn read(field: impl Fn(&str) -> String, collections: Vec<CollectionId>) -> Result<ChatSettings> {
    let effort = EFFORTS.iter().find(|(_, label)| *label == field("effort"));
    let settings = ChatSettings {
        instructions: field("instructions").trim().into(),
        temperature: number("Temperature", &field("temperature"), 100)?,
        max_output_tokens: number("Longest reply", &field("cap"), 1)?,
        effort: effort.and_then(|(effort, _)| *effort),
        collections,
    };
    settings.check().map(|()| settings)
}

fn fields(settings: ChatSettings) -> AnyView {
    let temperature = settings.temperature.map(|t| format!("{}.{:02}", t / 100, t % 100));
    let option = |(effort, label)| view! { <option prop:selected=effort == settings.effort>{label}</option> };
    let instructions = NodeRef::<leptos::html::Textarea>::new();
    // In the next frame, when the dialog is open.
    request_animation_frame(move || {
        if let Some(field) =
            instructions.try_get_untracked().flatten().filter(|_| !browser::is_touch())
        {
            browser::report(field.focus());
        }
    });
    view! {
        <div class="field">
            <label for="instructions">"Instructions"</label>
            <textarea
                id="instructions"
                name="instructions"
                node_ref=instructions
                rows="4"
                dir="auto"
                placeholder="How should the model answer in this chat?"
                prop:value=settings.instructions.clone()
            ></textarea>
        </div>
        <div class="pair">
            <OptionalField label="Temperature" name="temperature" value=temperature mode="decimal" hint="From 0, steady, to 2, wild." />
            <OptionalField label="Longest reply" name="cap" value=settings.max_output_tokens.map(|cap| cap.to_string()) mode="numeric" hint="In tokens." />
        </div>
        <div class="field">
            <label for="effort">"Reasoning effort"</label>
            <select id="effort" name="effort">{EFFORTS.map(option)}</select>
            <p class="hint">"Only models that reason use it. Many of those ignore the temperature."</p>
        </div>
    }
    .into_any()
}
