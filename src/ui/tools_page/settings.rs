use crate::{
    client,
    model::ToolSetting::{self, *},
    ui::form::{Attempt, submitted},
};
use leptos::prelude::*;

type Values = Memo<Option<Vec<(ToolSetting, String, bool)>>>;

const ENGINES: [(&str, &str); 4] = [
    ("provider", "The chat’s own provider"),
    ("searxng", "SearXNG"),
    ("brave", "Brave"),
    ("tavily", "Tavily"),
];

/// With whether a variable pins it.
fn value(values: Values, setting: ToolSetting) -> (String, bool) {
    let found = values.get().into_iter().flatten().find(|(own, ..)| *own == setting);
    found.map(|(_, value, pinned)| (value, pinned)).unwrap_or_default()
}

pub fn sections(values: Values, changed: Trigger) -> AnyView {
    let (first, pinned) = value(values, SearchEngine);
    let engine = RwSignal::new(first.clone());
    let option = |(id, name): (&'static str, &'static str)| view! { <option value=id selected=id == first>{name}</option> };
    let hint = move || match engine.get().as_str() {
        _ if pinned => "Set by NATTER_SEARCH_ENGINE.",
        "" | "provider" => {
            "OpenAI, Anthropic, Gemini, xAI and OpenRouter have one, and charge for it. Other models cannot search."
        }
        "searxng" => "Its settings must have json under search.formats.",
        _ => "It gets the words that models search for.",
    };
    let fields = move |engine: String| match engine.as_str() {
        "" | "provider" => None,
        "searxng" => Some(field(values, SearchUrl, engine)),
        _ => Some(field(values, SearchKey, engine)),
    };
    let search = view! {
        <div class="field">
            <label for="search_engine">{SearchEngine.label()}</label>
            <select id="search_engine" name="search_engine" disabled=pinned on:change=move |event| engine.set(event_target_value(&event))>{ENGINES.map(option)}</select>
            <p class="hint">{hint}</p>
        </div>
        <For each=move || [engine.get()] key=String::clone children=fields />
    };
    let caps = view! {
        <p class="hint">"After so many rounds, or at this cost, a reply must answer without more tools."</p>
        <div class="pair">{[ToolSteps, ToolDollars, ToolSeconds].map(|setting| field(values, setting, String::new()))}</div>
    };
    let all = vec![
        section(
            "Web search",
            search.into_any(),
            &[SearchEngine, SearchUrl, SearchKey],
            values,
            changed,
        ),
        section(
            "Limits for one reply",
            caps.into_any(),
            &[ToolSteps, ToolDollars, ToolSeconds],
            values,
            changed,
        ),
    ];
    all.into_any()
}

/// A saved key holds for its own `engine` alone.
fn field(values: Values, setting: ToolSetting, engine: String) -> AnyView {
    let ((text, pinned), is_key) = (untrack(|| value(values, setting)), setting == SearchKey);
    let placeholder = move || {
        (is_key && value(values, SearchEngine).0 == engine && !value(values, setting).0.is_empty())
            .then_some("Saved. Type another to replace it")
    };
    view! {
        <div class="field">
            <label for=setting.name()>{setting.label()}</label>
            <input id=setting.name() name=setting.name() class=is_key.then_some("secret") value=(!is_key).then_some(text) placeholder=placeholder disabled=pinned autocomplete="off" autocapitalize="off" spellcheck="false" />
            {pinned.then(|| view! { <p class="hint">{format!("Set by {}.", setting.variable())}</p> })}
        </div>
    }
    .into_any()
}

fn section(
    title: &'static str,
    fields: AnyView,
    settings: &'static [ToolSetting],
    values: Values,
    changed: Trigger,
) -> AnyView {
    let (attempt, saved) = (Attempt::new(None), RwSignal::new(false));
    let submit = move |event| {
        let field = submitted(&event);
        let typed = settings
            .iter()
            .filter(|setting| !untrack(|| value(values, **setting)).1)
            .map(|setting| (*setting, field(setting.name())));
        let typed = typed.filter(|(setting, text)| *setting != SearchKey || !text.is_empty());
        attempt.run(client::save_tool_settings(typed.collect()), move |()| {
            saved.set(true);
            changed.notify();
        });
    };
    view! {
        <section>
            <h2>{title}</h2>
            <form on:submit=submit on:input=move |_| saved.set(false)>
                {fields}
                {attempt.notice()}
                <div class="buttons">{attempt.submit_button("Save")}<span class="hint" role="status">{move || saved.get().then_some("Saved.")}</span></div>
            </form>
        </section>
    }
    .into_any()
}
