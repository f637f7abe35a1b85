use super::{
    dialog::Confirmations,
    form::{Attempt, Field, submitted},
    icon::{icon, icon_button},
    notice::{error_notice, text_button},
    site::{Site, page_title},
    theme::ThemeChoice,
};
use crate::{
    client::{self, Client, account},
    model::Connection,
};
use icondata_lu::{LuArrowLeft, LuCircleCheck, LuPlus, LuTrash2};
use leptos::{ev::SubmitEvent, prelude::*};
use leptos_router::{LazyRoute, lazy_route};

pub struct SettingsPage;

#[lazy_route]
impl LazyRoute for SettingsPage {
    fn data() -> Self {
        Self
    }

    fn view(_this: Self) -> AnyView {
        let client: Client = expect_context();
        let account = client.account.get_value();
        Effect::new(|| document().set_title(&page_title(Some("Settings"))));
        view! {
            <main class="page">
                <a class="back" href=Site::current().back_url()>{icon(LuArrowLeft)}"Back to chats"</a>
                <h1>"Settings"</h1>
                {account.admin.then(|| view! { <Connections /> })}
                <section>
                    <h2>"Appearance"</h2>
                    <ThemeChoice />
                </section>
                <ChangePassword email=account.email.clone() />
                <section>
                    <h2>"Account"</h2>
                    <p>{format!("You are signed in as {}.", account.email)}</p>
                    <div class="buttons">{text_button("Sign out", move || client.sign_out())}</div>
                </section>
            </main>
        }
        .into_any()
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
fn Connections() -> impl IntoView {
    let (models, confirmations) =
        (expect_context::<Client>().models, expect_context::<Confirmations>());
    let (attempt, connections) = (Attempt::new(None), RwSignal::new(Vec::<Connection>::new()));
    let show = move |list: Vec<Connection>| {
        models.connections.set(list.iter().map(|connection| connection.name.clone()).collect());
        models.refresh();
        connections.set(list);
    };
    Effect::new(move || attempt.run(client::list_connections(), show));

    let row = move |Connection { name, base_url, pinned }| {
        let detail =
            format!("Its key is erased. Chats that used {name} stay, and use the default.");
        let removed = name.clone();
        let remove = move |_| {
            let name = removed.clone();
            confirmations.ask("Remove this connection?", detail.clone(), "Remove", move || {
                let removal = client::remove_connection(name.clone());
                attempt.run(async { removal.await.and(client::list_connections().await) }, show);
            });
        };
        let action = match pinned {
            true => view! { <small>"Set by the environment"</small> }.into_any(),
            false => icon_button(LuTrash2, "Remove connection", remove),
        };
        view! { <li><span><strong>{name}</strong><small>{base_url}</small></span>{action}</li> }
    };
    let problems = move || {
        let errors = models.list.get().map(|list| list.errors).unwrap_or_default();
        errors.into_iter().map(|error| error_notice(error.message, ().into_any())).collect_view()
    };
    view! {
        <section>
            <h2>"Models"</h2>
            <ul class="connections">{move || connections.get().into_iter().map(row).collect_view()}</ul>
            {problems}
            {attempt.notice()}
            <DefaultModel />
            <div class="buttons">
                <a class="button" href=Site::current().url("/connect")>{icon(LuPlus)}"Connect a model"</a>
            </div>
        </section>
    }
}

#[component]
fn DefaultModel() -> impl IntoView {
    let (models, attempt) = (expect_context::<Client>().models, Attempt::new(None));
    let change = move |event| {
        attempt.run(client::set_default_model(event_target_value(&event)), move |()| {
            models.forget_last_pick();
            models.refresh();
        });
    };
    let field = move || {
        let list = models.list.get().filter(|list| !list.models.is_empty())?;
        let option = |model: &String| {
            let selected = list.default.as_ref() == Some(model);
            view! { <option selected=selected>{model.clone()}</option> }
        };
        let options = list.models.iter().map(option).collect_view();
        let hint = match list.default_pinned {
            true => "Set by NATTER_DEFAULT_MODEL.",
            false => "For everyone who has not picked a model of their own.",
        };
        Some(view! {
            <div class="field">
                <label for="default-model">"Default model"</label>
                <select id="default-model" disabled=list.default_pinned on:change=change>{options}</select>
                <p class="hint">{hint}</p>
            </div>
        })
    };
    (field, attempt.notice())
}
