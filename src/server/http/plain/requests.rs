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
    server::store::StoredRequest,
};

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
            Cell::Link(inspect::link(&one.id)),
            Cell::Figure(visit.time(one.at)),
            Cell::Figure(if one.email.is_empty() { GONE.into() } else { one.email.clone() }),
            Cell::Figure(one.model.clone()),
            Cell::Noted(
                ending(one).into(),
                one.error
                    .as_ref()
                    .map(|error| format!("{:.120}", error.message))
                    .unwrap_or_default(),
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
    let head = vec!["Request", "Time", "User", "Model", "Ending"];
    let blocks = vec![
        Form::new("", "Find", fields).into(),
        Block::Table(Table {
            name: "Requests",
            head,
            rows: all.iter().map(row).collect(),
            empty: "No request was found.",
        }),
        Block::Buttons(Vec::from_iter(more)),
    ];
    Ok(Page::new("Requests", blocks).into())
}
