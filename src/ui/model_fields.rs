//! The fields for how a model is asked, which a chat and an assistant both have.

use super::form::{OptionalField, number};
use crate::model::{ChatSettings, Effort, Result};
use leptos::prelude::*;

const EFFORTS: [(Option<Effort>, &str); 5] = [
    (None, "The model’s own"),
    (Some(Effort::None), "As little as it can"),
    (Some(Effort::Low), "Low"),
    (Some(Effort::Medium), "Medium"),
    (Some(Effort::High), "High"),
];

/// With the field `instructions` too. All else comes from `rest`.
pub fn read(field: &dyn Fn(&str) -> String, rest: ChatSettings) -> Result<ChatSettings> {
    let effort = EFFORTS.iter().find(|(_, label)| *label == field("effort"));
    let settings = ChatSettings {
        instructions: field("instructions").trim().into(),
        temperature: number("Temperature", &field("temperature"), 100)?,
        max_output_tokens: number("Longest reply", &field("cap"), 1)?,
        effort: effort.and_then(|(effort, _)| *effort),
        ..rest
    };
    settings.check().map(|()| settings)
}

pub fn fields(settings: &ChatSettings) -> AnyView {
    let temperature = settings.temperature.map(|t| format!("{}.{:02}", t / 100, t % 100));
    let (chosen, cap) = (settings.effort, settings.max_output_tokens.map(|cap| cap.to_string()));
    let option =
        |(effort, label)| view! { <option prop:selected=effort == chosen>{label}</option> };
    view! {
        <div class="pair">
            <OptionalField label="Temperature" name="temperature" value=temperature mode="decimal" hint="From 0, steady, to 2, wild." />
            <OptionalField label="Longest reply" name="cap" value=cap mode="numeric" hint="In tokens." />
        </div>
        <div class="field">
            <label for="effort">"Reasoning effort"</label>
            <select id="effort" name="effort">{EFFORTS.map(option)}</select>
            <p class="hint">"Only models that reason use it. Many of those ignore the temperature."</p>
        </div>
    }
    .into_any()
}
