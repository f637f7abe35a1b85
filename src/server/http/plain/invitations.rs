//! Making and withdrawing invitations. Natter sends no email, so the admin passes the links on.

use super::{
    people::{placement, placement_fields, role},
    visit::{Done, Visit, unknown_act},
};
use crate::{
    model::{
        Error, Result, check_email,
        plain::{Block, Cell, Control, Field, Form, Link, Page, Table},
    },
    server::store::{self, ActKind, LinkKind, Placement},
};

/// More are shown as one list, for a mail merge.
const LINKS_APART: usize = 20;

pub async fn show(visit: &Visit) -> Result<Page> {
    let hint =
        "Each gets a link that works once. Leave this empty for one link that anyone may use.";
    let mut fields = vec![Field::new(Control::Lines, "Email addresses", "emails").hint(hint)];
    fields.extend(placement_fields(visit, &Placement::default()));
    let row = |link: store::Link| {
        vec![
            Cell::Figure(if link.email.is_empty() {
                "Anyone with the link".into()
            } else {
                link.email
            }),
            Cell::Noted(
                format!(
                    "{}, {}",
                    role(&link.placement),
                    visit.app.site.rules().tier_of(&link.placement).name
                ),
                link.placement.groups.join(", "),
            ),
            Cell::Figure(visit.time(link.expires_at)),
            Cell::Form(Form::new("withdraw", "Withdraw", vec![Field::hidden("link", link.hash)])),
        ]
    };
    let rows =
        visit.app.store.links(LinkKind::Invitation, "").await?.into_iter().map(row).collect();
    let blocks = vec![
        Form::new("invite", "Make links", fields).into(),
        Block::Heading("Open invitations".into()),
        Block::Table(Table {
            name: "Open invitations",
            head: vec!["For", "Role and tier", "Ends", "Action"],
            rows,
            empty: "There are none.",
        }),
    ];
    Ok(Page::new("Invite people", blocks))
}

/// Also from a spreadsheet's rows, or from a mail program's `Name <address>`.
fn addresses_in(text: &str) -> Result<Vec<String>> {
    let words = text
        .split(|c: char| c.is_whitespace() || ",;<>\"\u{feff}".contains(c))
        .filter(|word| word.contains('@'));
    let read = |word: &str| {
        check_email(word.trim_start_matches("mailto:"))
            .map_err(|_| Error::invalid(format!("“{word:.100}” is not an email address.")))
    };
    let mut all = words.map(read).collect::<Result<Vec<_>>>()?;
    all.sort();
    all.dedup();
    match all.is_empty() && !text.is_empty() {
        true => Err(Error::invalid("There is no email address in this.")),
        false => Ok(all),
    }
}

pub async fn act(visit @ Visit { app, form, .. }: &Visit) -> Result<Done> {
    match form.get("act") {
        "withdraw" => {
            let link = app
                .store
                .links(LinkKind::Invitation, form.get("link"))
                .await?
                .into_iter()
                .find(|link| link.hash == form.get("link"));
            let link = link.ok_or_else(|| Error::not_found("invitation"))?;
            app.store
                .delete_link(&link.hash)
                .await
                .map(|()| Done::new("Withdrew an invitation", &link.email))
        }
        "invite" => invite(visit).await,
        _ => Err(unknown_act()),
    }
}

async fn invite(visit @ Visit { app, form, .. }: &Visit) -> Result<Done> {
    let (placement, mut lines, mut known) = (placement(visit)?, Vec::new(), Vec::new());
    let invited = app
        .accounts
        .invite(&visit.account()?.id, &addresses_in(form.get("emails"))?, &placement)
        .await?;
    for (email, token) in &invited {
        let Some(token) = token else {
            known.push(email.as_str());
            continue;
        };
        let what = if email.is_empty() {
            "Made an invitation for anyone".into()
        } else {
            format!("Invited as {}", role(&placement).to_lowercase())
        };
        app.store.audit(visit.actor(), ActKind::Admin, &what, email).await?;
        let link = visit.whole_url(&format!("/sign-up?token={token}"));
        lines.push((
            if email.is_empty() { "For anyone".into() } else { format!("For {email}") },
            link,
        ));
    }
    let known = (!known.is_empty())
        .then(|| format!("These have an account already: {}.", known.join(", ")));
    if let (Some(known), true) = (&known, lines.is_empty()) {
        return Err(Error::conflict(known));
    }
    let mut blocks = vec![
        Block::Text("Copy each link now, since it is not shown again; a click selects it. It works for seven days.".into()),
    ];
    match lines.len() > LINKS_APART {
        true => blocks.push(Block::Secret(
            "For a spreadsheet".into(),
            lines
                .iter()
                .map(|(name, link)| format!("{}\t{link}\n", &name["For ".len()..]))
                .collect(),
        )),
        false => blocks.extend(lines.into_iter().map(|(name, link)| Block::Secret(name, link))),
    }
    blocks.extend(known.map(Block::Hint));
    blocks.push(Block::Buttons(vec![Link::new("Back to invitations", "/admin/people/invite")]));
    Ok(Done::default().then(Page::new("Your invitations", blocks)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_are_found_however_they_were_pasted() {
        for text in [
            "a@x.org\r\nB@x.org\r\n",
            "\"B, B\" <b@x.org>; A <a@x.org>",
            "\u{feff}name\temail\nA\ta@x.org\nB\tb@x.org,a@x.org",
        ] {
            assert_eq!(addresses_in(text).unwrap(), ["a@x.org", "b@x.org"], "{text}");
        }
        assert!(addresses_in("nobody").is_err() && addresses_in("a@").is_err());
    }
}
