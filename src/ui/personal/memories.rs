use crate::{
    client::{self, browser},
    model::{Memory, MemoryId, limits},
    ui::{
        dialog::Confirmations,
        form::{Attempt, TextField, submitted},
        icon::icon_button,
        notice::text_button,
    },
};
use icondata_lu::{LuPencil, LuTrash2};
use leptos::{ev::SubmitEvent, prelude::*};

pub fn section(on: bool) -> AnyView {
    let (attempt, switching, confirmations) =
        (Attempt::new(None), Attempt::new(None), expect_context::<Confirmations>());
    let (on, all, edited) =
        (RwSignal::new(on), RwSignal::new(Vec::<Memory>::new()), RwSignal::new(None::<MemoryId>));
    let show = move |found| {
        all.set(found);
        edited.set(None);
    };
    attempt.run(client::list_memories(), show);
    let switch = move |event| {
        let wanted = event_target_checked(&event);
        switching.run(client::switch_memory(wanted), move |()| on.set(wanted));
    };
    let failures = switching.failures();
    let row = move |Memory { id, text }| {
        let id = StoredValue::new(id);
        if edited.get() == Some(id.get_value()) {
            let save = move |event| {
                attempt.run(
                    client::save_memory(Some(id.get_value()), submitted(&event)("memory")),
                    show,
                )
            };
            browser::focus_soon("#memory".into());
            return view! {
                <li><form on:submit=save>
                    <TextField label="Memory" name="memory" value=text most=limits::MEMORY_CHARS />
                    <div class="buttons">{attempt.submit_button("Save")}{text_button("Cancel", move || edited.set(None))}</div>
                </form></li>
            }
            .into_any();
        }
        let change = icon_button(LuPencil, "Edit", move |_| edited.set(Some(id.get_value())));
        let delete = icon_button(LuTrash2, "Delete", move |_| {
            attempt.run(client::delete_memory(id.get_value()), show)
        });
        view! { <li><span dir="auto">{text}</span><div class="buttons">{change}{delete}</div></li> }
            .into_any()
    };
    let add = move |event: SubmitEvent| {
        let form = event_target::<web_sys::HtmlFormElement>(&event);
        attempt.run(client::save_memory(None, submitted(&event)("fact")), move |found| {
            form.reset();
            show(found);
        });
    };
    let clear = move || {
        confirmations.ask(
            "Delete all memories?",
            "This cannot be undone.".into(),
            "Delete all",
            move || attempt.run(client::clear_memory(), show),
        )
    };
    let state = move || match (on.get(), all.read().is_empty()) {
        (true, true) => {
            "Nothing is remembered yet. Tell a chat about yourself, or ask it to remember something."
        }
        (false, false) => "These are kept, and no chat gets them while memory is off.",
        _ => "",
    };
    view! {
        <section>
            <h2>"Memory"</h2>
            <ul class="list">
                <li><label>
                    <input type="checkbox" prop:checked=move || failures.with(|_| on.get()) on:change=switch />
                    <span>"Remember what I tell about myself"<small>"Facts from your own messages are kept, and given to the models of later chats. It takes one more small request for each message. Temporary chats are left out."</small></span>
                </label></li>
            </ul>
            {switching.notice()}
            <p class="hint" hidden=move || state().is_empty()>{state}</p>
            <ul class="list" aria-label="Memories">{move || all.get().into_iter().map(row).collect_view()}</ul>
            {attempt.notice()}
            <form on:submit=add>
                <TextField label="Something to remember" name="fact" value=String::new() most=limits::MEMORY_CHARS />
                <div class="buttons"><button class="button">"Add"</button>{move || (!all.read().is_empty()).then(|| text_button("Delete all", clear))}</div>
            </form>
        </section>
    }
    .into_any()
}
