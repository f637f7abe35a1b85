//! IndexedDB, as futures. Each database has one store.

use js_sys::Promise;
use leptos::prelude::window;
use wasm_bindgen::{JsCast, JsValue, closure::Closure};
use wasm_bindgen_futures::JsFuture;
use web_sys::{IdbDatabase, IdbObjectStore, IdbRequest, IdbTransactionMode};

const RECORDS: &str = "records";

pub type Result<T> = std::result::Result<T, JsValue>;

/// Fails as the request does, also when its transaction is aborted.
pub async fn answer(request: &IdbRequest) -> Result<JsValue> {
    let settled = Promise::new(&mut |resolve, reject| {
        request.set_onsuccess(Some(&resolve));
        request.set_onerror(Some(&reject));
    });
    JsFuture::from(settled).await?;
    request.result()
}

/// One transaction. Nothing else may be awaited while it is open, or the browser ends it.
pub async fn open(name: &str, mode: IdbTransactionMode) -> Result<IdbObjectStore> {
    let request = window().indexed_db()?.ok_or("IndexedDB is turned off")?.open(name)?;
    let opening = request.clone();
    let create = Closure::<dyn Fn() -> Result<IdbObjectStore>>::new(move || {
        opening.result()?.unchecked_into::<IdbDatabase>().create_object_store(RECORDS)
    });
    request.set_onupgradeneeded(Some(&create.into_js_value().unchecked_into()));
    let database: IdbDatabase = answer(&request).await?.unchecked_into();
    let transaction = database.transaction_with_str_and_mode(RECORDS, mode);
    // It closes once the transaction has ended, so no tab can hold up a wipe.
    database.close();
    transaction?.object_store(RECORDS)
}

/// Returns once all is stored, or none is.
pub async fn committed(records: &IdbObjectStore) -> Result<()> {
    let transaction = records.transaction();
    let ended = Promise::new(&mut |resolve, reject| {
        transaction.set_oncomplete(Some(&resolve));
        transaction.set_onabort(Some(&reject));
    });
    JsFuture::from(ended).await.map(drop)
}

pub fn delete(name: &str) {
    super::browser::report(
        window().indexed_db().and_then(|all| all.map(|all| all.delete_database(name)).transpose()),
    );
}
