//! The site's own rules: who may join, single sign-on, privacy and retention.

use super::{
    sso::CALLBACK,
    visit::{Done, Visit, unknown_act},
};
use crate::{
    model::{
        Error, Result,
        plain::{Block, Control, Field, Form, Page},
    },
    server::{
        accounts::sso::{discover, secret_place},
        calendar::DAY_MS,
        nodes::{self, Notice},
        site::{Sso, parse_origins},
        store::now,
    },
};

const CHAT_DAYS: &str = "Days to keep a chat";
const RECORD_DAYS: &str = "Days to keep records";
const MOST_DAYS: u32 = 36_500;

pub async fn show(visit @ Visit { app, .. }: &Visit) -> Result<Page> {
    let (rules, is_pinned) = (app.site.rules(), app.site.pinned.sso.is_some());
    let joining = vec![
        Field::check("Let anyone sign up", "open", rules.open_sign_up)
            .hint("Natter sends no email, so nothing proves that an address is theirs."),
        Field::new(Control::Line, "Allowed domains", "domains")
            .with([rules.domains.join(", ")])
            .hint("For new accounts, unless they are invited by address. Empty allows any."),
        Field::check("Let users bring their own keys", "own_keys", rules.own_keys)
            .hint("Calls with those count against no budget."),
    ];
    let kept = if rules.sso.sealed_secret.is_some() {
        "Leave it empty to keep the saved one."
    } else {
        ""
    };
    let signing_on = vec![
        Field::new(Control::Line, "Issuer", "issuer")
            .with([&rules.sso.issuer])
            .hint("Such as https://accounts.google.com. Empty turns it off.")
            .pinned_by(is_pinned.then_some("NATTER_OIDC_ISSUER")),
        Field::new(Control::Line, "Client id", "client_id")
            .with([&rules.sso.client_id])
            .short()
            .pinned_by(is_pinned.then_some("NATTER_OIDC_CLIENT_ID")),
        Field::new(Control::Password("off"), "Client secret", "secret")
            .required(false)
            .hint(kept)
            .short()
            .pinned_by(is_pinned.then_some("NATTER_OIDC_CLIENT_SECRET")),
        Field::new(Control::Line, "Claim with the groups", "claim")
            .with([&rules.sso.groups_claim])
            .hint("Empty is “groups”. A path such as realm_access.roles works too."),
    ];
    let reading = Field::check("Let admins read chats", "read", rules.admins_read_since.is_some())
        .hint("Only what is written from then on. Open tabs reload to tell their users so, and each reading is audited.");
    let calling = Field::new(Control::Lines, "Sites whose pages may call the API", "origins")
        .with(&rules.api_origins)
        .hint("One on each line, such as https://app.example.com. They still need a token. Servers and native apps need no entry.")
        .pinned_by(app.site.pinned.api_origins.as_ref().map(|_| "NATTER_API_ORIGINS"));
    let continuing = Field::check("Continue replies after a restart", "continue", rules.auto_continue)
        .hint("When a server stops in mid-reply, the model is asked to go on, once. That costs one more call.")
        .pinned_by(app.site.pinned.auto_continue.map(|_| "NATTER_AUTO_CONTINUE"));
    let mut keeping = vec![
        Field::new(Control::Number, CHAT_DAYS, "chat_days")
            .with(rules.chat_days)
            .hint("After its last message, even if it is pinned.")
            .short(),
        Field::new(Control::Number, RECORD_DAYS, "record_days")
            .with(rules.record_days)
            .hint("Usage, requests and the audit log.")
            .short(),
    ];
    if visit.form.get("act") == "retention" {
        keeping.push(Field::check("Yes, delete what is older", "sure", false));
    }
    let blocks = vec![
        Block::Heading("Accounts".into()),
        Form::new("accounts", "Save account rules", joining).into(),
        Block::Heading("Single sign-on".into()),
        Block::Text("Register Natter at your OpenID Connect provider as a web app. Anyone who signs in there gets an account, if their domain is allowed.".into()),
        Block::Secret("Redirect address".into(), visit.whole_url(CALLBACK)),
        Form::new("sso", "Save single sign-on", signing_on).into(),
        Block::Heading("API".into()),
        Form::new("origins", "Save sites", vec![calling]).into(),
        Block::Heading("Restarts".into()),
        Form::new("restarts", "Save restart rule", vec![continuing]).into(),
        Block::Heading("Privacy".into()),
        Form::new("privacy", "Save privacy", vec![reading]).into(),
        Block::Heading("Retention".into()),
        Block::Text("What is older is deleted for good: from the database, the file storage and users’ devices. Empty keeps it for ever.".into()),
        Form::new("retention", "Save retention", keeping).into(),
    ];
    Ok(Page::new("Site", blocks))
}

pub async fn act(visit @ Visit { app, form, .. }: &Visit) -> Result<Done> {
    let on = |is_on: bool| if is_on { "on" } else { "off" };
    match form.get("act") {
        "accounts" => {
            let domain = |typed: &str| typed.rsplit('@').next().unwrap_or_default().to_lowercase();
            let domains = Vec::from_iter(
                form.list("domains")?.iter().flat_map(|item| item.split_whitespace()).map(domain),
            );
            if let Some(odd) =
                domains.iter().find(|domain| domain.is_empty() || domain.contains(['/', '*', ':']))
            {
                return Err(Error::invalid(format!(
                    "“{odd}” is not a domain. Write each in full, such as example.com."
                )));
            }
            let (open, own_keys) = (form.has("open"), form.has("own_keys"));
            let done = Done::new(
                format!(
                    "Set open sign-up {}, own keys {} and the domains [{}]",
                    on(open),
                    on(own_keys),
                    domains.join(", ")
                ),
                "",
            );
            app.site
                .change(|rules| {
                    (rules.open_sign_up, rules.own_keys, rules.domains) = (open, own_keys, domains)
                })
                .await
                .map(|()| done)
        }
        "origins" => {
            let origins = parse_origins(form.get("origins"))?;
            let done =
                Done::new(format!("Let the pages of [{}] call the API", origins.join(", ")), "");
            app.site.change(|rules| rules.api_origins = origins).await.map(|()| done)
        }
        "restarts" if app.site.pinned.auto_continue.is_some() => {
            Err(Error::conflict("This is set by NATTER_AUTO_CONTINUE."))
        }
        "restarts" => {
            let continues = form.has("continue");
            app.site.change(|rules| rules.auto_continue = continues).await?;
            Ok(Done::new(format!("Turned continuing after a restart {}", on(continues)), ""))
        }
        "sso" => save_sso(visit).await,
        "privacy" => {
            let (reads, before) = (form.has("read"), app.site.rules().admins_read_since);
            app.site
                .change(|rules| {
                    rules.admins_read_since =
                        reads.then(|| rules.admins_read_since.unwrap_or_else(now))
                })
                .await?;
            // Only a page that is loaded anew has the notice.
            if reads && before.is_none() {
                app.store.start_devices_over(None).await?;
                nodes::everywhere(app, Notice::DisconnectTabs(None)).await;
            }
            Ok(Done::new(format!("Turned admins’ reading of chats {}", on(reads)), ""))
        }
        "retention" => save_retention(visit).await,
        _ => Err(unknown_act()),
    }
}

async fn save_sso(Visit { app, form, .. }: &Visit) -> Result<Done> {
    let (before, text) = (&app.site.rules().sso, |name| form.get(name).to_owned());
    if app.site.pinned.sso.is_some() {
        app.site.change(|rules| rules.sso.groups_claim = text("claim")).await?;
        return Ok(Done::new("Changed single sign-on", &before.issuer));
    }
    let mut new = Sso {
        issuer: text("issuer"),
        client_id: text("client_id"),
        groups_claim: text("claim"),
        sealed_secret: None,
    };
    if !new.issuer.is_empty() {
        if new.client_id.is_empty() {
            return Err(Error::invalid("Enter the client id that the provider gave you."));
        }
        discover(app.connections.http(), &new.issuer).await?;
        new.sealed_secret = match form.get("secret") {
            "" => {
                before.sealed_secret.clone().filter(|_| secret_place(before) == secret_place(&new))
            }
            secret => Some(app.vault.seal(secret, &secret_place(&new))),
        };
    }
    let done = Done::new("Changed single sign-on", &new.issuer);
    app.site.change(|rules| rules.sso = new).await.map(|()| done)
}

async fn save_retention(Visit { app, form, .. }: &Visit) -> Result<Done> {
    let (chats, records) = (
        form.count("chat_days", CHAT_DAYS, MOST_DAYS)?,
        form.count("record_days", RECORD_DAYS, MOST_DAYS)?,
    );
    let before = |days: Option<u32>| days.map_or(0, |days| now() - i64::from(days) * DAY_MS);
    let (old_chats, old_records) = app.store.count_older(before(chats), before(records)).await?;
    if old_chats + old_records > 0 && !form.has("sure") {
        return Err(Error::conflict(format!(
            "This deletes at once, and for good: chats, {old_chats}; records, {old_records}. Tick the box to go ahead."
        )));
    }
    app.site.change(|rules| (rules.chat_days, rules.record_days) = (chats, records)).await?;
    app.erase.notify_one();
    let days = |days: Option<u32>| days.map_or("ever".into(), |days| format!("{days} days"));
    Ok(Done::new(
        format!("Set chats to be kept for {}, and records for {}", days(chats), days(records)),
        "",
    ))
}
