//! Setting a new password, by a link from an admin.

use super::{
    sign_up::{email_field, new_password_field},
    visit::{Done, Visit},
};
use crate::{
    model::{
        Result,
        plain::{Block, Field, Form, Page},
    },
    server::{
        nodes::{self, Notice},
        store::LinkKind,
    },
};

pub async fn show(visit: &Visit) -> Result<Page> {
    let link = visit.app.accounts.link(LinkKind::Reset, visit.query.get("token")).await?;
    let fields = vec![
        Field { locked: true, ..email_field().with([link.email]) },
        new_password_field("New password"),
    ];
    let lead = Block::Text("This signs you out on your other devices.".into());
    Ok(Page::new(
        "Set a new password",
        vec![lead, Form::new("reset", "Set password", fields).into()],
    ))
}

pub async fn act(visit @ Visit { app, query, form, from, .. }: &Visit) -> Result<Done> {
    let login =
        app.accounts.reset_password(query.get("token"), form.exact("password"), *from).await?;
    nodes::everywhere(app, Notice::DisconnectTabs(Some(login.account.id.clone()))).await;
    Ok(Done::default().then(visit.enter(Some(&login), "/")))
}
