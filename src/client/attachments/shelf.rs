//! Keeps files in the browser until they are uploaded, so that they outlive a reload and a closed tab.

use crate::{
    client::{
        Client, browser,
        idb::{self, Result, answer},
    },
    model::{Error, FileId, Part},
};
use js_sys::{Array, Date};
use leptos::{prelude::*, server_fn::client::get_server_url, task::spawn_local};
use wasm_bindgen::JsCast;
use wasm_bindgen_futures::JsFuture;
use web_sys::{Cache, File, FilePropertyBag, IdbTransactionMode, Response};

/// A draft goes with its tab, and may leave its files here.
const STALE_MILLISECONDS: f64 = 7.0 * 86_400_000.0;

/// A record is the file's id, the time and the file.
pub async fn keep(client: Client, id: &FileId, file: &File) -> Result<()> {
    let records = idb::open(&client.shelf_name(), IdbTransactionMode::Readwrite).await?;
    let unsent = client.outbox.items().get_untracked();
    let unsent =
        unsent.iter().filter_map(|item| item.errand.prompt()).flat_map(|prompt| &prompt.attached);
    let wanted = Vec::from_iter(unsent.filter_map(Part::file_id).map(String::from));
    for record in answer(&records.get_all()?)
        .await?
        .unchecked_into::<Array>()
        .iter()
        .map(JsCast::unchecked_into::<Array>)
    {
        let is_stale =
            record.get(1).as_f64().is_none_or(|time| time < Date::now() - STALE_MILLISECONDS);
        if is_stale && !wanted.contains(&record.get(0).as_string().unwrap_or_default()) {
            records.delete(&record.get(0))?;
        }
    }
    let key = id.as_str().into();
    records.put_with_key(&Array::of3(&key, &Date::now().into(), file), &key)?;
    idb::committed(&records).await
}

pub async fn kept(client: Client, id: &FileId) -> Result<Option<File>> {
    let records = idb::open(&client.shelf_name(), IdbTransactionMode::Readonly).await?;
    let record = answer(&records.get(&id.as_str().into())?).await?.dyn_into::<Array>();
    Ok(record.ok().map(|record| record.get(2).unchecked_into()))
}

pub async fn forget(client: Client, id: &FileId) -> Result<()> {
    let records = idb::open(&client.shelf_name(), IdbTransactionMode::Readwrite).await?;
    records.delete(&id.as_str().into())?;
    idb::committed(&records).await
}

pub fn collect_shared(client: Client) {
    spawn_local(async move {
        let files = shared().await;
        browser::report(files.clone());
        let files = files.unwrap_or_default();
        if files.is_empty() {
            client
                .failure
                .set(Some(Error::invalid("What was shared did not arrive. Share it again.")));
        }
        files.into_iter().for_each(|file| client.attach_file(None, file));
    });
}

/// The cache that `public/worker.js` puts them in.
pub fn shared_name() -> String {
    format!("natter-shared:{}", get_server_url())
}

async fn shared() -> Result<Vec<File>> {
    let (caches, name) = (window().caches()?, shared_name());
    if caches.is_undefined() {
        return Ok(Vec::new());
    }
    let (cache, mut files) =
        (JsFuture::from(caches.open(&name)).await?.unchecked_into::<Cache>(), Vec::new());
    for response in JsFuture::from(cache.match_all())
        .await?
        .unchecked_into::<Array>()
        .iter()
        .map(Response::unchecked_from_js)
    {
        let name =
            js_sys::decode_uri_component(&response.headers().get("name")?.unwrap_or_default())?;
        let about = FilePropertyBag::new();
        about.set_type(&response.headers().get("content-type")?.unwrap_or_default());
        let content = Array::of1(&JsFuture::from(response.blob()?).await?);
        files.push(File::new_with_blob_sequence_and_options(
            &content,
            &String::from(name),
            &about,
        )?);
    }
    JsFuture::from(caches.delete(&name)).await?;
    Ok(files)
}
