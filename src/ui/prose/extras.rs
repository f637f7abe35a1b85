//! Fetches highlighting, formulas and diagrams when a text first wants them.

use crate::{
    client,
    markdown::{self, Extras, Formula, Highlight, Want},
};
use leptos::{
    prelude::*,
    task::spawn_local,
    wasm_split::{SplitLoaderError, wasm_split},
};
use std::cell::RefCell;

/// What could not be fetched is asked for again after this, by the next text that wants it.
const RETRY_MS: u32 = 5_000;

#[derive(Default)]
struct Stock {
    extras: Extras,
    coming: Vec<Want>,
    failed: Vec<Want>,
}

thread_local! {
    static STOCK: RefCell<Stock> = RefCell::default();
    static ARRIVALS: ArcRwSignal<u32> = ArcRwSignal::new(0);
}

#[wasm_split(formulas, wasm_split_path = ::leptos::wasm_split, fallible)]
fn load_formulas() -> Result<Formula, SplitLoaderError> {
    Ok(markdown::formula)
}

type Extension = fn(&str) -> &'static str;

#[wasm_split(highlighting, wasm_split_path = ::leptos::wasm_split, fallible)]
fn load_highlighting() -> Result<(Highlight, Extension), SplitLoaderError> {
    Ok((markdown::highlight, markdown::extension))
}

pub async fn extension(language: &str) -> &'static str {
    load_highlighting().await.map_or("txt", |(_, extension)| extension(language))
}

pub fn with<T>(render: impl FnOnce(&Extras) -> T) -> T {
    STOCK.with_borrow(|stock| render(&stock.extras))
}

/// Counts the fetches that have ended.
pub fn arrivals() -> u32 {
    ARRIVALS.with(|count| count.get_untracked())
}

/// Has the running effect run again when that changes.
pub fn watch() {
    ARRIVALS.with(|count| count.track());
}

/// True while code that is wanted is on its way.
pub fn fetch(wants: &[Want]) -> bool {
    STOCK.with_borrow_mut(|stock| {
        for want in wants {
            if !stock.coming.contains(want) && !stock.failed.contains(want) {
                stock.coming.push(want.clone());
                spawn_local(receive(want.clone()));
            }
        }
        wants.iter().any(|want| !matches!(want, Want::Diagram(_)) && stock.coming.contains(want))
    })
}

async fn receive(want: Want) {
    let keep = |add: &dyn Fn(&mut Extras)| STOCK.with_borrow_mut(|stock| add(&mut stock.extras));
    let came = match &want {
        Want::Formulas => {
            load_formulas().await.map(|it| keep(&|all| all.formula = Some(it))).is_ok()
        }
        Want::Highlighting => {
            load_highlighting().await.map(|(it, _)| keep(&|all| all.highlight = Some(it))).is_ok()
        }
        Want::Diagram(source) => {
            let drawn = client::draw_diagram(source.clone()).await;
            drawn
                .map(|it| keep(&|all| drop(all.diagrams.insert(source.clone(), it.clone()))))
                .is_ok()
        }
    };
    STOCK.with_borrow_mut(|stock| {
        stock.coming.retain(|other| *other != want);
        stock.failed.extend((!came).then(|| want.clone()));
    });
    ARRIVALS.with(|count| count.update(|count| *count += 1));
    if !came {
        gloo_timers::future::TimeoutFuture::new(RETRY_MS).await;
        STOCK.with_borrow_mut(|stock| stock.failed.retain(|other| *other != want));
    }
}
