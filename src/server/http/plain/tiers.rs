//! The list of tiers, and the cap for the whole site.

use super::{
    allowance, limits,
    visit::{Done, Visit, address, unknown_act},
};
use crate::{
    model::{
        Result,
        plain::{Block, Cell, Form, Link, Page, Table},
    },
    server::site::Tier,
};

pub async fn show(visit @ Visit { app, .. }: &Visit) -> Result<Page> {
    let rules = app.site.rules();
    let row = |tier: &Tier| {
        vec![
            Cell::Link(Link::new(&tier.name, address("/admin/tiers/one", &[("id", &tier.id)]))),
            Cell::Text(if tier.id == Tier::DEFAULT {
                "Everyone else".into()
            } else {
                tier.groups.join(", ")
            }),
            Cell::Text(limits::of_tier(tier)),
        ]
    };
    let head = vec!["Tier", "Groups", "For each user"];
    let mut blocks = vec![
        Block::Text("A user has the tier that you pick for them, or else the first that names one of their groups. An admin has no limits unless you pick a tier.".into()),
        Block::Table(Table { name: "Tiers", head, rows: rules.tiers.iter().map(row).collect(), empty: "" }),
        Block::Buttons(vec![Link::new("Add a tier", "/admin/tiers/one")]),
        Block::Heading("Cap for the whole site".into()),
        Block::Text("For all users together, admins too. An empty field is no limit. Hours, days and months go by UTC.".into()),
    ];
    let unpriced = if rules.counts_money() { app.connections.unpriced().await } else { Vec::new() };
    if let Some(first) = unpriced.first() {
        let words = format!(
            "Models without a price: {}, such as {first}. Nobody who is under a budget or a cap in dollars can use them.",
            unpriced.len()
        );
        blocks.insert(0, Block::Warning(words, Link::new("Set prices", "/models")));
    }
    blocks.extend(
        app.ledger
            .lines(&visit.account()?.id)
            .await?
            .iter()
            .filter(|line| line.is_sites)
            .map(allowance::meter),
    );
    blocks.push(Form::new("cap", "Save cap", limits::budget_fields(&rules.cap)).into());
    Ok(Page::new("Tiers", blocks))
}

pub async fn act(Visit { app, form, .. }: &Visit) -> Result<Done> {
    if form.get("act") != "cap" {
        return Err(unknown_act());
    }
    let cap = limits::budget(form)?;
    app.site.change(|rules| rules.cap = cap).await?;
    Ok(Done::new("Set the site’s cap", &limits::in_words(&cap)))
}
