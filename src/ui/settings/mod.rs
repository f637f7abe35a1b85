mod app;
mod devices;

use super::{
    dialog::Confirmations,
    form::{Attempt, Field, submitted},
    icon::icon,
    notice::text_button,
    site::{Site, page_title},
    theme::ThemeChoice,
};
use crate::{
    client::{Client, account},
    model::Preferences,
};
use icondata_lu::{LuArrowLeft, LuCircleCheck, LuPlus};
use leptos::{ev::SubmitEvent, prelude::*};

pub fn page() -> AnyView {
    let client: Client = expect_context();
    let (account, confirmations) = (client.account.get_value(), expect_context::<Confirmations>());
    Effect::new(|| document().set_title(&page_title(Some("Settings"))));
    view! {
        <main class="page">
            <a class="back" href=Site::current().back_url()>{icon(LuArrowLeft)}"Back to chats"</a>
            <h1>"Settings"</h1>
            <app::ThisDevice />
            {account.admin.then(|| view! { <Models /> })}
            <section>
                <h2>"Instructions and memory"</h2>
                <p>"What all of your chats should know of you, and which tools run without asking."</p>
                <div class="buttons"><a class="button" href=Site::current().url("/personal")>"Personalise"</a></div>
            </section>
            <section>
                <h2>"Appearance"</h2>
                <ThemeChoice />
            </section>
            <Suggestions />
            <section>
                <h2>"Your data"</h2>
                <p>"Bring your chats from another app, take everything with you, or let a program use Natter."</p>
                <div class="buttons">
                    <a class="button" href=Site::current().url("/account/data") rel="external">"Import and export"</a>
                    <a class="button" href=Site::current().url("/account/tokens") rel="external">"API tokens"</a>
                </div>
            </section>
            <devices::Devices />
            <ChangePassword email=account.email.clone() />
            <section>
                <h2>"Account"</h2>
                <p>{format!("You are signed in as {}.", account.email)}</p>
                <div class="buttons">
                    <a class="button" href=Site::current().url("/account/usage") rel="external">"Your usage and budget"</a>
                    <a class="button" href=Site::current().url("/account") rel="external">"Security and privacy"</a>
                    {text_button("Sign out", move || confirmations.sign_out(client))}
                </div>
            </section>
        </main>
    }
    .into_any()
}

#[component]
fn Suggestions() -> impl IntoView {
    let client: Client = expect_context();
    let saved = move || client.store.profile.read().preferences;
    // As they are ticked, which the server may not know yet.
    let shown = RwSignal::new(untrack(saved));
    Effect::watch(saved, move |saved, _, _| shown.set(*saved), false);
    let switch = move |label, hint, field: fn(&mut Preferences) -> &mut bool| {
        let change = move |event| {
            *field(&mut shown.write()) = event_target_checked(&event);
            let call = client.save_preferences(shown.get_untracked());
            client
                .act(async move { call.await.inspect_err(|_| _ = shown.try_set(untrack(saved))) });
        };
        let ticked = move || *field(&mut shown.get());
        view! {
            <li><label><input type="checkbox" checked=ticked prop:checked=ticked on:change=change /><span>{label}<small>{hint}</small></span></label></li>
        }
    };
    view! {
        <section>
            <h2>"Suggestions"</h2>
            <p>"Each makes further small requests to the chat’s model, which may cost money."</p>
            <ul class="list">
                {switch("Follow-up questions", "Up to three, under each reply.", |all| &mut all.follow_ups)}
                {switch("Complete what I type", "After a pause, the model sees your draft. Tab takes its words.", |all| &mut all.ghost_text)}
            </ul>
        </section>
    }
}

#[component]
fn ChangePassword(email: String) -> impl IntoView {
    let (attempt, changed) = (Attempt::new(None), RwSignal::new(false));
    let submit = move |event: SubmitEvent| {
        let (field, form) = (submitted(&event), event_target::<web_sys::HtmlFormElement>(&event));
        changed.set(false);
        attempt.run(account::change_password(field("current"), field("new")), move |()| {
            form.reset();
            changed.set(true);
        });
    };
    let done = "Your password is changed, and your other devices are signed out.";
    view! {
        <section>
            <h2>"Password"</h2>
            <form on:submit=submit>
                // Tells a password manager which entry to update.
                <input type="email" autocomplete="username" value=email hidden />
                <Field label="Current password" name="current" kind="password" autocomplete="current-password" />
                <Field
                    label="New password"
                    name="new"
                    kind="password"
                    autocomplete="new-password"
                    hint="At least 8 characters."
                />
                {attempt.notice()}
                {move || changed.get().then(|| view! {
                    <div class="notice success" role="status">{icon(LuCircleCheck)}<p>{done}</p></div>
                })}
                <div class="buttons">{attempt.submit_button("Change password")}</div>
            </form>
        </section>
    }
}

#[component]
fn Models() -> impl IntoView {
    let site = Site::current();
    view! {
        <section>
            <h2>"Your team"</h2>
            <p>"People, budgets, usage, public assistants, moderation and the audit log."</p>
            <div class="buttons"><a class="button" href=site.url("/admin") rel="external">"Administration"</a></div>
        </section>
        <section>
            <h2>"Models"</h2>
            <p>"Connections and their keys, the default and the fallback, voice, names and prices."</p>
            <div class="buttons">
                <a class="button" href=site.url("/models")>"Manage models"</a>
                <a class="button" href=site.url("/connect")>{icon(LuPlus)}"Connect a model"</a>
            </div>
        </section>
        <section>
            <h2>"Tools"</h2>
            <p>"MCP servers, web search, limits, and the calls that were made."</p>
            <div class="buttons"><a class="button" href=site.url("/tools")>"Manage tools"</a></div>
        </section>
    }
}
