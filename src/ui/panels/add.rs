//! What can be added to a message, and the viewer that leads back to it.

use super::{
    Panel, Panels, closer,
    menu::{self, item, leads_to},
};
use crate::{
    client::{Client, browser},
    model::{ChatId, Part, PictureWish},
    ui::{
        composer::{ComposerHandle, pick},
        viewer,
    },
};
use icondata_lu::{LuBookOpen, LuCamera, LuImage, LuPaperclip, LuSparkles, LuWrench};
use leptos::prelude::*;
use std::sync::Arc;

pub fn menu(chat: Option<ChatId>) -> AnyView {
    let (client, composer) = (expect_context::<Client>(), expect_context::<ComposerHandle>());
    let mut items = vec![item(LuPaperclip, "Add photos and files", || pick(false)).at_once()];
    items.extend(
        browser::is_touch().then(|| item(LuCamera, "Take a photo", || pick(true)).at_once()),
    );
    items.extend([
        item(LuImage, "Create a picture", move || wish(client, composer, chat.clone(), None)),
        leads_to(LuBookOpen, "Use knowledge", Panel::Knowledge(None)),
        leads_to(LuWrench, "Use tools", Panel::Tools),
        leads_to(LuSparkles, "Use an assistant", Panel::Assistants),
    ]);
    menu::menu("Add", items)
}

/// Has the next message ask for a picture, made `from` another.
fn wish(client: Client, composer: ComposerHandle, chat: Option<ChatId>, from: Option<Part>) {
    let is_new = !client.attached(chat.as_ref()).iter().any(PictureWish::is);
    client.attach(
        chat,
        from.into_iter().chain(is_new.then(|| PictureWish::default().part())).collect(),
    );
    composer.focus();
}

pub fn viewer(address: String, chat: Option<ChatId>) -> AnyView {
    let (client, composer, panels) = (
        expect_context::<Client>(),
        expect_context::<ComposerHandle>(),
        expect_context::<Panels>(),
    );
    let change = move |picture: Part| {
        let chat = chat.clone();
        panels.then(Arc::new(move || wish(client, composer, chat.clone(), Some(picture.clone()))));
    };
    viewer::dialog(address, Box::new(closer()), Some(Arc::new(change)))
}
