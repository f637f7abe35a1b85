//! A short list of choices: beside its button on a desktop, and from the bottom on a phone.

use super::{Action, Panel, Panels, closer};
use crate::{
    client::browser,
    ui::{
        dialog::{self, Dialog},
        icon::icon,
    },
};
use icondata_core::Icon;
use leptos::prelude::*;
use std::sync::Arc;

const MARGIN_PX: f64 = 8.0;

#[derive(Clone)]
pub struct Item {
    pub picture: Icon,
    pub label: String,
    action: Action,
    /// Otherwise it waits until its dialog is gone.
    at_once: bool,
}

pub fn item(picture: Icon, label: &str, action: impl Fn() + Send + Sync + 'static) -> Item {
    Item { picture, label: label.into(), action: Arc::new(action), at_once: false }
}

/// One that leads to another panel.
pub fn leads_to(picture: Icon, label: &str, panel: Panel) -> Item {
    let panels: Panels = expect_context();
    item(picture, label, move || panels.open(panel.clone()))
}

impl Item {
    /// Safari opens a picker only during the press itself.
    pub fn at_once(self) -> Self {
        Self { at_once: true, ..self }
    }

    /// Pressing it closes the dialog that it is in.
    pub fn view(self) -> AnyView {
        let (panels, Self { picture, label, action, at_once }) = (expect_context::<Panels>(), self);
        let press = move |event: leptos::ev::MouseEvent| {
            if !at_once {
                return panels.then(action.clone());
            }
            event.prevent_default();
            dialog::close();
            action();
        };
        view! { <button class="row" on:click=press>{icon(picture)}<span dir="auto">{label}</span></button> }
        .into_any()
    }
}

pub fn menu(label: &str, items: Vec<Item>) -> AnyView {
    let (opener, label) = (expect_context::<Panels>().opener.get_value(), label.to_owned());
    request_animation_frame(move || _ = place(opener));
    view! { <Dialog class="menu" label on_close=closer()>{items.into_iter().map(Item::view).collect_view()}</Dialog> }
        .into_any()
}

fn place([left, top, bottom]: [f64; 3]) -> Option<()> {
    let menu = browser::find("dialog.menu")?;
    let room = document().document_element()?;
    let (width, height) = (f64::from(menu.offset_width()), f64::from(menu.offset_height()));
    let x = left.min(f64::from(room.client_width()) - width - MARGIN_PX);
    let y = if bottom + height + MARGIN_PX < f64::from(room.client_height()) {
        bottom
    } else {
        top - height
    };
    for (name, value) in [("--x", x), ("--y", y)] {
        let pixels = format!("{}px", value.max(MARGIN_PX) as i32);
        browser::report(web_sys::HtmlElement::style(&menu).set_property(name, &pixels));
    }
    Some(())
}
