//! What the address asks for when the app is opened by a shortcut, or with something shared to it.

use super::{
    composer::{ComposerHandle, joined},
    panels::{Panel, Panels},
    site::Site,
};
use crate::client::Client;
use leptos::prelude::*;
use leptos_router::{
    NavigateOptions,
    hooks::{use_location, use_navigate},
};

/// In the next frame, when the composer has its draft.
pub fn follow_query() {
    let (client, composer) = (expect_context::<Client>(), expect_context::<ComposerHandle>());
    let (panels, location, navigate) = (expect_context::<Panels>(), use_location(), use_navigate());
    let follow = move || {
        let query = location.query.try_get_untracked()?;
        let get = |name| query.get_str(name).unwrap_or_default().trim();
        let shared = shared_text([get("title"), get("text"), get("url")]);
        match get("open") {
            "temporary" => client.new_chat_is_temporary.set(true),
            "search" => panels.open(Panel::Palette),
            "outbox" => panels.open(Panel::Outbox),
            "shared" => client.collect_shared(),
            _ if shared.is_empty() => return None,
            _ => {}
        }
        // Never sent unseen: any site can link here.
        if !shared.is_empty() {
            composer.write(&joined(&composer.text(), &shared));
        }
        navigate(
            &location.pathname.get_untracked(),
            NavigateOptions { replace: true, ..Site::as_given() },
        );
        Some(())
    };
    Effect::new(move || {
        let follow = follow.clone();
        request_animation_frame(move || _ = untrack(follow));
    });
}

/// Apps often repeat the title or the link in the text.
fn shared_text([title, text, url]: [&str; 3]) -> String {
    let unless_in_text = |piece| if text.contains(piece) { "" } else { piece };
    let mut pieces = vec![unless_in_text(title), text, unless_in_text(url)];
    pieces.retain(|piece| !piece.is_empty());
    pieces.join("\n")
}
