//! A reply's Markdown in the page. The server draws it first. In the browser a painter takes over,
//! whose code is fetched once the page is interactive.

mod buttons;
pub mod extras;
mod painter;

use crate::{
    client::{Client, browser},
    model::{Message, Part},
};
use leptos::{
    ev::MouseEvent,
    html::Div,
    prelude::*,
    task::spawn_local,
    wasm_split::{SplitLoaderError, wasm_split},
};
use web_sys::Element;

/// Brings an element up to date with a message's part.
type Paint = Box<dyn FnMut(&Message, usize)>;

#[derive(Clone, Copy)]
struct Kit {
    /// Takes whether the server has drawn the element, and a way to be called again.
    painter: fn(Element, bool, Trigger) -> Paint,
    press: fn(Client, Element),
}

#[wasm_split(markdown, wasm_split_path = ::leptos::wasm_split, fallible)]
fn load() -> Result<Kit, SplitLoaderError> {
    Ok(Kit { painter: painter::new, press: buttons::press })
}

#[derive(Clone, Copy)]
pub struct Painting {
    client: Client,
    /// `Some(None)` while it cannot be fetched.
    kit: RwSignal<Option<Option<Kit>>>,
}

impl Painting {
    pub fn new(client: Client) -> Self {
        let this = Self { client, kit: RwSignal::new(None) };
        Effect::new(move || {
            client.online.track();
            spawn_local(async move { _ = this.kit().await });
        });
        this
    }

    /// For a page that the server has not drawn. A failure shows when the painter is needed.
    pub async fn preload() {
        _ = load().await;
    }

    async fn kit(self) -> Option<Kit> {
        let kit = load().await.ok();
        if self.kit.get_untracked().flatten().is_none() {
            self.kit.set(Some(kit));
        }
        kit
    }

    /// Handles clicks on the buttons inside rendered Markdown.
    pub fn click(self, event: &MouseEvent) {
        if let Ok(Some(button)) = event_target::<Element>(event).closest(".markdown button") {
            self.client.act(async move {
                let kit = self.kit().await.ok_or_else(crate::model::Error::unreachable)?;
                (kit.press)(self.client, button);
                Ok(())
            });
        }
    }
}

fn text(message: &Message, index: usize) -> &str {
    message.parts.get(index).and_then(Part::prose).unwrap_or_default()
}

/// Whether nothing more will be added to this part.
pub fn has_ended(message: &Message, index: usize) -> bool {
    let follows = |part: &Part| {
        part.call_state().is_some() || part.prose().is_some_and(|text| !text.is_empty())
    };
    !message.status.is_running() || message.parts.iter().skip(index + 1).any(follows)
}

pub fn markdown(message: RwSignal<Message>, index: usize) -> AnyView {
    let (painting, node, again) =
        (expect_context::<Painting>(), NodeRef::<Div>::new(), Trigger::new());
    let drawn = Owner::current_shared_context().is_some_and(|page| page.during_hydration());
    // Only the browser asks for diagrams.
    let complete = move |reply: &Message| {
        let text = text(reply, index);
        (drawn && !reply.status.is_running() && !text.contains("mermaid")).then_some(text.len())
    };
    let at_first = message.with_untracked(complete);
    Effect::new(move |paint: Option<Option<Paint>>| {
        again.track();
        let (node, reply) = (node.get()?, message.read());
        let mut paint = match paint.flatten() {
            Some(paint) => paint,
            None if at_first.is_some() && at_first == complete(&reply) => return None,
            None => {
                let kit = painting.kit.get()?;
                browser::report(node.toggle_attribute_with_force("data-plain", kit.is_none()));
                let Some(kit) = kit else {
                    node.set_text_content(Some(text(&reply, index)));
                    return None;
                };
                (kit.painter)(node.into(), drawn, again)
            }
        };
        paint(&reply, index);
        Some(paint)
    });
    let html = message.with_untracked(|reply| first_html(reply, index));
    view! { <div class="markdown" node_ref=node inner_html=html></div> }.into_any()
}

#[cfg(feature = "ssr")]
fn first_html(reply: &Message, index: usize) -> String {
    use crate::markdown::{Extras, Renderer};
    let mut renderer = Renderer::citing(Part::sources(&reply.parts).cloned().collect());
    renderer.update(text(reply, index), has_ended(reply, index), &Extras::built_in());
    renderer.html()
}

/// Hydration leaves the server's as it is.
#[cfg(not(feature = "ssr"))]
fn first_html(_: &Message, _: usize) -> String {
    String::new()
}
