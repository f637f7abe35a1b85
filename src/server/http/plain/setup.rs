//! The first run: the link that the server prints makes the admin.

use super::{
    sign_up::{email_field, new_password_field},
    visit::{Done, Then, Visit},
};
use crate::model::{
    Result,
    plain::{Block, Form, Page},
};

pub fn awaited() -> Page {
    let words = "Natter has no accounts yet. To make the first one, open the link that Natter printed in the terminal when it last started.";
    Page::new("Almost there", vec![Block::Text(words.into())])
}

pub async fn show(visit: &Visit) -> Result<Then> {
    if !visit.app.accounts.is_setup_token(visit.query.get("token")).await? {
        return Ok(Then::Go("/".into()));
    }
    let form =
        Form::new("set_up", "Create account", vec![email_field(), new_password_field("Password")]);
    let lead = Block::Text("Make the admin account. It stays on this server.".into());
    Ok(Page::new("Welcome to Natter", vec![lead, form.into()]).into())
}

pub async fn act(visit @ Visit { app, query, form, .. }: &Visit) -> Result<Done> {
    let login =
        app.accounts.set_up(query.get("token"), form.get("email"), form.exact("password")).await?;
    Ok(Done::default().then(visit.enter(Some(&login), "/")))
}
