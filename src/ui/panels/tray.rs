//! What is attached to the draft, and what the chosen model will make of it.

use super::{Panel, Panels, knowledge, outfit};
use crate::{
    client::{
        Client,
        attachments::{Stage, Upload},
        outbox::Item,
    },
    model::{
        ChatId, Error, ErrorKind, Facts, FileId, FileInfo, Medium, Part, PictureWish, Quality,
        Shape,
    },
    ui::{
        composer::ComposerHandle,
        figures::small_file_size,
        icon::{icon, icon_button},
        notice::{error_notice, text_button},
        parts::picture_of,
        site::Site,
    },
};
use icondata_lu::{LuImage, LuX};
use leptos::prelude::*;

const SHAPES: [(Shape, &str); 4] = [
    (Shape::Auto, "Any size"),
    (Shape::Square, "Square"),
    (Shape::Landscape, "Landscape"),
    (Shape::Portrait, "Portrait"),
];
const QUALITIES: [(Quality, &str); 4] = [
    (Quality::Auto, "Usual quality"),
    (Quality::Low, "Low quality"),
    (Quality::Medium, "Medium quality"),
    (Quality::High, "High quality"),
];

pub fn tray(refusal: RwSignal<Option<Error>>) -> AnyView {
    let (client, composer) = (expect_context::<Client>(), expect_context::<ComposerHandle>());
    let chat = composer.chat;
    let attached = Memo::new(move |_| client.attached(chat.read().as_ref()));
    let any = Memo::new(move |_| !attached.read().is_empty());
    Effect::watch(move || attached.track(), move |(), _, _| refusal.set(None), false);
    Effect::new(move || {
        if any.get() && client.online.get() {
            client.models.refresh();
        }
    });
    // With whether each is still in the draft, or holds up a message that is sent.
    let files = Memo::new(move |_| {
        let (chat, items) = (chat.get(), client.outbox.items().get());
        let holds_up = |item: &Item, part: &&Part| match item.refusal {
            None => !client.are_uploaded(std::slice::from_ref(part)),
            Some(_) => failure_of(client, part).is_some(),
        };
        let sent = items.iter().flat_map(|item| {
            let prompt = chat.as_ref().and_then(|chat| item.prompt_in(chat));
            prompt
                .into_iter()
                .flat_map(|prompt| &prompt.attached)
                .filter(move |part| holds_up(item, part))
        });
        let all = sent
            .cloned()
            .map(|part| (part, false))
            .chain(attached.get().into_iter().map(|part| (part, true)));
        Vec::from_iter(all.filter_map(|(part, in_draft)| Some((part.file_id()?, in_draft, part))))
    });
    let wishes = Memo::new(move |_| attached.read().iter().any(PictureWish::is));
    let notes = Memo::new(move |_| {
        let mut parts = attached.get();
        parts.extend(
            files.get().into_iter().filter(|(_, in_draft, _)| !in_draft).map(|(.., part)| part),
        );
        notes(client, chat.get(), &parts)
    });
    let failures = Memo::new(move |_| {
        let failed = |part: &Part| Some((part.clone(), failure_of(client, part)?));
        Vec::from_iter(attached.read().iter().filter_map(failed))
    });
    let ready = move || {
        let attached = attached.read();
        let count = attached.iter().filter_map(Part::file_id).count();
        (count > 0 && client.are_uploaded(&attached)).then(|| format!("Files attached: {count}"))
    };
    let failure = move |(part, error): (Part, Error)| {
        let retry = (error.kind != ErrorKind::Invalid).then(|| {
            text_button("Retry", move || {
                composer.focus();
                client.follow(&part, true);
            })
        });
        error_notice(error, retry.into_any())
    };
    view! {
        <div class="tray">
            <ul aria-label="Attached files">
                <For each=move || files.get() key=|(id, in_draft, _)| (id.clone(), *in_draft) children=card />
            </ul>
            {move || failures.get().into_iter().map(failure).collect_view()}
            <p class="unseen" aria-live="polite">{ready}</p>
            <div role="status">{move || notes.get().into_iter().map(note).collect_view()}</div>
            <div class="chips">{move || wishes.get().then(|| untrack(wish))}{outfit::chips()}{knowledge::chips()}</div>
        </div>
    }
    .into_any()
}

fn failure_of(client: Client, part: &Part) -> Option<Error> {
    match client.upload(&part.file_id()?)?.stage {
        Stage::Failed(error) => Some(error),
        _ => None,
    }
}

fn card((id, in_draft, part): (FileId, bool, Part)) -> AnyView {
    let (client, composer, panels) = (
        expect_context::<Client>(),
        expect_context::<ComposerHandle>(),
        expect_context::<Panels>(),
    );
    let Part::File { media_type, name, url } = part else { return ().into_any() };
    let (id, thumbnail) = (StoredValue::new(id), Site::current().url(&format!("/{url}/thumbnail")));
    let upload = Memo::new(move |_| client.upload(&id.read_value()));
    let stage = move || upload.get().map_or(Stage::New, |upload| upload.stage);
    let stored = move || if let Stage::Stored(file) = stage() { Some(file) } else { None };
    let look = Memo::new(move |_| {
        let medium = stored().map_or(Medium::of(&media_type), |file| file.medium());
        let own = (stored().is_some() && medium == Medium::Picture).then(|| thumbnail.clone());
        upload.get().and_then(|upload| upload.preview).or(own).ok_or(medium)
    });
    let look = move || match look.get() {
        Ok(source) => view! { <img src=source alt="" /> }.into_any(),
        Err(medium) => icon(picture_of(medium)),
    };
    let state = move || match stage() {
        Stage::New | Stage::Preparing => "Preparing…".into(),
        Stage::Waiting if client.online.get() => "Waiting…".into(),
        Stage::Waiting => "Waits for a connection".into(),
        Stage::Sending { percent } => format!("Uploading… {percent}%"),
        Stage::Reading => "Reading…".into(),
        Stage::Stored(file) if file.text_bytes > 0 => {
            format!("{} · See the text", small_file_size(file.bytes))
        }
        Stage::Stored(file) => small_file_size(file.bytes),
        Stage::Failed(_) | Stage::Unwanted => "Not attached".into(),
    };
    let progress = move || match stage() {
        Stage::Sending { percent } => Some(
            view! { <progress aria-label="Uploaded" max="100" value=percent.to_string()></progress> },
        ),
        _ => None,
    };
    let failed = Memo::new(move |_| matches!(stage(), Stage::Failed(_)));
    let removal = Memo::new(move |_| match (in_draft, failed.get()) {
        (true, _) => "Remove",
        (_, true) => "Go on without this file",
        _ => "Take back to the draft",
    });
    let remove = move |_| {
        let chat = composer.chat.get_untracked();
        match chat.as_ref().filter(|_| !in_draft) {
            Some(_) if failed.get_untracked() => client.send_without(&id.get_value()),
            Some(chat) => composer.take_back(chat),
            None => client.remove_file(chat.as_ref(), id.get_value()),
        }
        composer.focus();
    };
    view! {
        <li class="file" data-draft=in_draft data-failed=failed>
            <button type="button" disabled=move || stored().is_none() on:click=move |_| panels.open(Panel::File(url.clone()))>
                {look}
                <span><strong dir="auto">{name}</strong><small>{state}</small></span>
            </button>
            {move || icon_button(LuX, removal.get(), remove)}
            {progress}
        </li>
    }
    .into_any()
}

fn expected(client: Client, part: &Part) -> Option<FileInfo> {
    let Upload { stage, expected, .. } = client.upload(&part.file_id()?)?;
    match stage {
        Stage::Stored(file) => Some(file),
        Stage::Failed(_) => None,
        _ => expected,
    }
}

/// Each with whether another model would help.
fn notes(client: Client, chat: Option<ChatId>, attached: &[Part]) -> Vec<(String, bool)> {
    let files = Vec::from_iter(attached.iter().filter_map(|part| expected(client, part)));
    if attached.iter().any(PictureWish::is) {
        let words = match client.models.lineup.get().image_model.map(|id| client.models.name(&id)) {
            None => {
                "No model here can draw. An admin can connect OpenAI or Gemini for that.".into()
            }
            _ if files.iter().any(|file| file.medium() != Medium::Picture) => {
                "Only pictures can go into a picture. Remove the other files.".into()
            }
            Some(model) if files.is_empty() => format!("Describe a picture, and {model} draws it."),
            Some(model) => format!("Describe a change, and {model} makes it."),
        };
        return vec![(words, false)];
    }
    let Some((facts, model)) =
        client.models.facts(chat.as_ref()).zip(client.models.in_use(chat.as_ref()))
    else {
        return Vec::new();
    };
    let (model, longest) = (
        client.models.name(&model),
        FileInfo::longest_whole(
            files.iter().map(|file| file.text_bytes),
            FileInfo::room(facts.context),
        ),
    );
    let mut notes = Vec::new();
    for note in files.iter().flat_map(|file| about(file, &model, &facts, longest)) {
        if !notes.contains(&note) {
            notes.push(note);
        }
    }
    notes
}

fn about(file: &FileInfo, model: &str, facts: &Facts, longest_whole: u64) -> Vec<(String, bool)> {
    let (name, blind) = (&file.name, facts.images == Some(false));
    let fit = match file.medium() {
        Medium::Picture if blind => Some((format!("{model} cannot see pictures."), true)),
        Medium::Sound if facts.sound != Some(true) => {
            Some((format!("{model} cannot hear {name}."), true))
        }
        Medium::Video if facts.video == Some(true) => None,
        Medium::Video if blind => Some((format!("{model} cannot see {name}."), true)),
        Medium::Video if file.frames.is_empty() => Some((
            format!("{model} takes no video, and this browser cannot take frames from {name}."),
            true,
        )),
        Medium::Video => Some((
            format!(
                "{model} takes no video, so it gets {} still frames of {name}, and no sound.",
                file.frames.len()
            ),
            false,
        )),
        Medium::Document if file.text_bytes == 0 && blind => {
            Some((format!("{model} cannot see {name}."), true))
        }
        Medium::Document if file.text_bytes > longest_whole => Some((
            format!(
                "{name} is too long to go whole, so {model} gets the passages that match each message."
            ),
            false,
        )),
        _ => None,
    };
    fit.into_iter()
        .chain(file.caveat.as_ref().map(|caveat| (format!("{name}: {caveat}"), false)))
        .collect()
}

fn note((words, other_model): (String, bool)) -> AnyView {
    let panels: Panels = expect_context();
    match other_model {
        true => view! { <div class="notice"><p>{words}</p>{text_button("Pick another model", move || panels.open(Panel::Models))}</div> }.into_any(),
        false => view! { <p class="hint">{words}</p> }.into_any(),
    }
}

fn wish() -> AnyView {
    let (client, composer) = (expect_context::<Client>(), expect_context::<ComposerHandle>());
    let held = move || {
        PictureWish::among(&client.attached(composer.chat.read().as_ref()))
            .ok()
            .flatten()
            .unwrap_or_default()
    };
    let set = move |wish: Option<PictureWish>| {
        let chat = composer.chat.get_untracked();
        client.detach(chat.as_ref(), &PictureWish::is);
        client.attach(chat, wish.iter().map(|wish| wish.part()).collect());
    };
    let select = move |label,
                       names: [&'static str; 4],
                       chosen: fn(PictureWish) -> usize,
                       choose: fn(&mut PictureWish, usize)| {
        let change = move |event| {
            let mut wish = untrack(held);
            choose(
                &mut wish,
                names.iter().position(|name| *name == event_target_value(&event)).unwrap_or(0),
            );
            set(Some(wish));
        };
        let option = move |name| view! { <option prop:selected=move || names[chosen(held())] == name>{name}</option> };
        view! { <select class="chip" aria-label=label on:change=change>{names.map(option)}</select> }
    };
    let off = move |_| {
        set(None);
        composer.focus();
    };
    view! {
        <button type="button" class="chip on" aria-label="Create no picture" on:click=off>{icon(LuImage)}"Picture"{icon(LuX)}</button>
        {select("Size", SHAPES.map(|(_, name)| name), |wish| wish.size as usize, |wish, at| wish.size = SHAPES[at].0)}
        {select("Quality", QUALITIES.map(|(_, name)| name), |wish| wish.quality as usize, |wish, at| wish.quality = QUALITIES[at].0)}
    }
    .into_any()
}
