//! Keeps the local copy current: from the tab's stream, and by asking for what that does not bring.

use super::{
    database::{Records, Result},
    head::{Head, Step},
};
use crate::{
    api::copy,
    client::{Client, sync::unless_silent, worker},
    model::{self, Changes, ModelList},
};
use futures::{StreamExt, channel::mpsc};
use gloo_timers::future::TimeoutFuture;
use leptos::{logging, prelude::*, task::spawn_local};

/// Gathers the changes of a moment, and keeps the writing away from a reply's first token.
const PAUSE_MS: u32 = 300;
/// After the browser has refused, so that a full disk does not cost the same download over and over.
const REST_MS: u32 = 60_000;

pub fn start(client: Client) {
    let (mut sender, mut nudges) = mpsc::channel(0);
    let active = Memo::new(move |_| client.visible.get() && client.online.get());
    Effect::new(move || {
        client.copy.news.track();
        active.track();
        client.models.list.track();
        client.models.lineup.track();
        client.models.last_pick();
        // A full channel already holds a nudge.
        _ = sender.try_send(());
    });
    // At once, since a hidden page may never run again.
    let leave = move |active: &bool, _: Option<&bool>, _| {
        if !active {
            spawn_local(async move { crate::client::browser::report(write_news(client).await) });
        }
    };
    Effect::watch(move || active.get(), leave, false);
    spawn_local(async move {
        let mut checked = false;
        while nudges.next().await.is_some() {
            if let Err(error) = round(client, &mut checked).await {
                logging::warn!("the chats cannot be kept in this browser: {error:?}");
                client.storage_failed.set(true);
                TimeoutFuture::new(REST_MS).await;
            }
            client.copy.written.notify();
        }
    });
}

/// `checked` is whether the server has confirmed the copy's revision since the page was loaded.
async fn round(client: Client, checked: &mut bool) -> Result<()> {
    if *checked {
        TimeoutFuture::new(PAUSE_MS).await;
    }
    // What the stream brings during the writing is no gap: it is the next round's.
    let reached = client.store.revision();
    let (user, mut head) =
        (Some(client.account.read_value().id.clone()), write_news(client).await?);
    if let Some(since) = head.as_ref().map(|head| head.rev)
        && (since < reached || (since > client.store.revision() && !*checked))
    {
        head = match ask(client, copy::update_copy(user.clone(), since)).await {
            Some(Some(missed)) => {
                change(client, |head, writes| _ = head.apply(&missed, writes)).await?
            }
            Some(None) => None,
            None => return Ok(()),
        };
    }
    let anew = head.as_ref().is_none_or(Head::is_sparse);
    if anew {
        let Some(list) = ask(client, copy::start_copy(user.clone())).await else { return Ok(()) };
        head = Some(start_anew(client, &list).await?);
    }
    if anew || (!*checked && client.copy.heard.get_value()) {
        *checked = true;
        worker::allow_start_from_copy().await;
    }
    while let Some(wanted) = head.map(|head| head.wanted()).filter(|wanted| !wanted.is_empty()) {
        let Some(filling) = ask(client, copy::fill_copy(user.clone(), wanted)).await else { break };
        let mut went_on = false;
        head = change(client, |head, writes| went_on = head.fill(filling, writes))
            .await?
            .filter(|_| went_on);
    }
    Ok(())
}

/// Without an answer the round ends. The stream's return starts the next.
async fn ask<T>(client: Client, call: impl Future<Output = model::Result<T>>) -> Option<T> {
    if !client.online.get_untracked() {
        return None;
    }
    let answer =
        unless_silent(call).await?.inspect_err(|why| logging::warn!("the copy waits: {why}"));
    answer.ok().filter(|_| !client.leaving.get_value())
}

async fn start_anew(client: Client, list: &Changes) -> Result<Head> {
    let mut writes = Vec::new();
    let mut head = Head::new(client.account.get_value(), list, &mut writes);
    note_models(client, &mut head);
    Records::to_write().await?.commit(Some(&head), writes).await?;
    Ok(head)
}

/// Writes what the stream has brought, as far as that has no gap.
pub async fn write_news(client: Client) -> Result<Option<Head>> {
    change(client, |head, writes| {
        let news = std::mem::take(&mut *client.copy.news.write_untracked());
        // After a gap the head stays behind the store, which the next round sees.
        _ = news.iter().try_for_each(|changes| head.apply(changes, writes));
        head.keep_running(client.store.revision(), client.store.running_replies(), writes);
    })
    .await
}

/// Changes this account's copy, if there is one. Another account's is removed.
async fn change(
    client: Client,
    change: impl FnOnce(&mut Head, &mut Vec<Step>),
) -> Result<Option<Head>> {
    if client.leaving.get_value() {
        return Ok(None);
    }
    let (records, mut writes) = (Records::to_write().await?, Vec::new());
    let Some(mut head) = records.head().await? else { return Ok(None) };
    if head.account.id != client.account.read_value().id {
        return records.commit(None, vec![Step::RemoveAll]).await.map(|()| None);
    }
    change(&mut head, &mut writes);
    note_models(client, &mut head);
    records.commit(Some(&head), writes).await?;
    Ok(Some(head))
}

fn note_models(client: Client, head: &mut Head) {
    head.account = client.account.get_value();
    head.lineup = client.models.lineup.get_untracked();
    match client.models.list.get_untracked() {
        Some(list) if !list.models.is_empty() => head.models = list.models,
        None if !head.models.is_empty() => {
            let (models, lineup) = (head.models.clone(), head.lineup.clone());
            client.models.list.set(Some(ModelList { models, lineup, ..ModelList::default() }));
        }
        _ => {}
    }
    head.picked_model = untrack(|| client.models.last_pick());
}
