//! What the forms share: fields, and the state of a call that the user waits for.

use super::notice::{error_notice, their_version};
use crate::model::{Error, Result};
use leptos::{ev::SubmitEvent, prelude::*, task::spawn_local};

#[derive(Clone, Copy)]
pub struct Attempt {
    pub busy: RwSignal<bool>,
    pub error: RwSignal<Option<Error>>,
}

impl Attempt {
    pub fn new(error: Option<Error>) -> Self {
        Self { busy: RwSignal::new(false), error: RwSignal::new(error) }
    }

    /// `done` runs only if the call succeeds and the form is still in the page.
    pub fn run<T>(
        self,
        call: impl Future<Output = Result<T>> + 'static,
        done: impl FnOnce(T) + 'static,
    ) {
        if self.busy.get_untracked() {
            return;
        }
        self.busy.set(true);
        self.error.set(None);
        spawn_local(async move {
            let outcome = call.await;
            if self.busy.try_set(false).is_none() {
                outcome.map_or_else(|error| self.error.set(Some(error)), done);
            }
        });
    }

    /// Changes with each failure, when a control should go back to what is saved.
    pub fn failures(self) -> Memo<u32> {
        Memo::new(move |before| before.unwrap_or(&0) + u32::from(self.error.read().is_some()))
    }

    pub fn notice(self) -> AnyView {
        let notice = |error: Error| match error.theirs.clone() {
            Some(theirs) => error_notice(
                Error { message: error.message + " Save again to replace it with yours.", ..error },
                their_version(theirs),
            ),
            None => error_notice(error, ().into_any()),
        };
        (move || self.error.get().map(notice)).into_any()
    }

    /// The version that a save replaces: the `first` that was shown, or the one in the notice.
    pub fn seen(self, first: Option<String>) -> Option<String> {
        self.error.read_untracked().as_ref().and_then(|error| error.theirs.clone()).or(first)
    }

    pub fn spinner(self) -> AnyView {
        let spinner = || view! { <span class="spinner" role="status" aria-label="Loading"></span> };
        (move || self.busy.get().then(spinner)).into_any()
    }

    pub fn submit_button(self, label: &'static str) -> AnyView {
        let busy = move || self.busy.get().then_some("true");
        view! { <button class="button primary" aria-busy=busy>{label}</button> }.into_any()
    }
}

#[component]
pub fn Field(
    label: &'static str,
    name: &'static str,
    kind: &'static str,
    autocomplete: &'static str,
    #[prop(optional)] hint: Option<&'static str>,
    #[prop(optional)] autofocus: bool,
) -> impl IntoView {
    let hint_id = hint.map(|_| format!("{name}-hint"));
    view! {
        <div class="field">
            <label for=name>{label}</label>
            <input
                id=name
                name=name
                type=kind
                autocomplete=autocomplete
                autofocus=autofocus
                aria-describedby=hint_id.clone()
                required
            />
            {hint.map(|hint| view! { <p class="hint" id=hint_id>{hint}</p> })}
        </div>
    }
}

/// One that may stay empty. `mode` picks a phone's keyboard.
#[component]
pub fn OptionalField(
    label: &'static str,
    name: &'static str,
    value: Option<String>,
    #[prop(optional)] mode: Option<&'static str>,
    #[prop(optional)] placeholder: String,
    #[prop(optional)] hint: Option<&'static str>,
) -> impl IntoView {
    let hint_id = hint.map(|_| format!("{name}-hint"));
    view! {
        <div class="field">
            <label for=name>{label}</label>
            <input
                id=name
                name=name
                prop:value=value.unwrap_or_default()
                inputmode=mode
                placeholder=placeholder
                autocomplete="off"
                autocapitalize="off"
                spellcheck="false"
                aria-describedby=hint_id.clone()
            />
            {hint.map(|hint| view! { <p class="hint" id=hint_id>{hint}</p> })}
        </div>
    }
    .into_any()
}

/// A line that must be filled in.
#[component]
pub fn TextField(
    label: &'static str,
    name: &'static str,
    value: String,
    most: usize,
) -> impl IntoView {
    view! {
        <div class="field">
            <label for=name>{label}</label>
            <input id=name name=name value=value maxlength=most dir="auto" autocomplete="off" required />
        </div>
    }
    .into_any()
}

#[component]
pub fn TextArea(label: String, name: String, value: String) -> impl IntoView {
    view! {
        <div class="field">
            <label for=name.clone()>{label}</label>
            <textarea id=name.clone() name=name.clone() prop:value=value dir="auto"></textarea>
        </div>
    }
    .into_any()
}

/// A row of a list that is ticked or not.
pub fn tick(name: String, label: String, about: String, ticked: bool, fixed: bool) -> AnyView {
    view! {
        <li><label>
            <input type="checkbox" name=name checked=ticked disabled=fixed />
            <span dir="auto">{label}<small>{about}</small></span>
        </label></li>
    }
    .into_any()
}

/// Reads a field as a number of `parts` of one: 1 for a whole number, 100 for hundredths.
pub fn number(label: &str, text: &str, parts: u32) -> Result<Option<u32>> {
    let text = text.trim();
    let mut groups = text.split([',', '.', ' ', '\u{202f}']).skip(1);
    let number = match parts {
        _ if text.is_empty() => return Ok(None),
        1 if groups.all(|group| group.len() == 3) => {
            text.replace([',', '.', ' ', '\u{202f}'], "").parse().ok()
        }
        1 => None,
        _ => text
            .replace(',', ".")
            .parse()
            .ok()
            .filter(|n: &f64| (0.0..1e6).contains(n))
            .map(|n| (n * f64::from(parts)).round() as u32),
    };
    let example = if parts == 1 { "a whole number, such as 4000" } else { "a number, such as 0.7" };
    number.map(Some).ok_or_else(|| Error::invalid(format!("{label} must be {example}.")))
}

/// Keeps the browser from sending the form, and gives a way to read its fields.
pub fn submitted(event: &SubmitEvent) -> impl Fn(&str) -> String + use<> {
    event.prevent_default();
    fields_of(&event_target(event))
}

pub fn fields_of(form: &web_sys::HtmlFormElement) -> impl Fn(&str) -> String + use<> {
    let data = web_sys::FormData::new_with_form(form).ok();
    move |name| data.as_ref().and_then(|data| data.get(name).as_string()).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_read_as_people_type_them() {
        for text in ["128000", " 128,000 ", "128.000", "128 000"] {
            assert_eq!(number("Size", text, 1), Ok(Some(128_000)), "{text}");
        }
        assert_eq!(
            ["0,7", ".7", ""].map(|text| number("T", text, 100)),
            [Some(70), Some(70), None].map(Ok)
        );
        for (bad, parts) in [("1.5", 1), ("-1", 1), ("8k", 1), ("-1", 100), ("NaN", 100)] {
            assert!(
                number("Size", bad, parts).unwrap_err().message.starts_with("Size must"),
                "{bad}"
            );
        }
    }
}
