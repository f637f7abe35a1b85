//! One public assistant: how to put it on a site, a preview, and its limits.

use super::{
    allowance::meter,
    publications::{assistant_field, read_form, term_fields},
    visit::{Done, Then, Visit, address, unknown_act},
};
use crate::{
    model::{
        Error, Refusal, Result,
        plain::{Block, Field, Form, Link, Page},
    },
    server::{http::proxies::FORWARDED_FOR, publishing},
};

const SCRIPTING: &str = r#"Natter.setContext({ cart: ["tea", "cake"] });
Natter.addTool("add_to_cart", {
  description: "Puts a product into the cart.",
  inputSchema: { type: "object", properties: { product: { type: "string" } } },
  confirm: true,
  run: ({ product }) => cart.add(product),
});
Natter.on("reply", ({ text }) => console.log(text));"#;

pub async fn show(visit @ Visit { app, query, .. }: &Visit) -> Result<Page> {
    let one = publishing::named(app, query.get("slug")).await?;
    let assistant = match publishing::assistant_of(app, &one).await {
        Err(error) if error.is(Refusal::NotFound) => None,
        found => Some(found?),
    };
    let (path, mut blocks) = (format!("/a/{}", one.slug), Vec::new());
    if assistant.is_none() {
        let words = "Visitors find nothing here, since the assistant was deleted or its owner is no admin any more. Choose another below.";
        blocks.push(Block::Warning(words.into(), Link::new("Assistants", "/assistants")));
    }
    if visit.headers.contains_key(FORWARDED_FOR) && app.config.trusted_proxies.is_empty() {
        blocks.push(Block::Failure("Natter seems to be behind a proxy. Until NATTER_TRUSTED_PROXIES names that, all visitors share one visitor’s limits.".into()));
    }
    blocks.extend(
        one.terms.has_page.then(|| Block::Secret("Its own page".into(), visit.whole_url(&path))),
    );
    let snippet = format!(
        r#"<script src="{}" data-assistant="{}" data-share="page selection" defer></script>"#,
        visit.whole_url("/embed.js"),
        one.slug
    );
    blocks.push(Block::Secret("Snippet for your site".into(), snippet));
    blocks.push(Block::Hint(match one.terms.origins.is_empty() {
        true => "It works once your site is listed below, under “Sites that may embed it”.".into(),
        false => format!(
            "It works on {}. Without data-share, the model is told nothing of the page.",
            one.terms.origins.join(", ")
        ),
    }));
    if assistant.is_some() {
        blocks.extend([
            Block::Heading("Preview".into()),
            Block::Frame("Preview", format!("{path}/preview")),
        ]);
    }
    blocks.push(Block::Heading("Reach and limits".into()));
    blocks.extend(app.ledger.lines(&one.user).await?.iter().map(meter));
    blocks.push(Block::Buttons(vec![Link::new(
        "Its requests",
        address("/admin/requests", &[("email", &one.label())]),
    )]));
    let current = assistant.as_ref().map(|assistant| (&one.assistant, assistant.name.as_str()));
    let fields = assistant_field(visit, current).await?.into_iter().chain(term_fields(&one.terms));
    blocks.extend([
        Form::new("save", "Save", fields.collect()).into(),
        Block::Heading("Your page’s state, tools and users".into()),
        Block::Secret("After the snippet has loaded".into(), SCRIPTING.into()),
        Block::Text("To vouch for a user, have your server sign a JSON Web Token by HS256, with sub, exp and what the model should know. Pass it to Natter.setUser. A new key ends the tokens of the last.".into()),
        Form::new("key", "Make a signing key", Vec::new()).into(),
        Block::Heading("Withdraw it".into()),
        Form::new("withdraw", "Withdraw", vec![Field::check("Yes, delete its visitors’ chats", "sure", false)]).grave().into(),
    ]);
    Ok(Page::new(assistant.map_or(one.slug, |assistant| assistant.name), blocks))
}

pub async fn act(visit @ Visit { app, query, form, .. }: &Visit) -> Result<Done> {
    let one = publishing::named(app, query.get("slug")).await?;
    let done = |what: &str| Done::new(what, query.get("slug"));
    match form.get("act") {
        "save" => {
            let (assistant, terms) = read_form(visit)?;
            publishing::change(app, &visit.account()?.id, one, assistant, terms)
                .await
                .map(|()| done("Changed a public assistant"))
        }
        "key" => {
            let blocks = vec![
                Block::Text("Copy it now. It is not shown again. Keep it on your server, and out of your pages.".into()),
                Block::Secret("Signing key".into(), publishing::new_secret(app, one).await?),
                Block::Buttons(vec![Link::new("Back to the assistant", visit.address_with(&[]))]),
            ];
            Ok(done("Made a signing key").then(Page::new("Signing key", blocks)))
        }
        "withdraw" if !form.has("sure") => Err(Error::invalid("Tick the box to go ahead.")),
        "withdraw" => {
            publishing::withdraw(app, &one).await?;
            Ok(done("Withdrew a public assistant").then(Then::Go("/admin/public?done#".into())))
        }
        _ => Err(unknown_act()),
    }
}
