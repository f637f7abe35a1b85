//! Checks what users and models write against the site's rules, and lists what it catches.

mod gate;
mod terms;

pub use gate::Gate;
pub use terms::Terms;

use super::{
    App,
    site::Moderation,
    store::{Finding, failure},
    trace,
};
use crate::model::{Error, ErrorKind, Message, Result, Role, UserId, grouped};
use parking_lot::Mutex;
use std::{collections::BTreeSet, sync::Arc, time::Duration};

/// A message or a reply is waiting.
const PATIENCE: Duration = Duration::from_secs(10);
/// Well within what the providers take.
const PIECE_BYTES: usize = 16_000;
const PIECES_IN_A_CALL: usize = 16;
const EXCERPT_BYTES: usize = 2_000;

/// The terms that were last asked for, since preparing them takes time.
#[derive(Default)]
pub struct KnownTerms(Mutex<Option<Arc<Terms>>>);

impl KnownTerms {
    fn find(&self, written: &[String], text: &str) -> Result<Option<String>> {
        let known = self.0.lock().clone().filter(|terms| terms.written == written);
        let terms = known.map_or_else(|| Terms::new(written.into()).map(Arc::new), Ok)?;
        *self.0.lock() = Some(terms.clone());
        Ok(terms.find(text).map(str::to_owned))
    }
}

pub fn is_on(rules: &Moderation) -> bool {
    !rules.terms.is_empty() || rules.model.is_some()
}

/// Before they are stored, or a later turn would take them to the model after all. `context` is what a
/// program sends along with them.
pub async fn check_messages(
    app: &Arc<App>,
    user: &UserId,
    messages: &[&Message],
    context: &str,
) -> Result<()> {
    let (rules, mut all) = (&app.site.rules().moderation, String::new());
    for message in messages {
        if let Some(most) = rules.message_chars.filter(|_| message.role == Role::User)
            && message.texts().flat_map(str::chars).count() > most as usize
        {
            let most = grouped(most.into());
            return Err(Error::too_large(format!(
                "On this site a message may have {most} characters at most. Shorten it."
            )));
        }
        all.extend(message.texts().filter(|_| is_on(rules)).flat_map(|text| [text, "\n\n"]));
    }
    all += if is_on(rules) { context } else { "" };
    check(app, user, all, false).await.map(drop)
}

/// False if the provider could not be asked, and the site lets the text pass.
async fn check(app: &Arc<App>, user: &UserId, text: String, is_reply: bool) -> Result<bool> {
    if text.trim().is_empty() {
        return Ok(true);
    }
    let (rules, what) = (app.site.rules(), if is_reply { "reply" } else { "message" });
    let search = (app.clone(), rules.clone());
    let search = move || (search.0.terms.find(&search.1.moderation.terms, &text), text);
    let (term, text) = tokio::task::spawn_blocking(search).await.map_err(failure)?;
    let blocked = |why: &str| {
        let advice = if is_reply { "" } else { " Reword it." };
        Err(Error::new(
            ErrorKind::ContentFilter,
            format!("This site’s rules block this {what}: {why}.{advice}"),
        ))
    };
    let (reason, outcome) = match (term?, &rules.moderation.model) {
        // The user has not seen the reply's.
        (Some(term), _) if is_reply => {
            (format!("The term “{term}”"), blocked("it has a blocked term"))
        }
        (Some(term), _) => {
            (format!("The term “{term}”"), blocked(&format!("it has the term “{term}”")))
        }
        (None, None) => return Ok(true),
        (None, Some(model)) => match categories(app, model, &text).await {
            Ok(found) if found.is_empty() => return Ok(true),
            Ok(found) => {
                let found = Vec::from_iter(found).join(", ");
                (format!("Flagged for {found}"), blocked(&format!("it was flagged for {found}")))
            }
            Err(error) if rules.moderation.refuses_unchecked => {
                tracing::warn!("moderation is down: {:?}", error.kind);
                let words = format!(
                    "This {what} could not be checked, since the site’s moderation is down. Try again later."
                );
                return Err(Error::new(ErrorKind::Overloaded, words));
            }
            Err(error) => (format!("Not checked: {error}"), Ok(false)),
        },
    };
    let excerpt = rules
        .admins_read_since
        .map(|_| text[..text.floor_char_boundary(EXCERPT_BYTES)].trim().into());
    let finding = Finding { is_reply, blocked: outcome.is_err(), reason, excerpt };
    app.store.add_flag(user, &trace::current().unwrap_or_default(), &finding).await?;
    outcome
}

pub async fn categories(app: &App, model: &str, text: &str) -> Result<BTreeSet<String>> {
    let (mut rest, mut pieces) = (text, Vec::new());
    while !rest.is_empty() {
        let (piece, after) = rest.split_at(rest.floor_char_boundary(PIECE_BYTES));
        pieces.push(piece);
        rest = after;
    }
    let ask = async {
        let (route, mut found) = (app.connections.route(Some(model)).await?, BTreeSet::new());
        for pieces in pieces.chunks(PIECES_IN_A_CALL) {
            found.extend(route.provider.moderate(&route.model, pieces).await?);
        }
        Ok(found)
    };
    let slow = |_| Error::new(ErrorKind::Timeout, "The provider did not answer in time.");
    tokio::time::timeout(PATIENCE, ask).await.map_err(slow)?
}
