use icondata_core::Icon;
use leptos::{ev::MouseEvent, prelude::*};

pub fn icon(icon: Icon) -> AnyView {
    view! { <svg class="icon" viewBox="0 0 24 24" aria-hidden="true" inner_html=icon.data></svg> }
        .into_any()
}

pub fn icon_button(
    picture: Icon,
    label: &'static str,
    on_click: impl FnMut(MouseEvent) + 'static,
) -> AnyView {
    let on_click: Box<dyn FnMut(MouseEvent)> = Box::new(on_click);
    button(picture, label, on_click)
}

/// Not generic, so that the client holds one copy of it.
fn button(picture: Icon, label: &'static str, on_click: Box<dyn FnMut(MouseEvent)>) -> AnyView {
    view! {
        <button type="button" class="icon-button" aria-label=label title=label on:click=on_click>
            {icon(picture)}
        </button>
    }
    .into_any()
}

pub fn logo() -> AnyView {
    view! { <span class="logo" aria-hidden="true" inner_html=include_str!("../../public/favicon.svg")></span> }
        .into_any()
}
