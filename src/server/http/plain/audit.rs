//! The audit log.

use super::{
    people::ROWS_IN_A_PAGE,
    spreadsheet,
    visit::{Visit, address},
};
use crate::{
    model::{
        Result,
        plain::{Block, Cell, Control, Field, Form, Link, Page, Table},
    },
    server::{
        calendar,
        store::{Act, ActFilter},
    },
};
use axum::response::Response;

const ROWS_IN_A_FILE: usize = 100_000;
const KINDS: [(&str, &str); 6] = [
    ("", "Any"),
    ("sign_in", "Sign-ins"),
    ("account", "Own accounts"),
    ("admin", "Admins’ acts"),
    ("share", "Shares"),
    ("tool_call", "Tool calls"),
];

async fn acts(Visit { app, query, .. }: &Visit, count: usize) -> Result<Vec<Act>> {
    let (email, before) =
        (query.get("email").to_lowercase(), query.get("before").parse().unwrap_or(i64::MAX));
    app.store.acts(ActFilter { kind: query.get("kind"), email: &email, before }, count).await
}

pub async fn show(visit @ Visit { query, .. }: &Visit) -> Result<Page> {
    let all = acts(visit, ROWS_IN_A_PAGE).await?;
    let mut buttons = Vec::from_iter(all.get(ROWS_IN_A_PAGE - 1).map(|last| {
        Link::new("Older", visit.address_with(&[("before", &(last.at + 1).to_string())]))
    }));
    buttons.push(Link::new(
        "Download CSV",
        address("/admin/audit.csv", &Vec::from_iter(query.pairs())),
    ));
    let row = |act: Act| {
        let (what, from) = match act.kind == "tool_call" {
            true => (Cell::Noted("Called a tool".into(), act.outcome_of_call()), String::new()),
            false => (Cell::Text(act.outcome), act.place),
        };
        let who = if act.email.is_empty() { "–".into() } else { act.email };
        let about = Cell::Text(act.subject.trim_start_matches('/').into());
        vec![what, Cell::Noted(who, visit.time(act.at)), about, Cell::Figure(from)]
    };
    let fields = vec![
        Field::new(Control::Line, "User’s address", "email").with([query.get("email")]),
        Field::new(
            Control::Select(KINDS.map(|(value, label)| (value.into(), label.into())).into()),
            "Kind",
            "kind",
        )
        .with([query.get("kind")]),
    ];
    let head = vec!["What", "Who", "About", "From"];
    let blocks = vec![
        Form::new("", "Find", fields).into(),
        Block::Table(Table {
            name: "Audit log",
            head,
            rows: all.into_iter().map(row).collect(),
            empty: "Nothing was found.",
        }),
        Block::Buttons(buttons),
        visit.zone(),
    ];
    Ok(Page::new("Audit log", blocks))
}

pub async fn export(visit: &Visit) -> Result<Response> {
    let row = |act: Act| {
        vec![
            calendar::written(act.at, 0, "%Y-%m-%dT%H:%M:%SZ"),
            act.email,
            act.kind,
            act.outcome,
            act.subject,
            act.place,
            act.consent,
        ]
    };
    let rows = acts(visit, ROWS_IN_A_FILE).await?.into_iter().map(row).collect();
    spreadsheet::file(
        "natter-audit.csv",
        &["time", "who", "kind", "what", "about", "where", "consent"],
        rows,
    )
    .await
}
