//! A user's API tokens.

use super::{
    account::{check_proof, proof_field},
    visit::{Done, Visit, unknown_act},
};
use crate::{
    model::{
        Error, Result, clean_name,
        plain::{Block, Cell, Control, Field, Form, Link, Page, Table},
    },
    server::{
        accounts::{Scope, token_id},
        store::{Token, now},
    },
};

const LIFETIMES: [(&str, &str); 5] = [
    ("7", "In a week"),
    ("30", "In 30 days"),
    ("90", "In 90 days"),
    ("365", "In a year"),
    ("", "Never"),
];

fn row(visit: &Visit, token: Token) -> Vec<Cell> {
    let revoke = Form::new("revoke", "Revoke", vec![Field::hidden("id", token_id(&token))]);
    let scopes = token.scopes.map_or("All scopes".into(), |all| all.join(", "));
    let expiry = match token.expires_at {
        Some(time) if time <= now() => "Expired".into(),
        time => time.map_or("Never".into(), |time| visit.time(time)),
    };
    let used = token.used_at.map_or("Never".into(), |time| visit.time(time));
    vec![
        Cell::Noted(token.name, scopes),
        Cell::Figure(expiry),
        Cell::Figure(used),
        Cell::Form(revoke),
    ]
}

pub async fn show(visit @ Visit { app, .. }: &Visit) -> Result<Page> {
    let person = app.store.person(&visit.account()?.id).await?;
    let rows = app
        .store
        .tokens(&person.account.id)
        .await?
        .into_iter()
        .map(|token| row(visit, token))
        .collect();
    let offered =
        Scope::ALL.iter().filter(|scope| **scope != Scope::METRICS || person.account.admin);
    let choices = offered
        .map(|scope| (scope.name.into(), format!("{} ({})", scope.about, scope.name)))
        .collect();
    let lifetimes = LIFETIMES.map(|(days, label)| (days.into(), label.into())).into();
    let mut fields = vec![
        Field::new(Control::Line, "Name", "name")
            .required(true)
            .hint("Such as the program that will use it.")
            .short(),
        Field::new(Control::Select(lifetimes), "Expires", "days").with(["90"]).short(),
        Field::new(Control::Checks(choices), "What it may do", "scopes")
            .with([Scope::READ_CHATS.name, Scope::WRITE_CHATS.name]),
    ];
    fields.extend(proof_field(&person));
    let head = vec!["Token", "Expires", "Last used", "Action"];
    let blocks = vec![
        Block::Text(
            "A token lets a program act as you, within your limits and your budget.".into(),
        ),
        Block::Buttons(vec![Link::new("API reference", "/api/reference")]),
        Block::Table(Table { name: "Tokens", head, rows, empty: "You have no tokens yet." }),
        Block::Heading("New token".into()),
        Form::new("add", "Make token", fields).into(),
    ];
    Ok(Page::new("API tokens", blocks))
}

pub async fn act(visit @ Visit { app, form, .. }: &Visit) -> Result<Done> {
    let person = app.store.person(&visit.account()?.id).await?;
    match form.get("act") {
        "add" => {
            let (name, ticked) = (clean_name(form.get("name"), "A token")?, form.all("scopes"));
            let scopes = Vec::from_iter(
                Scope::ALL
                    .iter()
                    .copied()
                    .filter(|scope| ticked.iter().any(|name| name == scope.name)),
            );
            if scopes.is_empty() {
                return Err(Error::invalid("Tick at least one thing that the token may do."));
            }
            let days = form.count("days", "Expires", 3_650)?;
            check_proof(visit, &person).await?;
            let done = Done::new("Made an API token", &name);
            let blocks = vec![
                Block::Text("Copy it now. It is not shown again.".into()),
                Block::Secret(
                    "Token".into(),
                    app.accounts.add_token(&person.account.id, name, Some(&scopes), days).await?,
                ),
                Block::Secret("Address of the API".into(), visit.whole_url("/api")),
                Block::Secret("Base URL for OpenAI’s clients".into(), visit.whole_url("/v1")),
                Block::Buttons(vec![Link::new("Back to the tokens", "/account/tokens")]),
            ];
            Ok(done.then(Page::new("Your new token", blocks)))
        }
        "revoke" => Ok(Done::new(
            "Revoked an API token",
            &app.accounts.revoke_token(&person.account.id, form.get("id")).await?,
        )),
        _ => Err(unknown_act()),
    }
}
