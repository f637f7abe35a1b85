use super::{
    talk::Talk,
    turn::{Call, CallState, Turn},
};
use crate::{
    dom::{
        browser,
        buttons::{Wish, wish_of},
        clipboard,
        download::download,
        icon::{icon, icon_button},
        morph,
        portrait::portrait,
    },
    markdown::{self, Extras, Renderer},
    model::widget::Boot,
};
use icondata_lu::{LuArrowUp, LuCircleAlert, LuEye, LuSquare, LuSquarePen, LuWrench, LuX};
use leptos::{
    ev::{KeyboardEvent, MouseEvent},
    html::{Div, Textarea},
    prelude::*,
    task::spawn_local,
};
use serde_json::Value;
use web_sys::Element;

/// Keeps the end of the chat in view, unless the visitor has scrolled up.
#[derive(Clone, Copy)]
struct Scroller {
    node: NodeRef<Div>,
    /// Where it last was, and whether it follows.
    state: StoredValue<(i32, bool)>,
}

impl Scroller {
    fn note(self) {
        let (Some(node), (before, follows)) = (self.node.get_untracked(), self.state.get_value())
        else {
            return;
        };
        let is_at_end = node.scroll_height() - node.scroll_top() - node.client_height() < 24;
        self.state
            .set_value((node.scroll_top(), is_at_end || (follows && node.scroll_top() >= before)));
    }

    fn follow(self) {
        request_animation_frame(move || {
            let node = self.node.get_untracked().filter(|_| self.state.get_value().1);
            node.into_iter().for_each(|node| node.set_scroll_top(node.scroll_height()));
        });
    }
}

pub fn widget(boot: Boot) -> AnyView {
    let (talk, scroller) = (
        Talk::new(boot.clone()),
        Scroller { node: NodeRef::new(), state: StoredValue::new((0, true)) },
    );
    let is_new = Memo::new(move |_| talk.turns.read().is_empty());
    let close = move || talk.tell("close", Value::Null);
    let on_key = move |event: KeyboardEvent| {
        if event.key() == "Escape" && !browser::is_composing(&event) {
            close();
        }
    };
    let note = if boot.admins_read {
        "An AI can make mistakes. This site’s admins can read this chat."
    } else {
        "An AI can make mistakes."
    };
    let said = move || if talk.is_busy.get() || is_new.get() { "" } else { "The reply has ended." };
    view! {
        <div class="widget" on:keydown=on_key>
            <header>
                {portrait(&boot.picture, &boot.name)}
                <h1 dir="auto">{boot.name.clone()}</h1>
                {move || (!is_new.get()).then(|| icon_button(LuSquarePen, "New chat", move |_| talk.start_over()))}
                {boot.host.is_some().then(|| icon_button(LuX, "Close", move |_| close()))}
            </header>
            <main>
                <div class="scroller" tabindex="0" role="group" aria-label="Messages" node_ref=scroller.node on:scroll=move |_| scroller.note()>
                    <div class="column" on:click=move |event| press(talk, &event)>
                        {move || is_new.get().then(|| greeting(talk))}
                        <For each=move || talk.turns.get() key=|(number, _)| *number let:turn>{message(talk, turn.0, turn.1.into(), scroller)}</For>
                    </div>
                </div>
                <div class="dock">
                    {move || talk.trouble.get().map(|words| notice(words, None))}
                    {shared(talk)}
                    {composer(talk, scroller)}
                    <p class="hint">{note}</p>
                    <p class="unseen" role="status">{move || Some(said()).filter(|words| !words.is_empty())}</p>
                </div>
            </main>
        </div>
    }
    .into_any()
}

fn greeting(talk: Talk) -> AnyView {
    let Boot { about, starters, .. } = talk.boot.get_value();
    let chip = |text: String| {
        let label = text.clone();
        view! { <button type="button" class="button" dir="auto" on:click=move |_| talk.send(text.clone())>{label}</button> }
    };
    let about = if about.trim().is_empty() { "How can I help?".into() } else { about };
    view! { <div class="opening"><p dir="auto">{about}</p><div class="buttons">{starters.into_iter().map(chip).collect_view()}</div></div> }.into_any()
}

fn notice(words: String, go_on: Option<Talk>) -> AnyView {
    let button = go_on.map(|talk| view! { <div class="buttons"><button type="button" class="button" on:click=move |_| talk.go_on()>"Continue"</button></div> });
    view! { <div class="notice error" role="alert">{icon(LuCircleAlert)}<p>{words}</p>{button}</div> }.into_any()
}

fn message(talk: Talk, number: u32, turn: RwSignal<Turn>, scroller: Scroller) -> AnyView {
    Effect::new(move || {
        turn.track();
        scroller.follow();
    });
    if turn.read_untracked().is_user {
        return view! { <article data-role="user" data-status="done"><div class="bubble">{turn.get_untracked().text}</div></article> }.into_any();
    }
    let (status, calls, sources) = (
        Memo::new(move |_| turn.read().status.clone()),
        Memo::new(move |_| turn.read().calls.clone()),
        Memo::new(move |_| turn.read().sources.clone()),
    );
    let is_thinking =
        Memo::new(move |_| turn.with(|turn| turn.is_running() && turn.text.is_empty()));
    let ending = move || {
        let is_last =
            talk.turns.read().last().is_some_and(|last| last.0 == number) && !talk.is_busy.get();
        let words = match status.get().as_str() {
            "failed" => turn.read_untracked().error.clone(),
            "interrupted" => "The reply was cut off.".into(),
            "stopped" | "waiting" if is_last => {
                return Some(view! { <p class="aside">"Stopped."</p> }.into_any());
            }
            _ => return None,
        };
        Some(notice(words, is_last.then_some(talk)))
    };
    // Only those that the text cites, under the numbers that it cites them by.
    let cited = move || {
        let (is_over, text) = (status.get() != "streaming", turn.read_untracked().text.clone());
        let numbered = (1..)
            .zip(sources.get())
            .filter(|(number, _): &(u32, _)| is_over && text.contains(&format!("[{number}]")));
        Vec::from_iter(numbered.map(|(number, title)| view! { <p class="chip" dir="auto">{format!("[{number}] {title}")}</p> }))
    };
    view! {
        <article data-role="assistant" data-status=status>
            {move || Vec::from_iter(calls.get().into_iter().map(|one| call(talk, one)))}
            {prose(turn)}
            {move || is_thinking.get().then(|| view! { <div class="thinking" aria-hidden="true"><i></i><i></i><i></i></div> })}
            {cited}
            {ending}
        </article>
    }
    .into_any()
}

fn prose(turn: RwSignal<Turn>) -> AnyView {
    let node = NodeRef::<Div>::new();
    Effect::new(move |before: Option<Option<(Renderer, String)>>| {
        let (node, turn) = (node.get()?, turn.read());
        // A stream that begins again may have less, or other words.
        let (mut renderer, _) = before
            .flatten()
            .filter(|(_, shown)| turn.text.starts_with(shown) && turn.is_running())
            .unwrap_or_default();
        let changed = renderer.update(&turn.text, !turn.is_running(), &Extras::built_in());
        browser::report(morph::blocks(&node, renderer.blocks(), changed));
        turn.is_running().then(|| (renderer, turn.text.clone()))
    });
    view! { <div class="markdown" node_ref=node></div> }.into_any()
}

fn call(talk: Talk, Call { id, name, input, state }: Call) -> AnyView {
    let words = match state {
        CallState::Running | CallState::Due => "Running…",
        CallState::Asking => "Needs approval",
        CallState::Done => "Done",
        CallState::Failed => "No result",
    };
    let verdict = |label: &'static str, class: &'static str, allows: bool| {
        let id = id.clone();
        view! { <button type="button" class=class on:click=move |_| talk.answer(&id, allows.into())>{label}</button> }
    };
    let asks = state == CallState::Asking;
    let about =
        talk.host.read_untracked()["tools"][&name]["description"].as_str().map(String::from);
    let buttons = asks.then(|| view! { <footer>{about.map(|words| view! { <p dir="auto">{words}</p> })}<div class="buttons">{verdict("Approve", "button primary", true)}{verdict("Deny", "button", false)}</div></footer> });
    view! {
        <div class="call" data-asks=asks>
            <details open=asks>
                <summary>{icon(LuWrench)}<strong>{name}</strong><span></span><small>{words}</small></summary>
                <pre tabindex="0">{format!("{input:#}")}</pre>
            </details>
            {buttons}
        </div>
    }
    .into_any()
}

fn press(talk: Talk, event: &MouseEvent) {
    let Ok(Some(button)) = event_target::<Element>(event).closest(".markdown button") else {
        return;
    };
    spawn_local(async move {
        match wish_of(&button) {
            Some(Wish::Copy(text)) if clipboard::copy(&text, &button).await.is_err() => {
                talk.trouble.set(Some(clipboard::REFUSED.into()))
            }
            Some(Wish::Download { language, code }) => browser::report(
                download(&format!("code.{}", markdown::extension(&language)), &code).await,
            ),
            _ => {}
        }
    });
}

/// Exactly what goes to the model with the next message, and the tools that the page offers it.
fn shared(talk: Talk) -> AnyView {
    let told =
        Memo::new(move |_| talk.host.with(|host| (host["context"].clone(), host["tools"].clone())));
    let has_any = Memo::new(move |_| {
        told.with(|(context, tools)| {
            !context.is_null() || tools.as_object().is_some_and(|all| !all.is_empty())
        })
    });
    let rows = move || {
        let (context, tools) = told.get();
        let written =
            |value: &Value| value.as_str().map_or_else(|| format!("{value:#}"), str::to_owned);
        let mut rows = match &context {
            Value::Object(fields) => {
                Vec::from_iter(fields.iter().map(|(name, value)| (name.clone(), written(value))))
            }
            Value::Null => Vec::new(),
            other => vec![("context".into(), written(other))],
        };
        let names =
            Vec::from_iter(tools.as_object().into_iter().flat_map(|all| all.keys().cloned()));
        rows.extend(
            (!names.is_empty()).then(|| ("actions that it can take".into(), names.join(", "))),
        );
        Vec::from_iter(
            rows.into_iter()
                .map(|(name, value)| view! { <dt>{name}</dt><dd dir="auto">{value}</dd> }),
        )
    };
    let summary = move || match (talk.shares.get(), told.read().0.get("selection").is_some()) {
        (false, _) => "Not sharing this page",
        (true, false) => "Shared with the assistant",
        (true, true) => "Shared with the assistant, with your selection",
    };
    let panel = move || {
        view! {
            <details class="shared">
                <summary>{icon(LuEye)}{summary}</summary>
                <dl tabindex="0">{rows}</dl>
                <label>
                    <input type="checkbox" prop:checked=talk.shares on:change=move |event| talk.shares.set(event_target_checked(&event)) />
                    "Send this with my messages"
                </label>
            </details>
        }
    };
    (move || has_any.get().then(panel)).into_any()
}

fn composer(talk: Talk, scroller: Scroller) -> AnyView {
    let node = NodeRef::<Textarea>::new();
    let send = move || {
        let Some(field) = node.get_untracked().filter(|_| !talk.is_busy.get_untracked()) else {
            return;
        };
        scroller.state.write_value().1 = true;
        talk.send(field.value());
        field.set_value("");
    };
    let on_key = move |event: KeyboardEvent| {
        if event.key() == "Enter"
            && !event.shift_key()
            && !browser::is_composing(&event)
            && !browser::is_touch()
        {
            event.prevent_default();
            send();
        }
    };
    Effect::new(move || {
        if let (Some(text), Some(field)) = (talk.returned.get(), node.get_untracked()) {
            field.set_value([text, field.value()].join("\n").trim_end());
        }
    });
    let label = move || if talk.is_busy.get() { "Stop" } else { "Send" };
    view! {
        <div class="composer">
            <textarea rows="1" dir="auto" aria-label="Message" placeholder="Ask anything" node_ref=node on:keydown=on_key></textarea>
            <button type="button" class="send" aria-label=label title=label data-stop=move || talk.is_busy.get()
                on:click=move |_| if talk.is_busy.get_untracked() { talk.stop() } else { send() }>
                {move || icon(if talk.is_busy.get() { LuSquare } else { LuArrowUp })}
            </button>
        </div>
    }
    .into_any()
}
