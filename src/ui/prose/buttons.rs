//! Copies and downloads what rendered Markdown holds.

use super::extras;
use crate::{
    client::{Client, browser},
    dom::buttons::{Wish, wish_of},
    ui::{clipboard::copy, download::download},
};
use leptos::task::spawn_local;
use web_sys::Element;

pub fn press(client: Client, button: Element) {
    match wish_of(&button) {
        Some(Wish::Copy(text)) => copy(client, text, Some(button.into())),
        Some(Wish::Download { language, code }) => spawn_local(async move {
            browser::report(
                download(&format!("code.{}", extras::extension(&language).await), &code).await,
            );
        }),
        None => {}
    }
}
