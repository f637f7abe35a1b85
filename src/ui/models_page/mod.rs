//! The admin's page for connections, their models, and which of them the site leans on.

mod connections;
mod defaults;
mod edit;
mod list;

use super::{
    icon::icon,
    site::{Site, page_title},
};
use icondata_lu::LuArrowLeft;
use leptos::prelude::*;

pub fn page() -> AnyView {
    Effect::new(|| document().set_title(&page_title(Some("Models"))));
    view! {
        <main class="page">
            <a class="back" href=Site::current().back_url()>{icon(LuArrowLeft)}"Back to chats"</a>
            <h1>"Models"</h1>
            <connections::Connections />
            <defaults::Defaults />
            <list::List />
        </main>
    }
    .into_any()
}
