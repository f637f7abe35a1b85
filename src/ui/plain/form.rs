use super::{Frame, done_notice};
use crate::{
    model::plain::{Control, Field, Form},
    ui::shell::as_raw_text,
};
use leptos::prelude::*;

pub fn form(Form { act, fields, button, is_grave }: Form, frame: &mut Frame) -> AnyView {
    frame.forms += 1;
    let id = format!("form-{}", frame.forms);
    let is_lone_button = fields.iter().all(|field| field.control == Control::Hidden);
    let is_own = |sent: &str| !act.is_empty() && sent == act && !is_lone_button;
    let error = frame.error.take_if(|(_, failed)| is_own(failed));
    let done = frame.done.take_if(|done| is_own(done)).map(|_| done_notice());
    let is_pinned = !fields.is_empty() && fields.iter().all(|field| field.locked);
    let fields = Vec::from_iter(fields.into_iter().map(|one| {
        let is_open = !one.locked && one.control != Control::Hidden;
        field(one, &id, is_open && std::mem::take(&mut frame.has_focus_to_give))
    }));
    let tone = match is_grave {
        true => "button danger",
        false if is_lone_button || act.is_empty() => "button",
        false => "button primary",
    };
    // The browser stays at the form, where an error shows.
    let action = frame.url(&frame.address)
        + &if is_lone_button || act.is_empty() { String::new() } else { format!("#{id}") };
    view! {
        <form id=id.clone() method=if act.is_empty() { "get" } else { "post" } action=action class=act.is_empty().then_some("filter")>
            {(!act.is_empty()).then(|| view! { <input type="hidden" name="act" value=act /> })}
            {fields}
            {done}
            {error.map(|(error, _)| frame.notice(error))}
            {(!is_pinned).then(|| view! { <div class="buttons"><button class=tone>{button}</button></div> })}
        </form>
    }
    .into_any()
}

fn field(
    Field { label, name, values, control, hint, required, locked, is_short }: Field,
    form: &str,
    has_focus: bool,
) -> AnyView {
    let (id, value) = (format!("{form}-{name}"), values.first().cloned().unwrap_or_default());
    let hint_id = (!hint.is_empty()).then(|| format!("{id}-hint"));
    let (own_id, own_name, described) = (id.clone(), name.clone(), hint_id.clone());
    let is_code = control == Control::OneTimeCode;
    let input = |kind: &'static str, mode: Option<&'static str>, autocomplete: &'static str| {
        view! {
            <input id=own_id.clone() name=own_name.clone() type=kind value=value.clone() inputmode=mode autocomplete=autocomplete
                aria-describedby=described.clone() required=required readonly=locked autofocus=has_focus
                autocapitalize=is_code.then_some("none") spellcheck=is_code.then_some("false") />
        }
        .into_any()
    };
    let tick = |value: String, is_ticked: bool, label: String, hint: String| {
        view! {
            <li><label><input type="checkbox" name=name.clone() value=value checked=is_ticked disabled=locked /><span>{label}<small>{hint}</small></span></label></li>
        }
    };
    let control = match control {
        Control::Hidden => {
            return view! { <input type="hidden" name=name value=value /> }.into_any();
        }
        Control::Check => {
            return view! { <ul class="list">{tick("on".into(), !values.is_empty(), label, hint)}</ul> }.into_any();
        }
        Control::Checks(choices) => {
            let tick = |(value, label): (String, String)| {
                tick(value.clone(), values.contains(&value), label, String::new())
            };
            let ticks = Vec::from_iter(choices.into_iter().map(tick));
            return view! { <ul class="list choices" aria-label=label>{ticks}</ul> }.into_any();
        }
        Control::Line => input("text", None, "off"),
        Control::Number => input("text", Some("decimal"), "off"),
        Control::Email => input("email", None, "username"),
        Control::Password(autocomplete) => input("password", None, autocomplete),
        Control::OneTimeCode => input("text", None, "one-time-code"),
        Control::Lines => {
            let text = as_raw_text(&values.join("\n"));
            view! { <textarea id=own_id name=own_name aria-describedby=described readonly=locked inner_html=text></textarea> }.into_any()
        }
        Control::Select(choices) => {
            let choice = |(own, label): (String, String)| view! { <option selected=own == value value=own.clone()>{label}</option> };
            let choices = Vec::from_iter(choices.into_iter().map(choice));
            view! { <select id=own_id name=own_name aria-describedby=described>{choices}</select> }
                .into_any()
        }
    };
    view! {
        <div class=if is_short { "field short" } else { "field" }>
            <label for=id>{label}</label>
            {control}
            {hint_id.map(|id| view! { <p class="hint" id=id>{hint}</p> })}
        </div>
    }
    .into_any()
}
