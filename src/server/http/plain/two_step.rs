//! Turning two-step sign-in on and off.

use super::{
    account::{check_proof, proof_field},
    visit::{Done, Visit, unknown_act},
};
use crate::{
    model::{
        Error, Result,
        plain::{Block, Control, Field, Form, Link, Page},
    },
    server::accounts::Totp,
};
use qrcodegen::{QrCode, QrCodeEcc};

const TITLE: &str = "Two-step sign-in";

fn code_field() -> Field {
    Field::new(Control::OneTimeCode, "Code", "code")
}

pub async fn show(visit @ Visit { app, .. }: &Visit) -> Result<Page> {
    let account = visit.account()?;
    let person = app.store.person(&account.id).await?;
    if person.sealed_totp.is_some() {
        let words =
            "It is on. For another phone or new recovery codes, turn it off and set it up again.";
        let field = code_field().hint("From your app, or a recovery code.");
        return Ok(Page::new(
            TITLE,
            vec![Block::Text(words.into()), Form::new("off", "Turn off", vec![field]).into()],
        ));
    }
    // After a wrong code, the app has this secret already.
    let totp =
        Totp::open(&app.vault, &account.id, visit.form.get("secret")).unwrap_or_else(Totp::new);
    let code = QrCode::encode_text(&totp.address(&account.email), QrCodeEcc::Medium)
        .map_err(|_| Error::invalid("Your address is too long for a QR code."))?;
    let rows = (0..code.size())
        .map(|y| (0..code.size()).map(|x| code.get_module(x, y)).collect())
        .collect();
    let mut fields = vec![
        Field::hidden("secret", totp.seal(&app.vault, &account.id)),
        code_field().hint("The six digits that the app now shows."),
    ];
    fields.extend(proof_field(&person));
    let blocks = vec![
        Block::Text("Scan this with an authenticator app, or type the key into it.".into()),
        Block::Code(rows),
        Block::Secret("Key".into(), totp.0),
        Form::new("on", "Turn on", fields).into(),
    ];
    Ok(Page::new(TITLE, blocks))
}

pub async fn act(visit @ Visit { app, form, .. }: &Visit) -> Result<Done> {
    let account = visit.account()?;
    let person = app.store.person(&account.id).await?;
    match (form.get("act"), &person.sealed_totp) {
        ("on", None) => {
            check_proof(visit, &person).await?;
            let totp =
                Totp::open(&app.vault, &account.id, form.get("secret")).ok_or_else(unknown_act)?;
            let codes = app
                .accounts
                .turn_on_two_step(&app.vault, &account.id, &totp, form.get("code"))
                .await?;
            let blocks = vec![
                Block::Text("Keep these codes somewhere safe. Each lets you in once without your phone, and they are not shown again.".into()),
                Block::Secret("Recovery codes".into(), codes.join("\n")),
                Block::Buttons(vec![Link::new("I have saved them", "/account")]),
            ];
            Ok(Done::new("Turned two-step sign-in on", "")
                .then(Page::new("Two-step sign-in is on", blocks)))
        }
        ("off", Some(_)) => {
            app.accounts.check_code(&app.vault, account, form.get("code"), visit.from).await?;
            app.store.set_totp(&account.id, None, &[]).await?;
            Ok(Done::new("Turned two-step sign-in off", "")
                .then(super::Then::Go("/account?done#".into())))
        }
        _ => Err(unknown_act()),
    }
}
