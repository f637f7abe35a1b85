//! Making and changing one tier.

use super::{
    limits::{budget, budget_fields, of_tier},
    visit::{Done, Then, Visit, unknown_act},
};
use crate::{
    model::{
        Error, Result, grouped,
        limits::{self, MB},
        plain::{Block, Control, Field, Form, Page},
    },
    server::{site::Tier, tools, trace},
};

const PER_MINUTE: &str = "Messages a minute";
const AT_A_TIME: &str = "Replies at a time";
const OUTPUT: &str = "Tokens in an answer";
const STORAGE: &str = "Storage in MB";

/// A new one has no id.
fn tier(visit: &Visit) -> Result<Tier> {
    match visit.query.get("id") {
        "" => Ok(Tier::default()),
        id => visit
            .app
            .site
            .rules()
            .tiers
            .iter()
            .find(|tier| tier.id == id)
            .cloned()
            .ok_or_else(|| Error::not_found("tier")),
    }
}

/// What the tier has stays on offer while its provider is down.
fn choice(
    label: &str,
    name: &str,
    mut choices: Vec<(String, String)>,
    chosen: &Option<Vec<String>>,
) -> [Field; 2] {
    let absent = Vec::from_iter(
        chosen.iter().flatten().filter(|id| choices.iter().all(|choice| choice.0 != **id)),
    );
    choices.extend(absent.into_iter().map(|id| (id.clone(), id.clone())));
    [
        Field::check(
            &format!("Allow only the {} that are ticked below", label.to_lowercase()),
            &format!("only_{name}"),
            chosen.is_some(),
        ),
        Field::new(Control::Checks(choices), label, name).with(chosen.iter().flatten()),
    ]
}

pub async fn show(visit @ Visit { app, .. }: &Visit) -> Result<Page> {
    let (tier, pinned) = (tier(visit)?, &app.site.pinned);
    let is_default = tier.id == Tier::DEFAULT;
    let number = |label, name, value: Option<u64>| {
        Field::new(Control::Number, label, name).with(value.map(grouped)).short()
    };
    let pin = |value: Option<u32>, variable| value.filter(|_| is_default).map(|_| variable);
    let mut fields =
        vec![Field::new(Control::Line, "Name", "name").with([&tier.name]).required(true)];
    fields.extend((!is_default).then(|| {
        Field::new(Control::Lines, "Groups", "groups")
            .with(&tier.groups)
            .hint("One on each line. Their members get this tier.")
    }));
    fields.extend(budget_fields(&tier.budget));
    fields.extend([
        number(PER_MINUTE, "per_minute", tier.messages_per_minute.map(u64::from))
            .pinned_by(pin(pinned.messages_per_minute, "NATTER_MESSAGES_PER_MINUTE")),
        number(AT_A_TIME, "at_a_time", tier.concurrent_replies.map(u64::from))
            .pinned_by(pin(pinned.concurrent_replies, "NATTER_CONCURRENT_REPLIES")),
        number(OUTPUT, "output", tier.output_tokens.map(u64::from)),
        number(STORAGE, "storage", tier.storage_bytes.map(|bytes| bytes / MB as u64)),
    ]);
    let models = app.connections.models(false).await.models.into_iter();
    let models = models.map(|model| {
        (
            model.id.clone(),
            if model.facts.price.is_some() { model.id } else { format!("{} (no price)", model.id) },
        )
    });
    fields.extend(choice("Models", "models", models.collect(), &tier.models));
    let toolsets = tools::toolsets(app, &Tier::default()).into_iter().map(|one| (one.id, one.name));
    fields.extend(choice("Tools", "tools", toolsets.collect(), &tier.toolsets));
    let mut blocks = vec![
        Block::Text("Each limit is for one user, and an empty field is none. Under a budget in dollars, only models with a price can be used.".into()),
        Form::new("save", "Save tier", fields).into(),
    ];
    if !is_default && !tier.id.is_empty() {
        blocks.extend([
            Block::Heading("Delete this tier".into()),
            Block::Text("Its users then get theirs by role and groups.".into()),
            Form::new("delete", "Delete tier", Vec::new()).grave().into(),
        ]);
    }
    Ok(Page::new(
        if tier.id.is_empty() { "New tier".into() } else { format!("Tier: {}", tier.name) },
        blocks,
    ))
}

fn typed(Visit { form, .. }: &Visit, id: String) -> Result<Tier> {
    let (name, most) = (form.get("name"), limits::NAME_CHARS);
    if name.is_empty() || name.chars().count() > most {
        return Err(Error::invalid(format!("A tier’s name has 1 to {most} characters.")));
    }
    let ticked = |name: &str| match (form.has(&format!("only_{name}")), form.all(name)) {
        (false, all) if !all.is_empty() => Err(Error::invalid(format!(
            "Some {name} are ticked. Tick “Allow only the {name}…” too, or untick them."
        ))),
        (is_limited, all) => Ok(is_limited.then_some(all)),
    };
    Ok(Tier {
        id,
        name: name.into(),
        groups: form.lines("groups")?,
        models: ticked("models")?,
        toolsets: ticked("tools")?,
        messages_per_minute: form.count("per_minute", PER_MINUTE, u32::MAX)?,
        concurrent_replies: form.count("at_a_time", AT_A_TIME, u32::MAX)?,
        output_tokens: form.count("output", OUTPUT, limits::TOKENS)?,
        storage_bytes: form
            .number("storage", STORAGE, 0, 1_000_000_000)?
            .map(|megabytes| megabytes * MB as u64),
        budget: budget(form)?,
    })
}

pub async fn act(visit @ Visit { app, form, .. }: &Visit) -> Result<Done> {
    let (before, known, pinned) = (tier(visit)?, app.site.rules(), &app.site.pinned);
    let done = match form.get("act") {
        "delete" if before.id != Tier::DEFAULT => {
            app.site.change(|rules| rules.tiers.retain(|tier| tier.id != before.id)).await?;
            Done::new("Deleted a tier", &before.name)
        }
        "save" => {
            let mut new = typed(
                visit,
                if before.id.is_empty() { trace::new_id() } else { before.id.clone() },
            )?;
            if known.tiers.iter().any(|other| other.id != new.id && other.name == new.name) {
                return Err(Error::conflict("Another tier has this name."));
            } else if before.id.is_empty() && known.tiers.len() >= limits::TIERS {
                return Err(Error::too_large(format!(
                    "A site may have {} tiers at most.",
                    limits::TIERS
                )));
            }
            let done = Done::new(format!("Saved a tier ({})", of_tier(&new)), &new.name);
            // A variable's value must not outlive the variable.
            if new.id == Tier::DEFAULT {
                new.messages_per_minute =
                    new.messages_per_minute.filter(|_| pinned.messages_per_minute.is_none());
                new.concurrent_replies =
                    new.concurrent_replies.filter(|_| pinned.concurrent_replies.is_none());
            }
            let save = |tiers: &mut Vec<Tier>| match tiers.iter_mut().find(|tier| tier.id == new.id)
            {
                Some(saved) => *saved = new,
                None => tiers.push(new),
            };
            app.site.change(|rules| save(&mut rules.tiers)).await?;
            done
        }
        _ => return Err(unknown_act()),
    };
    Ok(done.then(Then::Go("/admin/tiers?done#".into())))
}
