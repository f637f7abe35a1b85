//! Connects a model: say where it is, see that checked, and pick one to start with.

mod hosted;
mod own;
mod pick;

use super::{
    icon::logo,
    site::{Site, page_title},
};
use crate::{
    client::Client,
    model::{NewConnection, Offer},
};
use hosted::Hosted;
use leptos::prelude::*;
use own::Own;
use pick::Pick;

/// A connection that has answered, with the address that worked, and its models.
type Checked = RwSignal<Option<(NewConnection, Offer)>>;

fn answered(checked: Checked, asked: NewConnection, offer: Offer) {
    checked.set(Some((NewConnection { address: offer.address.clone(), ..asked }, offer)));
}

pub fn page() -> AnyView {
    Effect::new(|| document().set_title(&page_title(Some("Connect a model"))));
    let (checked, own): (Checked, _) = (RwSignal::new(None), RwSignal::new(false));
    let first = expect_context::<Client>().models.lineup.read_untracked().connections.is_empty();
    let (url, label) = match first {
        true => (Site::current().url("/settings"), "Settings"),
        false => (Site::current().back_url(), "Back to chats"),
    };
    let tab = move |is_own: bool, label: &'static str| {
        let show = move |_| {
            own.set(is_own);
            checked.set(None);
        };
        let pressed = move || (own.get() == is_own).to_string();
        view! { <button type="button" class="button" aria-pressed=pressed on:click=show>{label}</button> }
    };
    view! {
        <main class="card wide">
            {logo()}
            <h1>"Connect a model"</h1>
            <p class="lead">"Use a provider’s API key, or run a model yourself and need none."</p>
            <div class="pair">{tab(false, "Use a provider")}{tab(true, "Run it yourself")}</div>
            {move || match own.get() {
                true => view! { <Own checked /> }.into_any(),
                false => view! { <Hosted checked /> }.into_any(),
            }}
            {move || checked.get().map(|(connection, offer)| view! { <Pick connection offer /> })}
            <a class="back" href=url>{label}</a>
        </main>
    }
    .into_any()
}
