//! The list of everyone who has an account.

use super::visit::{Visit, address};
use crate::{
    model::{
        Error, Result,
        plain::{Block, Cell, Control, Field, Form, Link, Page, Table},
    },
    server::store::{Person, Placement},
};

pub const ROWS_IN_A_PAGE: usize = 100;

pub fn placement_fields(visit: &Visit, placement: &Placement) -> Vec<Field> {
    let roles = [("member", "Member"), ("admin", "Admin")]
        .map(|(value, label)| (value.into(), label.into()));
    let mut tiers = vec![(String::new(), "Automatic".into())];
    tiers.extend(
        visit.app.site.rules().tiers.iter().map(|tier| (tier.id.clone(), tier.name.clone())),
    );
    vec![
        Field::new(Control::Select(roles.into()), "Role", "role")
            .with(placement.admin.then_some("admin"))
            .short(),
        Field::new(Control::Select(tiers), "Tier", "tier").with([&placement.tier]).short(),
        Field::new(Control::Lines, "Groups", "groups")
            .with(&placement.groups)
            .hint("One on each line. A group can have a tier."),
    ]
}

pub fn placement(Visit { app, form, .. }: &Visit) -> Result<Placement> {
    let tier = form.get("tier").to_owned();
    if !tier.is_empty() && app.site.rules().tiers.iter().all(|known| known.id != tier) {
        return Err(Error::not_found("tier"));
    }
    Ok(Placement { admin: form.get("role") == "admin", tier, groups: form.lines("groups")? })
}

pub fn role(placement: &Placement) -> &'static str {
    if placement.admin { "Admin" } else { "Member" }
}

pub async fn show(visit @ Visit { app, query, .. }: &Visit) -> Result<Page> {
    let (people, rules) = (
        app.store.people(query.get("q"), query.get("after"), ROWS_IN_A_PAGE).await?,
        app.site.rules(),
    );
    let row = |person: &Person| {
        vec![
            Cell::Link(Link::new(
                &person.account.email,
                address("/admin/people/one", &[("id", person.account.id.as_str())]),
            )),
            Cell::Figure(
                role(&person.placement).to_owned()
                    + if person.suspended { ", suspended" } else { "" },
            ),
            Cell::Text(rules.tier_of(&person.placement).name),
            Cell::Text(person.placement.groups.join(", ")),
            Cell::Figure(if person.seen_at > 0 {
                visit.time(person.seen_at)
            } else {
                String::new()
            }),
        ]
    };
    let head = vec!["Email", "Role", "Tier", "Groups", "Last seen"];
    let mut blocks = vec![
        Block::Buttons(vec![Link::new("Invite people", "/admin/people/invite")]),
        Form::new(
            "",
            "Find",
            vec![Field::new(Control::Line, "Address or group", "q").with([query.get("q")])],
        )
        .into(),
        Block::Table(Table {
            name: "People",
            head,
            rows: people.iter().map(row).collect(),
            empty: "Nobody was found.",
        }),
    ];
    let more = people
        .get(ROWS_IN_A_PAGE - 1)
        .map(|last| Link::new("More", visit.address_with(&[("after", &last.account.email)])));
    blocks.push(Block::Buttons(Vec::from_iter(more)));
    Ok(Page::new("People", blocks))
}
