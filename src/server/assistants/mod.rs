//! Making, sharing and going back on assistants. Only its owner can read one's instructions.

mod built_in;

use super::{
    App, calendar,
    secrets::{digest, random_bytes},
    store::{View, failure},
};
use crate::model::{
    Assistant, AssistantCard, AssistantId, Error, Result, SavedAssistant, UserId, Version, limits,
};
use similar::{ChangeTag, TextDiff};
use std::time::Duration;

/// The user's own, those that others share, and Natter's. With `one`, only that.
pub async fn cards(view: &mut View, one: Option<&AssistantId>) -> Result<Vec<AssistantCard>> {
    let mut all = view.assistant_cards(one).await?;
    all.sort_by_cached_key(|card| {
        (card.owner.is_some(), card.name.to_lowercase(), card.id.clone())
    });
    let shipped = built_in::all().filter(|(id, _)| one.is_none_or(|one| one == id));
    all.extend(
        shipped.map(|(id, assistant)| AssistantCard { built_in: true, ..assistant.card(id) }),
    );
    Ok(all)
}

/// For a reply: the newest version, or the one named. With its number.
pub async fn find(
    view: &mut View,
    id: &AssistantId,
    version: Option<u32>,
) -> Result<Option<(Assistant, u32)>> {
    match built_in::find(id) {
        Some(assistant) => Ok(Some((assistant, built_in::VERSION))),
        None => view.find_assistant(id, version).await,
    }
}

/// With whether it is shared.
async fn own(
    view: &mut View,
    id: &AssistantId,
    version: Option<u32>,
) -> Result<(Assistant, u32, bool)> {
    let card =
        view.assistant_cards(Some(id)).await?.pop().ok_or_else(|| Error::not_found("assistant"))?;
    if card.owner.is_some() {
        return Err(Error::forbidden("Only its owner can open or change an assistant."));
    }
    let (assistant, number) =
        view.find_assistant(id, version).await?.ok_or_else(|| Error::not_found("version"))?;
    Ok((assistant, number, card.shared))
}

/// One of Natter's own comes without versions, to be copied.
pub async fn load(app: &App, user: &UserId, id: &AssistantId) -> Result<SavedAssistant> {
    if let Some(assistant) = built_in::find(id) {
        return Ok(SavedAssistant { assistant, ..SavedAssistant::default() });
    }
    let mut view = app.store.view(user).await?;
    let ((assistant, _, shared), zone) =
        (own(&mut view, id, None).await?, view.clock().await?.minutes_ahead_of_utc);
    let version = |(number, time)| Version {
        number: number as u32,
        saved: calendar::written(time, zone, calendar::SHORT),
    };
    Ok(SavedAssistant {
        assistant,
        shared,
        versions: view.assistant_versions(id).await?.into_iter().map(version).collect(),
    })
}

/// Which assistant is saved.
pub enum Target {
    /// If it exists, it was made by an earlier try, and stays as it is.
    New(AssistantId),
    /// With the version that the user began from.
    Known { id: AssistantId, seen: Option<u32> },
}

impl Target {
    /// Without an id, a new one.
    pub fn of(id: Option<AssistantId>, seen: Option<u32>) -> Self {
        id.map_or_else(
            || Self::New(AssistantId::from_bytes(random_bytes())),
            |id| Self::Known { id, seen },
        )
    }
}

/// Ids are the whole site's, so none is of a user's own choosing: it could be one that others' chats name.
pub fn id_for(user: &UserId, key: &str) -> Result<AssistantId> {
    digest(&format!("assistant {user} {key}")).parse()
}

pub async fn check_room(view: &mut View) -> Result<()> {
    let (all, most) = (view.assistant_cards(None).await?, limits::ASSISTANTS);
    match all.iter().filter(|card| card.owner.is_none()).count() >= most {
        true => Err(Error::too_large(format!("You can have {most} assistants at most."))),
        false => Ok(()),
    }
}

pub async fn save(
    app: &App,
    user: &UserId,
    target: Target,
    new: Assistant,
    shared: bool,
) -> Result<AssistantId> {
    let new = new.checked()?;
    for model in new.model.iter().chain(&new.model_after_tools) {
        app.connections.route(Some(model)).await?;
    }
    let mut edit = app.store.edit(user).await?;
    let (version, id) = match target {
        Target::Known { id, seen } => match own(&mut edit, &id, None).await? {
            (old, version, _) if old == new => (version, id),
            (old, version, _) if seen.is_some_and(|seen| seen != version) => {
                return Err(Error::stale(
                    "This assistant was changed on another device meanwhile.",
                    old.settings.instructions,
                ));
            }
            (_, version, _) => (version + 1, id),
        },
        Target::New(id) => match edit.find_assistant(&id, None).await? {
            Some(_) => return Ok(id),
            None => check_room(&mut edit).await.map(|()| (1, id))?,
        },
    };
    if version > limits::ASSISTANT_VERSIONS {
        return Err(Error::too_large(format!(
            "An assistant may have {} versions at most. Make a copy of it.",
            limits::ASSISTANT_VERSIONS
        )));
    }
    let mut private = edit.collections().await?.into_iter().filter(|one| !one.shared);
    if let Some(one) = private.find(|one| shared && new.settings.collections.contains(&one.id)) {
        return Err(Error::invalid(format!(
            "Others cannot search “{}”. Share that collection too, or take it out.",
            one.name
        )));
    }
    edit.save_assistant(&id, &new, version, shared).await?;
    app.commit(edit).await.map(|_| id)
}

/// Saves an old version as a new one, so that none is lost.
pub async fn restore(app: &App, user: &UserId, id: AssistantId, version: u32) -> Result<()> {
    let (old, _, shared) = own(&mut app.store.view(user).await?, &id, Some(version)).await?;
    save(app, user, Target::Known { id, seen: None }, old, shared).await.map(drop)
}

/// What a version has changed: lines that begin with `+`, `-` or a space, and `…` for those left out.
pub async fn changes(
    app: &App,
    user: &UserId,
    id: &AssistantId,
    version: u32,
) -> Result<Vec<String>> {
    let mut view = app.store.view(user).await?;
    let collections = view.collections().await?;
    let words = |(assistant, ..): (Assistant, u32, bool)| {
        let used =
            collections.iter().filter(|one| assistant.settings.collections.contains(&one.id));
        assistant.in_words(&Vec::from_iter(used.map(|one| one.name.clone())))
    };
    let after = words(own(&mut view, id, Some(version)).await?);
    let before = if version > 1 {
        words(own(&mut view, id, Some(version - 1)).await?)
    } else {
        String::new()
    };
    drop(view);
    tokio::task::spawn_blocking(move || diff(&before, &after)).await.map_err(failure)
}

fn diff(before: &str, after: &str) -> Vec<String> {
    let (diff, mut lines) = (
        TextDiff::configure().timeout(Duration::from_secs(1)).diff_lines(before, after),
        Vec::new(),
    );
    for group in diff.grouped_ops(2) {
        lines.extend((!lines.is_empty()).then(|| "…".to_owned()));
        for change in group.iter().flat_map(|op| diff.iter_changes(op)) {
            let sign = match change.tag() {
                ChangeTag::Delete => '-',
                ChangeTag::Insert => '+',
                ChangeTag::Equal => ' ',
            };
            lines.push(format!("{sign} {}", change.value().trim_end()));
        }
    }
    lines
}

pub async fn delete(app: &App, user: &UserId, id: &AssistantId) -> Result<()> {
    let mut edit = app.store.edit(user).await?;
    own(&mut edit, id, None).await?;
    edit.delete_assistant(id).await?;
    app.commit(edit).await.map(drop)
}
