//! A user's own account: two-step sign-in, keys, privacy, and deleting it.

use super::{
    sign_up::ADMINS_READ,
    visit::{Done, Visit, unknown_act},
};
use crate::{
    model::{
        Error, GGUF, Result,
        plain::{Block, Control, Field, Form, Link, Page},
    },
    server::{
        accounts::people,
        store::{ActKind, Actor, Person},
    },
};

/// Someone who only has single sign-on has no password to give.
pub fn proof_field(person: &Person) -> Option<Field> {
    person
        .has_password
        .then(|| Field::new(Control::Password("current-password"), "Your password", "password"))
}

pub async fn check_proof(visit: &Visit, person: &Person) -> Result<()> {
    match person.has_password {
        true => {
            visit
                .app
                .accounts
                .confirm(&person.account, visit.form.exact("password"), visit.from)
                .await
        }
        false => Ok(()),
    }
}

pub fn address_field(person: &Person) -> Field {
    Field::new(Control::Line, "Type the address to confirm", "address")
        .hint(&person.account.email)
        .required(true)
}

pub fn check_address(visit: &Visit, person: &Person) -> Result<()> {
    let is_right = visit.form.get("address").to_lowercase() == person.account.email;
    is_right.then_some(()).ok_or_else(|| {
        Error::invalid("That is not this account’s address, so nothing was deleted.")
    })
}

pub async fn show(visit @ Visit { app, .. }: &Visit) -> Result<Page> {
    let (person, rules) = (app.store.person(&visit.account()?.id).await?, app.site.rules());
    let mut blocks = vec![
        Block::Text(format!("You are signed in as {}.", person.account.email)),
        Block::Heading("Two-step sign-in".into()),
    ];
    let (state, offer) = match person.sealed_totp {
        Some(_) => (
            format!(
                "It is on. Recovery codes left: {}.",
                app.store.count_recovery_codes(&person.account.id).await?
            ),
            "Change two-step sign-in",
        ),
        None => {
            ("Ask for a code from your phone at each sign-in.".into(), "Set up two-step sign-in")
        }
    };
    blocks
        .extend([Block::Text(state), Block::Buttons(vec![Link::new(offer, "/account/two-step")])]);
    if !rules.sso.issuer.is_empty() && person.sso.is_none() {
        let link = Link::new("Link single sign-on", "/sso?next=/account");
        blocks.extend([Block::Heading("Single sign-on".into()), Block::Buttons(vec![link])]);
    }
    if rules.own_keys || !person.sealed_keys.is_empty() {
        blocks.extend(own_keys(visit, &person, rules.own_keys));
    }
    let kept =
        rules.chat_days.map_or("Your chats are kept until you delete them.".into(), |days| {
            format!("Each chat is deleted {days} days after its last message.")
        });
    let read = match rules.admins_read_since {
        Some(since) => format!("{ADMINS_READ} That holds for what is written since {}.", visit.time(since)),
        None => "Admins see what your requests cost and how they ended. Natter does not show them your chats.".into(),
    };
    let fields = Vec::from_iter([address_field(&person)].into_iter().chain(proof_field(&person)));
    blocks.extend([
        Block::Heading("Privacy".into()),
        Block::Text(format!("{read} {kept}")),
        Block::Heading("Delete your account".into()),
        Block::Text("This deletes your chats, files, memories and assistants, and all that you share. It cannot be undone.".into()),
        Form::new("delete", "Delete my account", fields).grave().into(),
    ]);
    Ok(Page::new("Security and privacy", blocks))
}

fn own_keys(visit: &Visit, person: &Person, are_allowed: bool) -> Vec<Block> {
    let words = match are_allowed {
        true => {
            "With a key of your own you pay the provider yourself, and no budget here applies to its models."
        }
        false => "This site no longer uses keys of your own.",
    };
    let mut blocks = vec![Block::Heading("Your own keys".into()), Block::Text(words.into())];
    for name in person.sealed_keys.keys() {
        blocks.push(Block::Text(format!("You have a key for {name}.")));
        blocks.push(
            Form::new("remove_key", "Remove key", vec![Field::hidden("connection", name)]).into(),
        );
    }
    let connections = visit.app.connections.list().into_iter().filter(|one| one.kind != GGUF);
    let choices = Vec::from_iter(connections.map(|one| (one.name.clone(), one.name)));
    if are_allowed && !choices.is_empty() {
        let fields = vec![
            Field::new(Control::Select(choices), "Connection", "connection").short(),
            Field::new(Control::Password("off"), "API key", "key").short(),
        ];
        blocks.push(Form::new("save_key", "Save key", fields).into());
    }
    blocks
}

pub async fn act(visit @ Visit { app, form, .. }: &Visit) -> Result<Done> {
    let person = app.store.person(&visit.account()?.id).await?;
    let (user, connection) = (&person.account.id, form.get("connection"));
    match form.get("act") {
        "save_key" => people::save_own_key(app, user, connection, form.get("key"))
            .await
            .map(|()| Done::new("Saved a key of their own", connection)),
        "remove_key" => people::save_own_key(app, user, connection, "")
            .await
            .map(|()| Done::new("Removed a key of their own", connection)),
        "delete" => {
            check_address(visit, &person)?;
            check_proof(visit, &person).await?;
            people::delete(app, user).await?;
            app.store
                .audit(Actor::default(), ActKind::Account, "Someone deleted their own account", "")
                .await?;
            Ok(Done::default().then(visit.enter(None, "/")))
        }
        _ => Err(unknown_act()),
    }
}
