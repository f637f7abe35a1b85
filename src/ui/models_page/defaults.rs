use crate::{
    client::{self, Client},
    model::{ModelList, Setting, SettingValue},
    ui::form::Attempt,
};
use leptos::prelude::*;

const LIFETIMES: [(&str, &str); 5] = [
    ("", "Off"),
    ("600", "10 minutes"),
    ("3600", "1 hour"),
    ("86400", "1 day"),
    ("604800", "1 week"),
];

#[component]
pub fn Defaults() -> impl IntoView {
    let (models, attempt) = (expect_context::<Client>().models, Attempt::new(None));
    let values = RwSignal::new(Vec::<SettingValue>::new());
    Effect::new(move || attempt.run(client::list_settings(), move |list| values.set(list)));
    let field = move |SettingValue { setting, value, pinned }| {
        let (label, hint) = words(setting);
        let hint = if pinned { format!("Set by {}.", setting.variable()) } else { hint.into() };
        let (saving, value) = (Attempt::new(None), StoredValue::new(value));
        let change = move |event| {
            let new = event_target_value(&event);
            saving.run(client::save_setting(setting, new.clone()), move |()| {
                value.set_value(new);
                if setting == Setting::DefaultModel {
                    models.forget_picks(None);
                }
                models.refresh();
            });
        };
        let failures = saving.failures();
        let options = move || {
            failures.with(|_| ());
            let (choices, current) =
                choices(setting, models.list.read().as_ref()?, value.get_value());
            let option = |(value, label): (String, String)| {
                let selected = value == current;
                view! { <option value=value prop:selected=selected>{label}</option> }.into_any()
            };
            Some(choices.into_iter().map(option).collect_view())
        };
        view! {
            <div class="field">
                <label for=setting.name()>{label}</label>
                <select id=setting.name() disabled=pinned on:change=change>{options}</select>
                <p class="hint">{hint}</p>
                {saving.notice()}
            </div>
        }
    };
    view! {
        <section hidden=move || models.lineup.read().connections.is_empty()>
            <h2>"For everyone"</h2>
            {move || values.get().into_iter().map(field).collect_view()}
            {attempt.notice()}
        </section>
    }
}

fn words(setting: Setting) -> (&'static str, &'static str) {
    match setting {
        Setting::DefaultModel => {
            ("Default model", "For those who have not picked a model of their own.")
        }
        Setting::FallbackModel => (
            "Fallback model",
            "Gets the chat and answers when its own model is overloaded or out of reach.",
        ),
        Setting::EmbeddingModel => (
            "Embedding model",
            "Lets long documents and collections be searched by meaning too. It gets their text, and a change indexes them again.",
        ),
        Setting::ImageModel => {
            ("Picture model", "Draws and changes pictures. OpenAI’s and Gemini’s can.")
        }
        Setting::TranscriptionModel => {
            ("Transcription model", "Turns speech into text, on OpenAI or a compatible server.")
        }
        Setting::SpeechModel => ("Speech model", "Reads replies aloud, likewise."),
        Setting::CacheSeconds => (
            "Response cache",
            "A user who asks exactly the same again gets the same reply, for nothing. Regenerate asks afresh.",
        ),
    }
}

/// Each value with its label, and the value to show as chosen.
fn choices(setting: Setting, list: &ModelList, saved: String) -> (Vec<(String, String)>, String) {
    let models = list.models.iter().map(|model| {
        let label = model.settings.name.as_ref().map(|name| format!("{name} ({})", model.id));
        (model.id.clone(), label.unwrap_or_else(|| model.id.clone()))
    });
    let named = |first: &str, ids: &[String]| {
        Vec::from_iter(
            [(String::new(), first.to_owned())]
                .into_iter()
                .chain(ids.iter().map(|id| (id.clone(), id.clone()))),
        )
    };
    let (mut choices, current): (Vec<_>, _) = match setting {
        Setting::DefaultModel => {
            (models.collect(), list.lineup.default.clone().unwrap_or_default())
        }
        Setting::FallbackModel => {
            ([("".into(), "None".into())].into_iter().chain(models).collect(), saved)
        }
        // Few servers tell which of their models embed.
        Setting::EmbeddingModel => (
            named("None: search by words only", &list.embedders)
                .into_iter()
                .chain(models)
                .collect(),
            saved,
        ),
        Setting::ImageModel => {
            let first = list
                .painters
                .first()
                .map_or("None is connected".into(), |id| format!("Automatic ({id})"));
            (named(&first, &list.painters), saved)
        }
        Setting::TranscriptionModel | Setting::SpeechModel => {
            let known =
                if setting == Setting::SpeechModel { &list.speakers } else { &list.transcribers };
            (named("None: each browser’s own", known).into_iter().chain(models).collect(), saved)
        }
        Setting::CacheSeconds => (
            LIFETIMES.map(|(value, label)| (value.into(), label.into())).into(),
            if saved == "0" { "".into() } else { saved },
        ),
    };
    // A variable can give an alias, or any number of seconds.
    if choices.iter().all(|(value, _)| *value != current) {
        let unit = if setting == Setting::CacheSeconds { " seconds" } else { "" };
        choices.push((current.clone(), format!("{current}{unit}")));
    }
    (choices, current)
}
