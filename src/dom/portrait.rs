use leptos::prelude::*;

/// An assistant's picture or emoji, or else the first letter of its name.
pub fn portrait(picture: &str, name: &str) -> AnyView {
    let content = match picture {
        "" => String::from_iter(name.chars().take(1)).into_any(),
        _ if picture.starts_with("data:") => {
            view! { <img src=picture.to_owned() alt="" /> }.into_any()
        }
        emoji => emoji.to_owned().into_any(),
    };
    view! { <i class="portrait" aria-hidden="true">{content}</i> }.into_any()
}
