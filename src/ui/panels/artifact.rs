//! The artifact that is open beside the chat, with its versions.

use super::{
    Panels,
    cards::{WIDE, about_artifact},
};
use crate::{
    client::{self, Client, browser},
    model::{Artifact, Message, MessageId, Part, Role, Status},
    ui::{
        clipboard,
        composer::ComposerHandle,
        download::download,
        form::{Attempt, submitted},
        icon::{icon, icon_button},
        notice::text_button,
        prose::{Painting, extras, markdown},
        site::Site,
    },
};
use icondata_lu::{LuCheck, LuChevronLeft, LuChevronRight, LuCopy, LuDownload, LuPencil, LuX};
use leptos::{ev, prelude::*, task::spawn_local};

const DRAWING_STYLE: &str = "<style>body { display: grid; place-items: center; min-height: 100vh; margin: 0 } svg { max-width: 100vw; max-height: 100vh }</style>";

const HISTORY_MARK: &str = "artifact";

type Place = (MessageId, usize);

/// One version, as it is held.
#[derive(Clone, Copy)]
struct Open {
    reply: RwSignal<Message>,
    index: usize,
}

impl Open {
    fn with<T>(self, read: impl FnOnce(Artifact) -> T) -> Option<T> {
        self.reply
            .try_with(|reply| reply.parts.get(self.index).and_then(Artifact::of).map(read))
            .flatten()
    }

    fn draft(self, client: Client) -> Option<String> {
        untrack(|| self.with(|one| client.artifact_draft(&self.reply.read().chat, one.id)))
            .flatten()
    }

    fn keep_draft(self, client: Client, text: &str) {
        untrack(|| {
            self.with(|one| client.save_artifact_draft(&self.reply.read().chat, one.id, text))
        });
    }

    fn text(self) -> String {
        untrack(|| self.with(|one| one.text.to_owned())).unwrap_or_default()
    }
}

pub fn beside_chat() -> AnyView {
    let (client, panels) = (expect_context::<Client>(), expect_context::<Panels>());
    let found = Memo::new(move |_| {
        let ((id, index), chat) = (panels.artifact.get()?, panels.chat.get()?);
        Some((client.store.rows(&chat).rows.into_iter().find(|row| row.id == id)?.message, index))
    });
    close_on_back(Memo::new(move |_| found.read().is_some()), panels);
    Effect::watch(move || panels.chat.track(), move |(), _, _| panels.artifact.set(None), false);
    (move || {
        found.get().map(|(reply, index)| untrack(|| panel(Open { reply: reply.into(), index })))
    })
    .into_any()
}

/// Where it covers the chat, Back should lead to that. So it takes a place in the history while it is open.
fn close_on_back(is_open: Memo<bool>, panels: Panels) {
    let history = || window().history();
    let has_place = move || {
        history().and_then(|history| history.state()).is_ok_and(|state| state == HISTORY_MARK)
    };
    Effect::new(move || match (is_open.get(), has_place()) {
        (true, false) if !browser::matches_media(WIDE) => browser::report(
            history().and_then(|history| history.push_state(&HISTORY_MARK.into(), "")),
        ),
        (false, true) => browser::report(history().and_then(|history| history.back())),
        _ => {}
    });
    let listener = window_event_listener(ev::popstate, move |_| panels.artifact.set(None));
    on_cleanup(move || listener.remove());
}

/// Each with its number, as far back as the chat is loaded.
fn versions(client: Client, open: Open) -> Vec<(Place, u64)> {
    let (id, mut all) = (open.with(|one| one.id.to_owned()), Vec::new());
    for row in client.store.rows(&open.reply.read().chat).rows {
        let message = row.message.read();
        let own = |(index, part)| {
            Artifact::of(part)
                .filter(|one| Some(one.id) == id.as_deref())
                .map(|one| ((row.id.clone(), index), one.version))
        };
        all.extend(message.parts.iter().enumerate().filter_map(own));
    }
    all
}

fn panel(open: Open) -> AnyView {
    let (client, panels, composer) = (
        expect_context::<Client>(),
        expect_context::<Panels>(),
        expect_context::<ComposerHandle>(),
    );
    let head = Memo::new(move |_| {
        open.with(|one| {
            (one.name.to_owned(), about_artifact(one, open.reply.read().status.is_running()).1)
        })
        .unwrap_or_default()
    });
    let can_run = Memo::new(move |_| {
        open.with(|one| !one.writing && ["html", "svg"].contains(&one.kind)) == Some(true)
    });
    let (all, shows_code) = (Memo::new(move |_| versions(client, open)), RwSignal::new(false));
    let editing =
        RwSignal::new(open.with(|one| !one.writing) == Some(true) && open.draft(client).is_some());
    let step = move |picture, label: &'static str, by: isize| {
        let to = move || {
            let (all, here) = (all.read(), panels.artifact.get()?);
            Some(
                all.get(all.iter().position(|(place, _)| *place == here)?.checked_add_signed(by)?)?
                    .0
                    .clone(),
            )
        };
        let go = move |_| {
            panels.artifact.set(untrack(to));
            browser::focus_soon(".artifact h2".into());
        };
        view! { <button class="icon-button" aria-label=label title=label disabled=move || to().is_none() on:click=go>{icon(picture)}</button> }
    };
    let close = move || {
        panels.artifact.set(None);
        composer.focus();
    };
    let save = move |_| {
        let Some((name, syntax)) =
            untrack(|| open.with(|one| (one.name.to_owned(), one.syntax().to_owned())))
        else {
            return;
        };
        let text = open.text();
        spawn_local(async move {
            let ending = match syntax.as_str() {
                "markdown" => "md",
                own @ ("html" | "svg") => own,
                language => extras::extension(language).await,
            };
            browser::report(
                download(
                    &format!("{}.{ending}", name.trim_end_matches(&format!(".{ending}"))),
                    &text,
                )
                .await,
            );
        });
    };
    let copy =
        move |event: ev::MouseEvent| clipboard::copy(client, open.text(), event.current_target());
    let body = move || match (editing.get(), can_run.get() && !shows_code.get()) {
        (true, _) => untrack(|| editor(open, all, editing)),
        (_, true) => frame(open),
        _ => untrack(|| source(open)),
    };
    let escape = move |event: ev::KeyboardEvent| {
        if event.key() == "Escape" && !editing.get_untracked() {
            event.stop_propagation();
            close();
        }
    };
    view! {
        <aside class="artifact" aria-label="Artifact" on:keydown=escape>
            <header>
                <div><h2 dir="auto" tabindex="-1">{move || head.get().0}</h2><small>{move || head.get().1}</small></div>
                <div class="buttons" hidden=editing>
                    <button class="button" hidden=move || !can_run.get() on:click=move |_| shows_code.update(|on| *on = !*on)>
                        {move || if shows_code.get() { "Preview" } else { "Code" }}
                    </button>
                    <span class="versions" hidden=move || all.read().len() < 2>{step(LuChevronLeft, "Earlier version", -1)}{step(LuChevronRight, "Later version", 1)}</span>
                    <span hidden=move || open.with(|one| one.writing) != Some(false)>{icon_button(LuPencil, "Edit", move |_| editing.set(true))}</span>
                    <button class="icon-button" aria-label="Copy" title="Copy" on:click=copy>{icon(LuCopy)}{icon(LuCheck)}</button>
                    {icon_button(LuDownload, "Download", save)}
                    {icon_button(LuX, "Close", move |_| close())}
                </div>
            </header>
            {body}
        </aside>
    }
    .into_any()
}

/// Drawn as a reply's text is, and so as smoothly while it streams.
fn source(open: Open) -> AnyView {
    let (chat, id) = open.reply.with_untracked(|reply| (reply.chat.clone(), reply.id.clone()));
    let (stand_in, painting) = (
        RwSignal::new(Message::new(chat, id, Role::Assistant, Vec::new())),
        expect_context::<Painting>(),
    );
    let stage = Memo::new(move |_| {
        open.reply.with(|reply| (reply.parts.get(open.index).map(Part::progress), reply.status))
    });
    let is_whole = Memo::new(move |_| open.with(|one| !one.writing));
    Effect::new(move |_| {
        let (_, status) = stage.get();
        let (text, writing) = untrack(|| open.with(|one| (one.markdown(), one.writing)))?;
        stand_in.update(|held| {
            (held.parts, held.status) =
                (vec![Part::text(text)], if writing { status } else { Status::Done })
        });
        Some(())
    });
    // Afresh at its end, when its kind is known for sure.
    let text = move || is_whole.get().map(|_| untrack(|| markdown(stand_in, 0)));
    view! { <div class="contents" data-writing=move || is_whole.get() == Some(false) tabindex="0" role="region" aria-label="Text" on:click=move |event| painting.click(&event)>{text}</div> }.into_any()
}

fn frame(open: Open) -> AnyView {
    let hand_over = move |event: ev::Event| {
        let style = if untrack(|| open.with(|one| one.kind == "svg")) == Some(true) {
            DRAWING_STYLE
        } else {
            ""
        };
        let frame = event_target::<web_sys::HtmlIFrameElement>(&event).content_window();
        // It has no origin to name.
        frame.inspect(|frame| {
            browser::report(frame.post_message(&format!("{style}{}", open.text()).into(), "*"))
        });
    };
    view! { <iframe title="Preview" sandbox="allow-scripts allow-forms" src=Site::current().url("/sandbox") on:load=hand_over></iframe> }.into_any()
}

fn editor(open: Open, all: Memo<Vec<(Place, u64)>>, editing: RwSignal<bool>) -> AnyView {
    let (client, panels, attempt) =
        (expect_context::<Client>(), expect_context::<Panels>(), Attempt::new(None));
    let newest = move || all.try_get_untracked()?.into_iter().max_by_key(|(_, version)| *version);
    let seen = newest().map(|(_, version)| version as u32);
    browser::focus_soon(".artifact textarea".into());
    let submit = move |event| {
        let (text, Some(id)) =
            (submitted(&event)("text"), untrack(|| open.with(|one| one.id.to_owned())))
        else {
            return;
        };
        let seen = seen.filter(|_| attempt.seen(None).is_none());
        attempt.run(
            client::save_artifact(open.reply.read_untracked().chat.clone(), id, text, seen),
            move |changes| {
                open.keep_draft(client, "");
                client.store.merge(changes);
                editing.set(false);
                panels.artifact.set(newest().map(|(place, _)| place));
                browser::focus_soon(".artifact h2".into());
            },
        );
    };
    let cancel = move || {
        open.keep_draft(client, "");
        editing.set(false);
        browser::focus_soon(".artifact h2".into());
    };
    view! {
        <form on:submit=submit>
            <textarea name="text" aria-label="Text" spellcheck="false" dir="auto" prop:value=open.draft(client).unwrap_or_else(|| open.text()) on:input=move |event| open.keep_draft(client, &event_target_value(&event))></textarea>
            {attempt.notice()}
            <div class="buttons">{text_button("Cancel", cancel)}{attempt.submit_button("Save as a new version")}</div>
        </form>
    }
    .into_any()
}
