//! Everyone's latest replies, as the way into the inspector.

use super::{
    inspect::{self, ending},
    people::ROWS_IN_A_PAGE,
    usage::GONE,
    visit::{Then, Visit},
};
use crate::{
    model::{
        Result,
        plain::{Block, Cell, Control, Field, Form, Link, Page, Table},
    },
    server::{store::StoredRequest, trace::Refused},
};
use std::collections::HashMap;

const REFUSALS_SHOWN: usize = 30;

fn short(words: &str) -> String {
    if words.chars().nth(120).is_some() { format!("{words:.120}…") } else { words.into() }
}

async fn refused(visit @ Visit { app, query, .. }: &Visit) -> Result<Block> {
    let people = app.store.people(query.get("email"), "", i32::MAX as usize).await?;
    let emails = HashMap::<_, _>::from_iter(
        people.into_iter().map(|person| (person.account.id, person.account.email)),
    );
    let row = |one: Refused| {
        let email = emails.get(one.user.as_ref()?)?.clone();
        let link = Link { label: "Refused".into(), ..inspect::link(&one.id) };
        Some(vec![
            Cell::Link(link),
            Cell::Noted(email, visit.time(one.at)),
            Cell::Noted(String::new(), short(one.public_words())),
        ])
    };
    let rows =
        app.refusals.of_messages().into_iter().filter_map(row).take(REFUSALS_SHOWN).collect();
    Ok(Block::Table(Table {
        name: "Refused",
        head: vec!["Ending", "User", "Why"],
        rows,
        empty: "None since Natter last started.",
    }))
}

pub async fn show(visit @ Visit { app, query, .. }: &Visit) -> Result<Then> {
    // People paste the word before the id too.
    if let Some(id) = query.get("id").split_whitespace().next_back() {
        return Ok(Then::Go(inspect::link(&id.to_lowercase()).to));
    }
    let before = query.get("before").parse().unwrap_or(i64::MAX);
    let all = app
        .store
        .requests(&query.get("email").to_lowercase(), query.get("status"), before, ROWS_IN_A_PAGE)
        .await?;
    let row = |one: &StoredRequest| {
        vec![
            Cell::Link(Link { label: ending(one).into(), ..inspect::link(&one.id) }),
            Cell::Noted(
                if one.email.is_empty() { GONE.into() } else { one.email.clone() },
                visit.time(one.at),
            ),
            Cell::Noted(
                one.model.clone(),
                one.error.as_ref().map(|error| short(&error.message)).unwrap_or_default(),
            ),
        ]
    };
    let endings = [("", "Any"), ("failed", "Failed"), ("stopped", "Stopped"), ("done", "Done")]
        .map(|(value, label)| (value.into(), label.into()));
    let fields = vec![
        Field::new(Control::Line, "Request id", "id"),
        Field::new(Control::Line, "User’s address", "email").with([query.get("email")]),
        Field::new(Control::Select(endings.into()), "Ending", "status").with([query.get("status")]),
    ];
    let more = all.get(ROWS_IN_A_PAGE - 1).map(|last| {
        Link::new("Older", visit.address_with(&[("before", &(last.at + 1).to_string())]))
    });
    let head = vec!["Ending", "User", "Model"];
    let blocks = vec![
        Form::new("", "Find", fields).into(),
        Block::Table(Table {
            name: "Requests",
            head,
            rows: all.iter().map(row).collect(),
            empty: "No request was found.",
        }),
        Block::Buttons(Vec::from_iter(more)),
        visit.zone(),
        Block::Heading("Refused before a reply began".into()),
        refused(visit).await?,
    ];
    Ok(Page::new("Requests", blocks).into())
}
