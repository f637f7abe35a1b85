//! Shows what a chat would find in a collection.

use super::collection::Open;
use crate::{
    client,
    model::{Passage, SearchBy, limits},
    ui::form::{Attempt, TextField, submitted},
};
use leptos::prelude::*;

const WAYS: [(SearchBy, &str); 3] = [
    (SearchBy::Both, "By words and meaning"),
    (SearchBy::Words, "By words"),
    (SearchBy::Meaning, "By meaning"),
];

pub fn section(open: Open) -> AnyView {
    let (attempt, found) = (Attempt::new(None), RwSignal::new(None::<Vec<Passage>>));
    let has_model =
        move || open.shown.read().as_ref().is_some_and(|shown| shown.embedding_model.is_some());
    let search = move |event| {
        let field = submitted(&event);
        let by = WAYS
            .iter()
            .find(|(_, label)| *label == field("by"))
            .map_or(SearchBy::Both, |(by, _)| *by);
        attempt.run(
            client::search_collection(open.id.get_value(), field("question"), by),
            move |passages| found.set(Some(passages)),
        );
    };
    let row = move |Passage { address, title, text }| {
        view! {
            <li class="linked">
                <button on:click=move |_| open.viewed.set(Some(address.clone()))><span dir="auto">{title}<small class="excerpt">{text}</small></span></button>
            </li>
        }
    };
    view! {
        <section>
            <h2>"Try a search"</h2>
            <form on:submit=search>
                <TextField label="Question" name="question" value=String::new() most=limits::SEARCH_CHARS />
                <p class="hint" hidden=has_model>"Only words are searched. With an embedding model, which an admin can choose under Models, a question in other words finds its passage too."</p>
                <div class="joined">
                    <select name="by" aria-label="Way of searching" hidden=move || !has_model()>{WAYS.map(|(_, label)| view! { <option>{label}</option> })}</select>
                    {attempt.submit_button("Search")}
                </div>
                {attempt.notice()}
            </form>
            <p class="hint" role="status">{move || found.read().as_ref().is_some_and(Vec::is_empty).then_some("Nothing was found.")}</p>
            <ol class="list" aria-label="Passages">{move || found.get().into_iter().flatten().map(row).collect_view()}</ol>
        </section>
    }
    .into_any()
}
