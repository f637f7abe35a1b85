//! The inspector: one request's timeline, for its own user and for admins.

use super::{
    usage::GONE,
    visit::{Done, Visit, address},
};
use crate::{
    model::{
        Error, Message, Money, Result, Role, grouped,
        plain::{Block, Cell, Form, Link, Page, Table},
    },
    server::{
        store::{Act, ActKind, CallState, Context, Entry, Purpose, StoredRequest},
        tools::clipped,
        trace::Refused,
    },
};

const MESSAGES_SHOWN: usize = 20;
const BYTES_SHOWN: usize = 20_000;

pub fn link(id: &str) -> Link {
    Link::new(id, address("/inspect", &[("id", id)]))
}

pub fn ending(request: &StoredRequest) -> &'static str {
    match request.status.as_str() {
        "done" => "Done",
        "failed" => "Failed",
        "stopped" => "Stopped",
        "waiting" => "Waited for an approval or a result",
        "interrupted" => "Interrupted",
        _ => "Running, or cut off by a crash",
    }
}

fn milliseconds(ms: Option<i64>) -> String {
    ms.map_or("–".into(), |ms| format!("{} ms", grouped(ms.max(0) as u64)))
}

fn page(visit: &Visit, id: &str, blocks: Vec<Block>) -> Page {
    let back = visit
        .account()
        .is_ok_and(|account| account.admin)
        .then(|| Link::new("Requests", "/admin/requests"));
    Page { back, ..Page::new(format!("Request {id}"), blocks) }
}

/// By its id, or as the last run of one of the visitor's replies.
async fn find(visit @ Visit { app, query, .. }: &Visit) -> Result<Option<StoredRequest>> {
    let account = visit.account()?;
    let found = match (query.get("chat").parse(), query.get("reply").parse()) {
        (Ok(chat), Ok(reply)) => app.store.requests_of(&account.id, &chat, &reply).await?.pop(),
        _ => app.store.request(query.get("id")).await?,
    };
    Ok(found.filter(|request| request.user == account.id || account.admin))
}

pub async fn show(visit: &Visit) -> Result<Page> {
    let account = visit.account()?;
    let Some(request) = find(visit).await? else {
        let refused = visit.app.refusals.find(visit.query.get("id"));
        let gone = Error {
            message: "Nothing is known of this request. It may be too old, or someone else’s."
                .into(),
            ..Error::not_found("request")
        };
        return refusal(
            visit,
            refused
                .filter(|one| account.admin || one.user.as_ref() == Some(&account.id))
                .ok_or(gone)?,
        )
        .await;
    };
    let mut page = timeline(visit, &request).await?;
    page.blocks.push(Block::Heading("Words".into()));
    if request.user == account.id {
        page.back = Some(Link::new("Back to the chat", format!("/c/{}", request.chat)));
        page.blocks.extend(words(visit, &request, 0).await?);
    } else if readable_since(visit, &request).is_some() {
        page.blocks.push(Block::Text("Reading them goes into the audit log.".into()));
        page.blocks.push(Form::new("read", "Show the words", Vec::new()).into());
    } else {
        page.blocks.push(Block::Hint(
            "Admins can read only what is written while the site tells its users so.".into(),
        ));
    }
    Ok(page)
}

fn readable_since(visit: &Visit, request: &StoredRequest) -> Option<i64> {
    visit
        .app
        .site
        .rules()
        .admins_read_since
        .filter(|since| *since <= request.at && !request.email.is_empty())
}

pub async fn act(visit: &Visit) -> Result<Done> {
    let request = find(visit).await?.ok_or_else(|| Error::not_found("request"))?;
    let since = readable_since(visit, &request)
        .filter(|_| visit.account().is_ok_and(|account| account.admin));
    let since =
        since.ok_or_else(|| Error::forbidden("This site does not let admins read this."))?;
    visit
        .app
        .store
        .audit(
            visit.actor(),
            ActKind::Admin,
            &format!("Read the words of request {}", request.id),
            &request.email,
        )
        .await?;
    let mut page = timeline(visit, &request).await?;
    page.blocks.push(Block::Heading("Words".into()));
    page.blocks.extend(words(visit, &request, since).await?);
    Ok(Done::default().then(page))
}

/// From the chat itself, so that what is deleted stays so. Instructions are never among them.
async fn words(visit: &Visit, request: &StoredRequest, since: i64) -> Result<Vec<Block>> {
    let mut branch =
        visit.app.store.view(&request.user).await?.branch(&request.chat, &request.reply).await?;
    branch.retain(|message| message.role != Role::System && message.created_at >= since);
    let quote = |message: &Message| {
        let files = message
            .parts
            .iter()
            .filter_map(|part| part.file_name())
            .map(|name| format!("[{name}]\n"));
        let who = if message.role == Role::User { "User" } else { "Model" };
        Block::Quote(who.into(), files.collect::<String>() + &clipped(message.text(), BYTES_SHOWN))
    };
    let shown = branch[branch.len().saturating_sub(MESSAGES_SHOWN)..]
        .iter()
        .filter(|message| !message.parts.is_empty());
    let mut blocks = Vec::from_iter(shown.map(quote));
    blocks.extend(blocks.is_empty().then(|| {
        Block::Hint(
            "The reply has been deleted, or went through the gateway, which keeps none.".into(),
        )
    }));
    Ok(blocks)
}

async fn refusal(visit: &Visit, refused: Refused) -> Result<Page> {
    let email = match &refused.user {
        Some(user) => {
            visit.app.store.person(user).await.map_or(GONE.into(), |person| person.account.email)
        }
        None => "Not signed in".into(),
    };
    let is_own = refused.user.as_ref() == Some(&visit.account()?.id);
    let words = if is_own { &refused.error.message } else { refused.public_words() }.to_owned();
    let facts = [
        ("Time", visit.time(refused.at)),
        ("User", email),
        ("Route", refused.route),
        ("Status", refused.status.to_string()),
    ];
    let blocks = vec![
        Block::Text("Natter refused this request, and no reply was started.".into()),
        Block::Facts(facts.map(|(name, value)| (name.into(), value)).into()),
        Block::Quote(format!("Error: {}", refused.error.kind.as_str()), words),
        Block::Hint("The server’s log has this id on each line about it.".into()),
    ];
    Ok(page(visit, &refused.id, blocks))
}

async fn timeline(visit @ Visit { app, .. }: &Visit, request: &StoredRequest) -> Result<Page> {
    let (entries, runs) = (
        app.store.entries_of(&request.id).await?,
        app.store.requests_of(&request.user, &request.chat, &request.reply).await?,
    );
    let end = runs.iter().map(|run| run.at).find(|at| *at > request.at).unwrap_or(i64::MAX);
    let settled = || entries.iter().filter(|entry| entry.state != CallState::Reserved);
    let cost =
        settled().map(|entry| entry.cost).try_fold(Money(0), |sum, cost| Some(sum.plus(cost?)));
    let facts = [
        ("Ending", ending(request).into()),
        ("Time", visit.time(request.at)),
        ("User", if request.email.is_empty() { GONE.into() } else { request.email.clone() }),
        ("Model", request.model.clone()),
        ("First token", milliseconds(request.first_token_ms)),
        ("Took", milliseconds(request.ms)),
        ("Cost", cost.map_or("Unknown".into(), |cost| cost.to_string())),
    ];
    let mut blocks = vec![Block::Facts(facts.map(|(name, value)| (name.into(), value)).into())];
    blocks.extend(request.error.iter().map(|error| {
        Block::Quote(format!("Error: {}", error.kind.as_str()), error.message.clone())
    }));

    let (mut steps, mut last_try) = (Vec::new(), None);
    for entry in &entries {
        steps.push((entry.at, call_step(entry, last_try)));
        last_try = Some(entry).filter(|entry| entry.purpose == Purpose::Reply).or(last_try);
    }
    steps.extend(
        app.store.calls_of(request, end).await?.into_iter().map(|call| (call.at, tool_step(call))),
    );
    steps.sort_by_key(|step| step.0);
    let row = |(at, cells): (i64, Vec<Cell>)| {
        [Cell::Figure(milliseconds(Some(at - request.at)))].into_iter().chain(cells).collect()
    };
    let head = vec!["After", "Step", "Outcome", "Took", "Tokens", "Cost"];
    blocks.extend([
        Block::Heading("Timeline".into()),
        Block::Table(Table {
            name: "Timeline",
            head,
            rows: steps.into_iter().map(row).collect(),
            empty: "No model was called.",
        }),
    ]);
    if let Some(context) = entries.iter().rev().find_map(|entry| entry.note.context.as_ref()) {
        blocks.extend([Block::Heading("What the model got".into()), context_facts(context)]);
    }
    if runs.len() > 1 && !request.email.is_empty() {
        let run = |(run, number): (&StoredRequest, u32)| Link {
            label: format!("Run {number}"),
            current: run.id == request.id,
            ..link(&run.id)
        };
        blocks.insert(0, Block::Tabs(runs.iter().zip(1..).map(run).collect()));
    }
    Ok(page(visit, &request.id, blocks))
}

fn call_step(entry: &Entry, last_try: Option<&Entry>) -> Vec<Cell> {
    let step = match (entry.purpose, last_try.filter(|last| last.note.error.is_some())) {
        (Purpose::Reply, Some(failed)) if failed.model == entry.model => "Retry".into(),
        (Purpose::Reply, Some(_)) => "Fallback".into(),
        (purpose, _) => purpose.as_str()[..1].to_uppercase() + &purpose.as_str()[1..],
    };
    let outcome = match (&entry.note.error, entry.note.first_token_ms) {
        _ if entry.state == CallState::Reserved => Cell::Text("Under way".into()),
        (Some(error), _) => {
            Cell::Noted(format!("Failed: {}", error.kind.as_str()), error.message.clone())
        }
        _ if entry.note.ms.is_none() => Cell::Text("Cut off".into()),
        (None, Some(ms)) if entry.purpose == Purpose::Reply => Cell::Noted(
            if entry.note.cut_short { "Stopped" } else { "Answered" }.into(),
            format!("First token after {}", milliseconds(Some(ms.into()))),
        ),
        (None, None) if entry.purpose == Purpose::Reply && entry.state == CallState::Estimate => {
            Cell::Text("Stopped".into())
        }
        (None, _) => Cell::Text("Answered".into()),
    };
    let tokens =
        format!("{} in, {} out", grouped(entry.input.into()), grouped(entry.output.into()));
    let remark = match entry.state {
        CallState::Reserved => " (reserved)",
        CallState::Estimate if entry.amount().tokens > 0 => " (estimate)",
        _ => "",
    };
    let cost = entry.cost.map_or("Unknown".into(), |cost| cost.to_string())
        + if entry.own_key { " (own key)" } else { "" };
    vec![
        Cell::Noted(step, entry.model.clone()),
        outcome,
        Cell::Figure(milliseconds(entry.note.ms.map(i64::from))),
        Cell::Figure(tokens + remark),
        Cell::Figure(cost),
    ]
}

fn tool_step(call: Act) -> Vec<Cell> {
    let (took, blank) = (Cell::Figure(milliseconds(call.ms)), || Cell::Figure(String::new()));
    let step = Cell::Noted("Tool".into(), call.subject.trim_start_matches('/').into());
    vec![step, Cell::Text(Act { ms: None, ..call }.outcome_of_call()), took, blank(), blank()]
}

fn context_facts(context: &Context) -> Block {
    let earlier = if context.summarized { "Sent as a summary" } else { "Left out" };
    let counts = [
        ("Messages", context.messages),
        (earlier, context.left_out),
        ("Pictures and recordings", context.files),
        ("Passages", context.passages),
        ("Memories", context.memories),
        ("Tools", context.tools),
        ("Tokens of instructions", context.instruction_tokens as usize),
        ("Cap on the answer", context.output_cap.unwrap_or(0) as usize),
    ];
    Block::Facts(
        counts
            .into_iter()
            .filter(|fact| fact.1 > 0)
            .map(|(name, count)| (name.into(), grouped(count as u64)))
            .collect(),
    )
}
