//! Making an account: by invitation, or on a site that is open.

use super::visit::{Done, Visit};
use crate::model::{
    Result,
    plain::{Block, Control, Field, Form, Link, Page},
};

pub const ADMINS_READ: &str = "Admins of this site can read your chats.";

pub fn email_field() -> Field {
    Field::new(Control::Email, "Email", "email")
}

pub fn new_password_field(label: &str) -> Field {
    Field::new(Control::Password("new-password"), label, "password").hint("At least 8 characters.")
}

pub async fn show(Visit { app, query, .. }: &Visit) -> Result<Page> {
    let rules = app.site.rules();
    let invited = app.accounts.invitation(&rules, query.get("token")).await?.map(|link| link.email);
    let email = match invited.filter(|email| !email.is_empty()) {
        Some(email) => Field { locked: true, ..email_field().with([email]) },
        None if rules.domains.is_empty() => email_field(),
        None => email_field().hint(format!("An address at {}.", rules.domains.join(" or "))),
    };
    let mut blocks = vec![
        Block::Text("Make your account.".into()),
        Form::new("sign_up", "Create account", vec![email, new_password_field("Password")]).into(),
    ];
    blocks.extend(rules.admins_read_since.map(|_| Block::Hint(ADMINS_READ.into())));
    blocks.push(Block::Buttons(vec![Link::new("I have an account", "/")]));
    Ok(Page::new("Welcome to Natter", blocks))
}

pub async fn act(visit @ Visit { app, query, form, from, .. }: &Visit) -> Result<Done> {
    let rules = app.site.rules();
    let login = app
        .accounts
        .sign_up(&rules, query.get("token"), form.get("email"), form.exact("password"), *from)
        .await?;
    Ok(Done::default().then(visit.enter(Some(&login), "/")))
}
