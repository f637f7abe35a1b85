use super::closer;
use crate::{
    client::{Client, browser},
    model::{ChatId, ChatSettings},
    ui::{
        dialog::{self, Dialog},
        form::{Attempt, submitted},
        model_fields,
        notice::text_button,
    },
};
use leptos::{ev::SubmitEvent, prelude::*};

pub fn form(chat: Option<ChatId>) -> AnyView {
    let (client, attempt) = (expect_context::<Client>(), Attempt::new(None));
    let (shown, first) = (RwSignal::new(None), StoredValue::new(None));
    attempt.run(client.chat_settings(chat.clone()), move |settings: ChatSettings| {
        first.set_value(Some(settings.in_words()));
        shown.set(Some(settings));
    });
    // These have dialogs of their own.
    let rest = move || {
        let ChatSettings { collections, assistant, tools, .. } =
            shown.get_untracked().unwrap_or_default();
        ChatSettings { collections, assistant, tools, ..ChatSettings::default() }
    };
    let submit = move |event: SubmitEvent| match model_fields::read(&submitted(&event), rest()) {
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
                {move || loaded.get().then(|| text_button("Reset", move || shown.set(Some(rest()))))}
                {text_button("Cancel", dialog::close)}
                {move || loaded.get().then(|| attempt.submit_button("Save"))}
            </div>
        </Dialog>
    }
    .into_any()
}

fn fields(settings: ChatSettings) -> AnyView {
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
        {model_fields::fields(&settings)}
    }
    .into_any()
}
