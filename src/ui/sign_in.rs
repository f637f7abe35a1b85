//! The screens for someone who is not signed in. The form works before hydration.

use super::{
    form::{Attempt, Field, submitted},
    icon::logo,
    site::Site,
};
use crate::{client::account, model::Error};
use leptos::prelude::*;

#[component]
pub fn SignIn(error: Option<Error>) -> impl IntoView {
    let attempt = Attempt::new(error);
    let submit = move |event| {
        let field = submitted(&event);
        attempt.run(account::sign_in(field("email"), field("password")), drop);
    };
    view! {
        <main class="card">
            {logo()}
            <h1>"Welcome back"</h1>
            <p class="lead">"Sign in to Natter."</p>
            <form method="post" action=Site::current().url(account::SIGN_IN_PATH) on:submit=submit>
                <Field label="Email" name="email" kind="email" autocomplete="username" autofocus=true />
                <Field label="Password" name="password" kind="password" autocomplete="current-password" />
                {attempt.notice()}
                {attempt.submit_button("Sign in")}
            </form>
            <p class="hint">"If you have forgotten how to get in, ask an admin for a reset link."</p>
        </main>
    }
}

/// For a browser that has neither the server nor a copy of the chats.
#[component]
pub fn OutOfReach() -> impl IntoView {
    let again = || crate::client::browser::report(location().reload());
    Effect::new(move || _ = window_event_listener(leptos::ev::online, move |_| again()));
    view! {
        <main class="card">
            {logo()}
            <h1>"Natter cannot be reached"</h1>
            <p class="lead">"This browser has no copy of your chats. Check your connection."</p>
            <button class="button primary" on:click=move |_| again()>"Try again"</button>
        </main>
    }
}
