//! What a user has left, and when it resets.

use super::{usage, visit::Visit};
use crate::{
    model::{
        Result, UserId, grouped, limits,
        plain::{Block, Page},
    },
    server::{calendar, ledger::Line, store::now},
};

pub async fn show(visit: &Visit) -> Result<Page> {
    let user = &visit.account()?.id;
    let mut blocks = of(visit, user).await?;
    blocks.push(Block::Heading("What you have used".into()));
    blocks.extend(usage::blocks(visit, Some(user)).await?);
    Ok(Page::new("Your usage", blocks))
}

pub fn meter(line: &Line) -> Block {
    let name =
        format!("{} {}", if line.is_money { "Money" } else { "Tokens" }, line.period.current());
    let name = if line.is_sites { format!("{name}, for the whole site") } else { name };
    let (left, limit, wait) = (
        line.written(line.limit - line.spent),
        line.written(line.limit),
        calendar::span(line.resets_at - now()),
    );
    Block::Meter(name, line.share_left(), format!("{left} left of {limit}. It resets in {wait}."))
}

pub async fn of(Visit { app, .. }: &Visit, user: &UserId) -> Result<Vec<Block>> {
    let (tier, lines) = (&app.site.standing(user).await?.tier, app.ledger.lines(user).await?);
    let stored = app.store.stored_bytes(user).await?;
    let megabytes = |bytes: u64| format!("{} MB", grouped(bytes.div_ceil(limits::MB as u64)));
    let count = |limit: Option<u32>| limit.map(|most| grouped(most.into()));
    let facts = [
        ("Tier", Some(tier.name.clone())),
        ("Messages a minute", count(tier.messages_per_minute)),
        ("Replies at a time", count(tier.concurrent_replies)),
        ("Tokens in an answer", count(tier.output_tokens)),
        ("Files", Some(megabytes(stored)).filter(|_| tier.storage_bytes.is_none())),
    ];
    let mut blocks = vec![Block::Facts(
        facts.into_iter().filter_map(|(name, value)| Some((name.into(), value?))).collect(),
    )];
    blocks.extend(lines.iter().map(meter));
    blocks.extend(tier.storage_bytes.map(|room| {
        Block::Meter(
            "Files".into(),
            1.0 - stored as f64 / room.max(1) as f64,
            format!(
                "{} left of {}.",
                megabytes(room.saturating_sub(stored) / limits::MB as u64 * limits::MB as u64),
                megabytes(room)
            ),
        )
    }));
    blocks.extend(lines.is_empty().then(|| Block::Hint("No budget applies.".into())));
    Ok(blocks)
}
