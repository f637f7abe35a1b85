//! The rules for what may be written, and the list of what they have caught.

use super::{
    people::ROWS_IN_A_PAGE,
    visit::{Done, Visit, unknown_act},
};
use crate::{
    model::{
        Error, Result, counted, limits,
        plain::{Block, Cell, Control, Field, Form, Page, Table},
    },
    server::{
        moderation::{self, Terms},
        site::Moderation,
        store::{ActKind, Flag, failure},
    },
};

const LENGTH: &str = "Characters in a message";

pub async fn show(visit @ Visit { app, .. }: &Visit) -> Result<Page> {
    let (rules, mut flags) = (app.site.rules(), app.store.flags(ROWS_IN_A_PAGE).await?);
    for flag in &mut flags {
        flag.finding
            .excerpt
            .take_if(|_| rules.admins_read_since.is_none_or(|since| flag.at < since));
    }
    if flags.iter().any(|flag| flag.finding.excerpt.is_some()) {
        app.store
            .audit(visit.actor(), ActKind::Admin, "Read the words in the list for review", "")
            .await?;
    }
    let row = |Flag { id, at, email, request, finding }: Flag| {
        let what = format!(
            "{} {}",
            if finding.is_reply { "Reply" } else { "Message" },
            if finding.blocked { "blocked" } else { "let through" }
        );
        vec![
            Cell::Noted(email, visit.time(at)),
            if finding.is_reply {
                Cell::Link(crate::model::plain::Link {
                    label: what,
                    ..super::inspect::link(&request)
                })
            } else {
                Cell::Figure(what)
            },
            Cell::Noted(finding.reason, finding.excerpt.unwrap_or_default()),
            Cell::Form(Form::new("dismiss", "Dismiss", vec![Field::hidden("flag", id)])),
        ]
    };
    let Moderation { message_chars, terms, model, checks_replies, refuses_unchecked } =
        &rules.moderation;
    let outages =
        [("pass", "Let the text through, and list it here"), ("refuse", "Refuse the text")]
            .map(|(value, label)| (value.into(), label.into()));
    let fields = vec![
        Field::new(Control::Number, LENGTH, "length")
            .with(*message_chars)
            .hint("Empty leaves Natter’s own limit of 2 MB."),
        Field::new(Control::Lines, "Blocked terms", "terms")
            .with(terms)
            .hint("On lines of their own, or with commas. They match whole words, in any case and with any accents."),
        Field::new(Control::Line, "Moderation model", "model")
            .with(model)
            .hint("Such as openai/omni-moderation-latest. Its provider gets every message."),
        Field::new(Control::Select(outages.into()), "While that provider is down", "outage")
            .with(refuses_unchecked.then_some("refuse")),
        Field::check("Check replies too", "replies", *checks_replies)
            .hint("Their words then show a few at a time, once they are checked."),
    ];
    let head = vec!["User", "What", "Why", "Action"];
    let blocks = vec![
        Block::Heading("For review".into()),
        Block::Table(Table {
            name: "For review",
            head,
            rows: flags.into_iter().map(row).collect(),
            empty: "Nothing is waiting.",
        }),
        Block::Heading("Rules".into()),
        Form::new("save", "Save rules", fields).into(),
    ];
    Ok(Page::new("Moderation", blocks))
}

pub async fn act(Visit { app, form, .. }: &Visit) -> Result<Done> {
    match form.get("act") {
        "dismiss" => {
            app.store
                .delete_flag(form.get("flag").parse().map_err(|_| Error::not_found("item"))?)
                .await?;
            Ok(Done::new("Dismissed an item for review", ""))
        }
        "save" => {
            let terms = form.list("terms")?;
            let terms =
                tokio::task::spawn_blocking(|| Terms::new(terms)).await.map_err(failure)??.written;
            let model = Some(form.get("model").to_owned()).filter(|model| !model.is_empty());
            if let Some(new) = model.as_ref().filter(|_| model != app.site.rules().moderation.model)
            {
                let tried = moderation::categories(app, new, "Hello.").await;
                tried.map_err(|error| {
                    Error::invalid(format!("{new} does not answer as a moderation model. {error}"))
                })?;
            }
            let new = Moderation {
                message_chars: form.count("length", LENGTH, limits::MESSAGE_BYTES as u32)?,
                checks_replies: form.has("replies"),
                refuses_unchecked: form.get("outage") == "refuse",
                terms,
                model,
            };
            let what = format!(
                "Set moderation to {}, {} characters, replies {}, and in an outage to {}",
                counted(new.terms.len() as u64, "term"),
                new.message_chars.map_or("any number of".into(), |most| most.to_string()),
                if new.checks_replies { "checked" } else { "unchecked" },
                if new.refuses_unchecked { "refuse" } else { "let through" },
            );
            let done = Done::new(what, new.model.as_deref().unwrap_or_default());
            app.site.change(|rules| rules.moderation = new).await.map(|()| done)
        }
        _ => Err(unknown_act()),
    }
}
