//! What an admin can do to one account.

use super::{
    account::{address_field, check_address},
    allowance,
    people::{placement, placement_fields, role},
    visit::{Done, Then, Visit, address, unknown_act},
};
use crate::{
    model::{
        Error, Result, grouped,
        plain::{Block, Control, Field, Form, Link, Page},
    },
    server::{
        accounts::people,
        store::{Amount, Person},
    },
};

async fn person(visit: &Visit) -> Result<Person> {
    visit
        .app
        .store
        .person(&visit.query.get("id").parse().map_err(|_| Error::not_found("account"))?)
        .await
}

pub async fn show(visit: &Visit) -> Result<Page> {
    let person = person(visit).await?;
    let (email, button) =
        (&person.account.email, |act, label| Block::Form(Form::new(act, label, Vec::new())));
    let ways = [(person.has_password, "a password"), (person.sso.is_some(), "single sign-on")];
    let ways = Vec::from_iter(ways.into_iter().filter(|way| way.0).map(|way| way.1)).join(" or ");
    let mut blocks = vec![
        Block::Hint(format!("Joined {}. Signs in with {ways}.", visit.time(person.created_at))),
        Block::Buttons(vec![
            Link::new("Their requests", address("/admin/requests", &[("email", email)])),
            Link::new("Their audit log", address("/admin/audit", &[("email", email)])),
        ]),
        Form::new("place", "Save", placement_fields(visit, &person.placement)).into(),
        Block::Heading("Budget".into()),
    ];
    blocks.extend(allowance::of(visit, &person.account.id).await?);
    let budget = visit.app.site.standing(&person.account.id).await?.tier.budget;
    if budget.is_set() {
        let units = [
            (budget.counts_money(), "Dollars", "dollars"),
            (budget.counts_tokens(), "Tokens", "tokens"),
        ];
        let fields = units
            .into_iter()
            .filter(|unit| unit.0)
            .map(|(_, label, name)| Field::new(Control::Number, label, name).short())
            .collect();
        blocks.push(Block::Text(
            "A credit raises each of this person’s budgets until it next resets.".into(),
        ));
        blocks.push(Form::new("credit", "Add credit", fields).into());
    }
    blocks.extend([Block::Heading("Signing in".into()), button("reset", "Make a reset link")]);
    blocks.extend(
        person.sealed_totp.as_ref().map(|_| button("two_step_off", "Turn two-step sign-in off")),
    );
    blocks.extend(person.sso.as_ref().map(|_| button("unlink", "Unlink single sign-on")));
    blocks.extend(match person.suspended {
        true => [Block::Text("This account is suspended.".into()), button("resume", "End the suspension")],
        false => [Block::Text("Suspending signs them out, and stops their replies and API tokens. Their data stays.".into()), button("suspend", "Suspend")],
    });
    blocks.extend([
        Block::Heading("Delete this account".into()),
        Block::Text("This deletes their chats, files, memories and assistants, and all that they share. It cannot be undone.".into()),
        Form::new("delete", "Delete account", vec![address_field(&person)]).grave().into(),
    ]);
    Ok(Page::new(email, blocks))
}

pub async fn act(visit @ Visit { app, form, .. }: &Visit) -> Result<Done> {
    let person = person(visit).await?;
    let (user, email) = (&person.account.id, &person.account.email);
    let done = |what: &str| Done::new(what, email);
    match form.get("act") {
        "place" => {
            let new = placement(visit)?;
            people::place(app, user, &new).await?;
            let tier = app.site.rules().tier_of(&new).name;
            let done = done(&format!(
                "Set the role {}, the tier {tier} and the groups [{}]",
                role(&new),
                new.groups.join(", ")
            ));
            Ok(if user == &visit.account()?.id && !new.admin {
                done.then(Then::Go("/#".into()))
            } else {
                done
            })
        }
        "credit" => {
            let (dollars, tokens) = (
                form.money("dollars", "Dollars")?,
                form.number("tokens", "Tokens", 1, super::limits::MOST_TOKENS)?,
            );
            if dollars.is_none() && tokens.is_none() {
                return Err(Error::invalid("Enter a sum or a number of tokens."));
            }
            app.store.add_credit(user, Amount::of(tokens.unwrap_or(0), dollars)).await?;
            let amounts = [
                dollars.map(|sum| sum.to_string()),
                tokens.map(|count| format!("{} tokens", grouped(count))),
            ];
            Ok(done(&format!(
                "Added a credit of {}",
                Vec::from_iter(amounts.into_iter().flatten()).join(" and ")
            )))
        }
        "reset" => {
            let link = visit.whole_url(&format!(
                "/reset?token={}",
                app.accounts.reset_link(Some(&visit.account()?.id), email).await?
            ));
            let words = format!(
                "Pass this on to {email}. It works once, within a day, and is not shown again."
            );
            let back =
                Block::Buttons(vec![Link::new("Back to the account", visit.address_with(&[]))]);
            Ok(done("Made a reset link").then(Page::new(
                "Reset link",
                vec![Block::Text(words), Block::Secret("Link".into(), link), back],
            )))
        }
        "two_step_off" => {
            app.store.set_totp(user, None, &[]).await.map(|()| done("Turned two-step sign-in off"))
        }
        "unlink" => app.store.unlink_sso(user).await.map(|()| done("Unlinked single sign-on")),
        "suspend" => people::suspend(app, user).await.map(|()| done("Suspended an account")),
        "resume" => app.store.set_suspended(user, false).await.map(|()| done("Ended a suspension")),
        "delete" => {
            if *user == visit.account()?.id {
                return Err(Error::conflict(
                    "Delete your own account in Settings, under Security and privacy.",
                ));
            }
            check_address(visit, &person)?;
            people::delete(app, user).await?;
            Ok(Done::new("Deleted an account", "").then(Then::Go("/admin/people?done#".into())))
        }
        _ => Err(unknown_act()),
    }
}
