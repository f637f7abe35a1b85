//! The choice of speed and voice.

use super::opening::hold;
use crate::client::{
    Client,
    voice::{Choices, Task, voices},
};
use leptos::prelude::*;

const SPEEDS: [(u16, &str); 5] =
    [(75, "0.75×"), (100, "1×"), (125, "1.25×"), (150, "1.5×"), (200, "2×")];

pub fn options(has_model: bool, choices: RwSignal<Choices>) -> AnyView {
    let (client, names) = (expect_context::<Client>(), RwSignal::new(Vec::new()));
    hold(Task::spawn(async move {
        match voices(has_model).await {
            Ok(all) => {
                // The site's model may have changed since it was picked.
                choices.maybe_update(|own| {
                    !all.is_empty()
                        && !all.contains(&own.voice)
                        && !std::mem::take(&mut own.voice).is_empty()
                });
                names.set(all);
            }
            Err(error) => client.failure.set(Some(error)),
        }
    }));
    let option = |value: String, label: String, is_chosen: bool| {
        view! { <option value=value selected=is_chosen>{label}</option> }.into_any()
    };
    let speeds = SPEEDS.map(|(speed, label)| {
        option(speed.to_string(), label.into(), speed == choices.read_untracked().speed)
    });
    let voices = move || {
        Vec::from_iter(names.get().into_iter().map(|name: String| {
            option(name.clone(), name.clone(), name == choices.read_untracked().voice)
        }))
    };
    view! {
        <select aria-label="Speed" title="Speed" on:change=move |event| choices.write().speed = event_target_value(&event).parse().unwrap_or(100)>{speeds}</select>
        <select aria-label="Voice" title="Voice" on:change=move |event| choices.write().voice = event_target_value(&event)>
            <option value="">"Usual voice"</option>
            {voices}
        </select>
    }
    .into_any()
}
