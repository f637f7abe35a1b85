//! The line under the composer that says what the next message will take.

use super::{composer::ComposerHandle, figures};
use crate::{
    client::Client,
    model::{Forecast, PictureWish, limits},
};
use gloo_timers::future::TimeoutFuture;
use leptos::{prelude::*, task::spawn_local_scoped_with_cancellation};

/// While the user types, the server is asked this often at most.
const PAUSE_MS: u32 = 400;
/// A longer pause for a long draft, which travels whole each time.
const BYTES_IN_A_MS: u32 = 100;

pub fn below_composer(running: Memo<bool>) -> AnyView {
    let composer @ ComposerHandle { chat, edits, .. } = expect_context();
    let client: Client = expect_context();
    let forecast = RwSignal::new(None::<Forecast>);
    // A forecast holds for these, and roughly for a text that is a few words different.
    let basis = Memo::new(move |_| {
        let chat = chat.get();
        let rev = chat.as_ref().and_then(|id| client.store.chat(id)).map(|chat| chat.rev);
        let model = client.models.in_use(chat.as_ref());
        let attached = client.attached(chat.as_ref());
        let can_tell = client.are_uploaded(&attached) && !attached.iter().any(PictureWish::is);
        (model.is_some() && can_tell && !running.get() && client.online.get())
            .then_some((chat, rev, model, attached))
    });
    let (stale, asking) = (StoredValue::new(false), StoredValue::new(false));
    let ask = move || async move {
        let mut sent = 0;
        while stale.get_value() {
            TimeoutFuture::new(PAUSE_MS + sent as u32 / BYTES_IN_A_MS).await;
            stale.set_value(false);
            let text = composer.text();
            let asked = basis.get_untracked();
            sent = text.len().min(limits::MESSAGE_BYTES);
            let answer = match &asked {
                _ if text.len() > limits::MESSAGE_BYTES => None,
                Some((chat, rev, _, attached))
                    if rev.is_some_and(|rev| rev > 0)
                        || !attached.is_empty()
                        || !text.trim().is_empty() =>
                {
                    // Sending will meet the same failure, and say so.
                    untrack(|| client.forecast(chat.as_ref(), text)).await.ok().flatten()
                }
                _ => None,
            };
            forecast.set(answer.filter(|_| basis.get_untracked() == asked));
        }
        asking.set_value(false);
    };
    let owner = Owner::current().unwrap_or_default();
    Effect::new(move || {
        edits.track();
        client.new_chat_settings.track();
        client.models.rivals(chat.read().as_ref());
        basis.with(|_| ());
        stale.set_value(true);
        if !std::mem::replace(&mut *asking.write_value(), true) {
            owner.with(|| untrack(|| spawn_local_scoped_with_cancellation(ask())));
        }
    });
    Effect::watch(move || basis.get(), move |_, _, _| forecast.set(None), false);
    (move || forecast.get().map(line)).into_any()
}

fn line(forecast: Forecast) -> AnyView {
    let Forecast { input_tokens, exact, cost, window, summarized, budget } = forecast;
    let about = |roughly: bool| if roughly { "≈ " } else { "" };
    let priced = cost.is_some_and(|cost| cost.0 > 0);
    let mut words = format!(
        "{}{} · {}{}",
        about(!exact),
        figures::tokens(input_tokens),
        about(priced),
        figures::cost(cost)
    );
    let percent =
        window.map(|size| (u64::from(input_tokens) * 100).div_ceil(size.max(1).into()) as u32);
    match percent {
        Some(101..) => words += " · too long for this model",
        Some(percent) => words += &format!(" · {percent}% of context"),
        None => {}
    }
    words.extend(budget.iter().flat_map(|left| [" · ", left]));
    let title = match summarized {
        true => "What the next message will take. Earlier messages go as a summary.",
        false => {
            "What the next message will take, with the chat so far. The price includes a likely reply."
        }
    };
    let meter = percent.map(|percent| view! { <progress aria-label="Context used" max="100" value=percent.to_string()></progress> });
    view! { <p class="forecast" title=title>{words}{meter}</p> }.into_any()
}
