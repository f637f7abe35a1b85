//! Shows a picture, a recording, the text that a model gets for a document, or a cited passage.

use super::{
    dialog::{self, Dialog},
    figures::small_file_size,
    form::Attempt,
    icon::icon_button,
    notice::text_button,
    site::Site,
};
use crate::{
    client,
    model::{FileId, Medium, Part, Reading},
};
use icondata_lu::LuX;
use leptos::prelude::*;
use std::sync::Arc;

pub type Change = Arc<dyn Fn(Part) + Send + Sync>;

/// With `change`, a picture can be taken into the composer.
pub fn dialog(address: String, on_close: Box<dyn Fn()>, change: Option<Change>) -> AnyView {
    let (attempt, shown, site) =
        (Attempt::new(None), RwSignal::new(None::<Reading>), Site::current());
    let load = move |address: String, from| {
        attempt.run(client::read_file(address, from), move |reading| {
            shown.set(Some(reading));
            // The button that was pressed may be gone.
            client::browser::focus_soon(".viewer [tabindex]".into());
        })
    };
    load(address, 0);
    let title = move || match shown.get() {
        Some(Reading { file, place: Some(place), .. }) => format!("{}, {place}", file.name),
        Some(Reading { file, .. }) => file.name,
        None => "File".into(),
    };
    let content = move || {
        let reading = shown.get()?;
        let (url, medium) = (site.url(&format!("/{}", reading.address)), reading.file.medium());
        let (address, mut buttons) = (reading.address.clone(), Vec::new());
        if reading.place.is_some() {
            buttons.push(text_button("Show all its text", move || load(address.clone(), 0)));
        } else if let Some(next) = reading.next {
            buttons.push(text_button("Read on", move || load(address.clone(), next)));
        }
        if let Some((change, id)) =
            change.clone().zip(FileId::at(&reading.address)).filter(|_| medium == Medium::Picture)
        {
            let picture =
                Part::file(&id, reading.file.name.clone(), reading.file.media_type.clone());
            buttons.push(text_button("Change this picture", move || {
                change(picture.clone());
                dialog::close();
            }));
        }
        let download = format!("Download ({})", small_file_size(reading.file.bytes));
        Some(view! {
            {body(reading, url.clone())}
            <div class="buttons">{buttons}<a class="button" href=format!("{url}?download") download="">{download}</a></div>
        })
    };
    view! {
        <Dialog class="sheet viewer" label="File".into() on_close>
            <header><h2 dir="auto">{title}</h2>{icon_button(LuX, "Close", |_| dialog::close())}</header>
            {attempt.spinner()}
            {attempt.notice()}
            {content}
        </Dialog>
    }
    .into_any()
}

fn body(Reading { file, place, text, .. }: Reading, url: String) -> AnyView {
    match file.medium() {
        Medium::Picture => view! { <img src=url alt=file.name /> }.into_any(),
        Medium::Video => {
            view! { <video src=url controls playsinline preload="metadata"></video> }.into_any()
        }
        Medium::Sound => view! { <audio src=url controls preload="metadata"></audio> }.into_any(),
        Medium::Document => {
            let lead = match place {
                Some(_) => Some("The passage, as a model gets it.".to_owned()),
                None if text.is_empty() => file.caveat,
                None => Some(format!(
                    "This is the text that a model gets. {}",
                    file.caveat.unwrap_or_default()
                )),
            };
            let text = (!text.is_empty()).then(|| view! { <div class="text" dir="auto" tabindex="0" role="region" aria-label="Text">{text}</div> });
            view! { <p class="hint">{lead}</p>{text} }.into_any()
        }
    }
}
