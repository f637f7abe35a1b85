//! The second step of signing in.

use super::visit::{Done, Then, Visit};
use crate::{
    model::{
        Result,
        plain::{Block, Control, Field, Form, Page},
    },
    server::http::caller,
};

pub async fn show(visit: &Visit) -> Result<Then> {
    let Some(account) = caller::half_login(&visit.app, &visit.headers).await? else {
        return Ok(Then::Go("/".into()));
    };
    let field = Field::new(Control::OneTimeCode, "Code", "code")
        .hint("Without your phone, use one of your recovery codes.");
    let blocks = vec![
        Block::Text(format!("Enter the code for {} from your authenticator app.", account.email)),
        Form::new("check", "Sign in", vec![field]).into(),
        Form::new("cancel", "Cancel", Vec::new()).into(),
    ];
    Ok(Page::new("One more step", blocks).into())
}

pub async fn act(visit @ Visit { app, form, from, headers, .. }: &Visit) -> Result<Done> {
    let secret = caller::login_secret(headers).unwrap_or_default();
    let login = match form.get("act") {
        "cancel" => None,
        _ => Some(app.accounts.finish_sign_in(&app.vault, &secret, form.get("code"), *from).await?),
    };
    Ok(Done::default().then(visit.enter(login.as_ref(), visit.next())))
}
