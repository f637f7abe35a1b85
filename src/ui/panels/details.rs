//! What a reply took, and what the model was told of a long chat.

use super::sheet;
use crate::{
    client::{self, Client},
    model::{ChatId, Message, MessageId, grouped},
    ui::{figures, form::Attempt, site::Site},
};
use leptos::prelude::*;

pub fn details(reply: Message) -> AnyView {
    let (models, details) = (expect_context::<Client>().models, &reply.details);
    let with = |count: u32, shares: &[(u32, &str)]| {
        let shares = shares.iter().filter(|(share, _)| *share > 0);
        shares.fold(figures::tokens(count), |text, (n, what)| {
            format!("{text}, {} {what}", grouped((*n).into()))
        })
    };
    let input = reply.usage.map(|usage| {
        with(
            usage.input,
            &[(usage.cached, "from the cache"), (usage.cache_written, "newly cached")],
        )
    });
    let output = reply.usage.map(|usage| with(usage.output, &[(usage.reasoning, "for reasoning")]));
    let cost = match details.cost {
        _ if details.reused => "Nothing: it came from the response cache".into(),
        None => "Unknown".into(),
        Some(cost) if cost.0 == 0 => "Free".into(),
        Some(cost) if details.undercounted => format!("At least {cost}"),
        Some(cost) => cost.to_string(),
    };
    let earlier = details
        .cut
        .as_ref()
        .map(|cut| if cut.summarized { "Sent as a summary" } else { "Left out" });
    let rows = [
        (
            "Model",
            reply.model.as_deref().map(|id| {
                format!("{} ({})", models.name(id), id.split('/').next().unwrap_or_default())
            }),
        ),
        (
            "Assistant",
            details
                .assistant
                .as_ref()
                .zip(details.assistant_version)
                .map(|(name, version)| format!("{name}, version {version}")),
        ),
        ("In place of", details.instead_of.as_deref().map(|id| models.name(id))),
        ("Input", input.or((!details.reused).then(|| "Not reported by the provider".into()))),
        ("Output", output),
        ("Cost", Some(cost)),
        (
            "First token",
            details.first_token_ms.map(|ms| format!("After {} ms", grouped(ms.into()))),
        ),
        (
            "Speed",
            details.tokens_per_second.map(|speed| format!("{} a second", figures::tokens(speed))),
        ),
        ("Earlier messages", earlier.map(str::to_owned)),
    ];
    let rows = rows
        .into_iter()
        .filter_map(|(name, value)| Some(view! { <dt>{name}</dt><dd>{value?}</dd> }));
    let inspector =
        Site::current().url(&format!("/inspect?chat={}&reply={}", reply.chat, reply.id));
    let content = view! {
        <dl>{rows.collect_view()}</dl>
        <div class="buttons"><a class="button" href=inspector rel="external">"Inspect"</a></div>
    };
    sheet("About this reply", content.into_any())
}

pub fn summary(chat: ChatId, before: MessageId) -> AnyView {
    let (attempt, text) = (Attempt::new(None), RwSignal::new(None));
    attempt.run(client::load_summary(chat, before), move |summary| text.set(Some(summary)));
    let content = view! {
        <p class="hint">"The chat has outgrown the model, which gets this in place of the earlier messages. They are all still saved."</p>
        {attempt.spinner()}
        {attempt.notice()}
        <div class="summary-text" dir="auto">{text}</div>
    };
    sheet("Summary", content.into_any())
}
