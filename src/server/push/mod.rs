//! Web Push: tells a user's devices of a reply that has ended while nobody was looking.

mod note;
mod wire;

use super::{
    App,
    accounts::Login,
    outbound,
    secrets::Vault,
    store::{failure, now},
};
use crate::model::{Error, ErrorKind, Event, Message, PushSubscription, Result, UserId, limits};
use note::Note;
use parking_lot::Mutex;
use reqwest::{StatusCode, Url};
use std::{collections::HashMap, time::Duration};
use tokio::time::{Instant, sleep};
use wire::ServerKey;

const KEY_SETTING: &str = "push_key";
/// How long a tab has to say that somebody is looking.
const ROLL_CALL: Duration = Duration::from_secs(3);
/// How long a push service keeps a message for a device that is off.
const KEPT_SECONDS: u32 = 24 * 60 * 60;

pub struct Push {
    vault: Vault,
    last_look: Mutex<HashMap<UserId, Instant>>,
}

impl Push {
    pub fn new(vault: Vault) -> Self {
        Self { vault, last_look: Mutex::default() }
    }

    /// Answers a roll call. An open stream would prove nothing: a phone's may be dead for minutes.
    pub fn note_look(&self, user: UserId) {
        self.last_look.lock().insert(user, Instant::now());
    }
}

/// What a browser subscribes with.
pub async fn public_key(app: &App) -> Result<String> {
    key(app).await.map(|key| key.public())
}

/// Made on first use, and anew if the server's secret key has changed.
async fn key(app: &App) -> Result<ServerKey> {
    let open = |sealed: &String| app.push.vault.open(sealed, KEY_SETTING);
    let mut text = app.store.setting(KEY_SETTING).await?.as_ref().and_then(open);
    if text.is_none() {
        let new = app.push.vault.seal(&ServerKey::generate().map_err(failure)?, KEY_SETTING);
        let unless_made =
            |kept: Option<String>| Ok(kept.filter(|kept| open(kept).is_some()).unwrap_or(new));
        text = open(&app.store.change_setting(KEY_SETTING, unless_made).await?);
    }
    ServerKey::read(&text.unwrap_or_default()).map_err(failure)
}

/// Keeps the subscription only if a first notification gets through, so that a fault shows at once.
pub async fn subscribe(app: &App, login: &Login, subscription: &PushSubscription) -> Result<()> {
    let size =
        subscription.endpoint.len() + subscription.keys.p256dh.len() + subscription.keys.auth.len();
    if size > limits::PUSH_ENDPOINT_BYTES {
        let most = limits::PUSH_ENDPOINT_BYTES / 1000;
        return Err(Error::too_large(format!("A push subscription may have {most} KB at most.")));
    }
    match send(app, subscription, &Note::trial()).await? {
        true => app.store.save_subscription(&login.device(), Some(subscription)).await,
        false => Err(Error::invalid("The push service does not know this browser. Try again.")),
    }
}

/// For a reply that has just ended, or waits for an approval.
pub async fn announce(app: &App, user: &UserId, reply: &Message) {
    if let Err(error) = try_announcing(app, user, reply).await {
        tracing::warn!("a notification was not sent: {error}");
    }
}

async fn try_announcing(app: &App, user: &UserId, reply: &Message) -> Result<()> {
    if app.store.subscriptions(user).await?.is_empty() {
        return Ok(());
    }
    let asked = Instant::now();
    app.bus.publish(user, Event::RollCall);
    sleep(ROLL_CALL).await;
    if app.push.last_look.lock().get(user).is_some_and(|look| *look >= asked) {
        return Ok(());
    }
    let Some(note) = unread(app, user, reply).await? else { return Ok(()) };
    let notify = async |(device, subscription): (String, PushSubscription)| match send(
        app,
        &subscription,
        &note,
    )
    .await?
    {
        true => Ok(()),
        false => app.store.save_subscription(&device, None).await,
    };
    let subscriptions = app.store.subscriptions(user).await?;
    futures::future::join_all(subscriptions.into_iter().map(notify)).await.into_iter().collect()
}

/// Of several answers side by side, or of a queue's, only the chat's last counts.
async fn unread(app: &App, user: &UserId, reply: &Message) -> Result<Option<Note>> {
    let mut view = app.store.view(user).await?;
    let is_news = |chat: &crate::model::Chat| chat.unread && chat.leaf.as_ref() == Some(&reply.id);
    let chat = view.find_chat(&reply.chat).await?.filter(is_news);
    let reply = view.find_message(&reply.chat, &reply.id).await?;
    Ok(chat.zip(reply).and_then(|(chat, reply)| Note::about(&chat, &reply)))
}

/// False if the subscription has ended.
async fn send(app: &App, subscription: &PushSubscription, note: &Note) -> Result<bool> {
    let malformed = || Error::invalid("This is not a push subscription.");
    let url = Url::parse(&subscription.endpoint).map_err(|_| malformed())?;
    let content = serde_json::to_vec(note).map_err(failure)?;
    let body = wire::encrypt(subscription, &content).map_err(|_| malformed())?;
    outbound::check_https(&app.config, &url)?;
    let client = outbound::client_for(&app.config, &url).await?;
    // Apple refuses a token without a contact that looks real.
    let own = app.config.public_url.as_ref().filter(|url| url.scheme() == "https");
    let contact = own.map_or("mailto:natter@example.com", Url::as_str);
    let origin = url.origin().ascii_serialization();
    let authorization = key(app).await?.authorization(&origin, contact, now() / 1000);
    let request = client
        .post(url)
        .header("authorization", authorization.map_err(failure)?)
        .header("content-encoding", "aes128gcm")
        .header("content-type", "application/octet-stream")
        .header("ttl", KEPT_SECONDS)
        .header("urgency", "high");
    let failed =
        |why| Error::new(ErrorKind::Network, format!("The push service at {origin} {why}."));
    let answer = request.body(body).send().await;
    match answer.map_err(|_| failed("cannot be reached from the server".into()))?.status() {
        StatusCode::NOT_FOUND | StatusCode::GONE => Ok(false),
        status if status.is_success() => Ok(true),
        status => Err(failed(format!("answered with {status}"))),
    }
}
