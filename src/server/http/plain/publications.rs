//! The public assistants, and publishing another.

use super::visit::{Done, Then, Visit, address, unknown_act};
use crate::{
    model::{
        AssistantId, Error, Result,
        plain::{Block, Cell, Control, Field, Form, Link, Page, Table},
    },
    server::{
        publishing,
        site::parse_origins,
        store::{Publication, Terms},
    },
};

const AN_HOUR: &str = "Messages an hour, for each visitor";
const A_DAY: &str = "Messages a day, for each visitor";
const DOLLARS: &str = "Dollars a day, for all visitors";
const TOKENS: &str = "Tokens a day, for all visitors";
const MOST_MESSAGES: u32 = 100_000;

pub fn link(slug: &str) -> Link {
    Link::new(slug, address("/admin/public/one", &[("slug", slug)]))
}

/// The admin's own, and the one that is published now.
pub async fn assistant_field(
    visit: &Visit,
    current: Option<(&AssistantId, &str)>,
) -> Result<Option<Field>> {
    let cards = visit.app.store.view(&visit.account()?.id).await?.assistant_cards(None).await?;
    let own = cards
        .into_iter()
        .filter(|card| card.owner.is_none() && current.is_none_or(|(id, _)| *id != card.id));
    let mut choices = Vec::from_iter(own.map(|card| (card.id.to_string(), card.name)));
    choices.sort_by_cached_key(|choice| choice.1.to_lowercase());
    choices.splice(..0, current.map(|(id, name)| (id.to_string(), name.into())));
    let hint = "Visitors get its newest version, with its knowledge. Of its tools they get only the calculator and the clock.";
    Ok((!choices.is_empty())
        .then(|| Field::new(Control::Select(choices), "Assistant", "assistant").hint(hint)))
}

pub fn term_fields(terms: &Terms) -> [Field; 7] {
    let number = |label, name| Field::new(Control::Number, label, name).short();
    [
        Field::check("Give it a page of its own", "page", terms.has_page),
        Field::new(Control::Lines, "Sites that may embed it", "origins")
            .with(&terms.origins)
            .hint("One on each line, such as https://www.example.com."),
        Field::check("Let anyone write", "open", terms.is_open)
            .hint("Without this, only users that your site vouches for with a signed token."),
        number(AN_HOUR, "an_hour").with([terms.messages_an_hour]).required(true),
        number(A_DAY, "a_day").with([terms.messages_a_day]).required(true),
        number(DOLLARS, "dollars").with(terms.money_a_day.map(|sum| sum.exact())),
        number(TOKENS, "tokens").with(terms.tokens_a_day),
    ]
}

pub fn read_form(Visit { form, .. }: &Visit) -> Result<(AssistantId, Terms)> {
    let count = |name, label| {
        form.count(name, label, MOST_MESSAGES)?
            .ok_or_else(|| Error::invalid(format!("Fill in “{label}”.")))
    };
    let terms = Terms {
        is_open: form.has("open"),
        has_page: form.has("page"),
        origins: parse_origins(form.get("origins"))?,
        messages_an_hour: count("an_hour", AN_HOUR)?,
        messages_a_day: count("a_day", A_DAY)?,
        money_a_day: form.money("dollars", DOLLARS)?,
        tokens_a_day: form.number("tokens", TOKENS, 1, super::limits::MOST_TOKENS)?,
    };
    Ok((
        form.get("assistant")
            .parse()
            .map_err(|_| Error::invalid("Choose an assistant of your own."))?,
        terms,
    ))
}

fn reach(Publication { terms, is_backed, .. }: &Publication) -> String {
    let places = Vec::from_iter(
        terms
            .has_page
            .then_some("Its own page")
            .into_iter()
            .chain(terms.origins.iter().map(String::as_str)),
    );
    match places.is_empty() || !is_backed {
        true => "Nowhere".into(),
        false => places.join(", "),
    }
}

pub async fn show(visit @ Visit { app, .. }: &Visit) -> Result<Page> {
    let mut rows = Vec::new();
    for one in app.store.publications().await? {
        let (visitors, messages) = app.store.count_visits(&one.user).await?;
        rows.push(vec![
            Cell::Link(link(&one.slug)),
            Cell::Text(reach(&one)),
            Cell::Figure(visitors.to_string()),
            Cell::Figure(messages.to_string()),
        ]);
    }
    let head = vec!["Address", "Shown on", "Visitors, last 24 h", "Messages, last 24 h"];
    let mut blocks = vec![
        Block::Text("People use these without signing in: on a page of their own, or as a copilot in the corner of your site.".into()),
        Block::Table(Table { name: "Public assistants", head, rows, empty: "None is published yet." }),
        Block::Heading("Publish an assistant".into()),
    ];
    let usual = Terms {
        is_open: true,
        has_page: true,
        messages_an_hour: 20,
        messages_a_day: 100,
        tokens_a_day: Some(1_000_000),
        ..Terms::default()
    };
    let slug = Field::new(Control::Line, "Address", "slug")
        .required(true)
        .hint(format!("Such as help, for {}.", visit.whole_url("/a/help")));
    match assistant_field(visit, None).await? {
        Some(assistant) => blocks.push(Form::new("publish", "Publish", [assistant, slug].into_iter().chain(term_fields(&usual)).collect()).into()),
        None => blocks.extend([
            Block::Text("First make an assistant of your own, with the instructions, starters and knowledge that visitors should get.".into()),
            Block::Buttons(vec![Link::new("Assistants", "/assistants")]),
        ]),
    }
    Ok(Page::new("Public assistants", blocks))
}

pub async fn act(visit @ Visit { app, form, .. }: &Visit) -> Result<Done> {
    if form.get("act") != "publish" {
        return Err(unknown_act());
    }
    let ((assistant, terms), slug) = (read_form(visit)?, form.get("slug").to_lowercase());
    publishing::publish(app, &visit.account()?.id, assistant, &slug, terms).await?;
    Ok(Done::new("Published an assistant", &slug).then(Then::Go(link(&slug).to + "&done#")))
}
