//! The local copy's records in IndexedDB: the head, and each message under `chat/id`.

use super::{
    head::{Head, Step},
    name,
};
use crate::client::json;
use crate::model::{ChatId, Message};
use js_sys::{Array, Promise};
use leptos::prelude::window;
use wasm_bindgen::{JsCast, JsValue, closure::Closure};
use wasm_bindgen_futures::JsFuture;
use web_sys::{IdbDatabase, IdbKeyRange, IdbObjectStore, IdbRequest, IdbTransactionMode};

const RECORDS: &str = "records";
/// No id has a space.
const HEAD: &str = "the head";

pub type Result<T> = std::result::Result<T, JsValue>;

/// One transaction. Nothing else may be awaited while it is open, or the browser ends it.
pub struct Records(IdbObjectStore);

/// Fails as the request does, also when its transaction is aborted.
async fn answer(request: &IdbRequest) -> Result<JsValue> {
    let settled = Promise::new(&mut |resolve, reject| {
        request.set_onsuccess(Some(&resolve));
        request.set_onerror(Some(&reject));
    });
    JsFuture::from(settled).await?;
    request.result()
}

fn range(chat: &ChatId) -> Result<IdbKeyRange> {
    // `0` follows `/`.
    IdbKeyRange::bound_with_lower_open_and_upper_open(
        &format!("{chat}/").into(),
        &format!("{chat}0").into(),
        true,
        true,
    )
}

fn json(value: &impl serde::Serialize) -> Result<JsValue> {
    serde_json::to_string(value).map(JsValue::from).map_err(|why| why.to_string().into())
}

impl Records {
    async fn open(mode: IdbTransactionMode) -> Result<Self> {
        let request = window().indexed_db()?.ok_or("IndexedDB is turned off")?.open(&name())?;
        let opening = request.clone();
        let create = Closure::<dyn Fn() -> Result<IdbObjectStore>>::new(move || {
            opening.result()?.unchecked_into::<IdbDatabase>().create_object_store(RECORDS)
        });
        request.set_onupgradeneeded(Some(&create.into_js_value().unchecked_into()));
        let database: IdbDatabase = answer(&request).await?.unchecked_into();
        let transaction = database.transaction_with_str_and_mode(RECORDS, mode);
        // It closes once the transaction has ended, so no tab can hold up a wipe.
        database.close();
        transaction?.object_store(RECORDS).map(Self)
    }

    pub async fn to_read() -> Result<Self> {
        Self::open(IdbTransactionMode::Readonly).await
    }

    pub async fn to_write() -> Result<Self> {
        Self::open(IdbTransactionMode::Readwrite).await
    }

    pub async fn head(&self) -> Result<Option<Head>> {
        Ok(answer(&self.0.get(&HEAD.into())?)
            .await?
            .as_string()
            .and_then(|json| Head::parse(&json)))
    }

    pub async fn messages(&self, chat: &ChatId) -> Result<Vec<Message>> {
        let all: Array =
            answer(&self.0.get_all_with_key(range(chat)?.as_ref())?).await?.unchecked_into();
        let read = |json: JsValue| {
            json::parse(&json.as_string().unwrap_or_default()).map_err(|why| why.to_string().into())
        };
        all.iter().map(read).collect()
    }

    /// Returns once all is stored, or none is.
    pub async fn commit(self, head: Option<&Head>, writes: Vec<Step>) -> Result<()> {
        let transaction = self.0.transaction();
        if let Err(error) = self.write(head, writes) {
            transaction.abort()?;
            return Err(error);
        }
        let ended = Promise::new(&mut |resolve, reject| {
            transaction.set_oncomplete(Some(&resolve));
            transaction.set_onabort(Some(&reject));
        });
        JsFuture::from(ended).await.map(drop)
    }

    fn write(&self, head: Option<&Head>, writes: Vec<Step>) -> Result<()> {
        for write in writes {
            match write {
                Step::Put(m) => {
                    self.0.put_with_key(&json(&m)?, &format!("{}/{}", m.chat, m.id).into())
                }
                Step::Remove(chat, Some(id)) => self.0.delete(&format!("{chat}/{id}").into()),
                Step::Remove(chat, None) => self.0.delete(range(&chat)?.as_ref()),
                Step::RemoveAll => self.0.clear(),
            }?;
        }
        head.map_or(Ok(()), |head| self.0.put_with_key(&json(head)?, &HEAD.into()).map(drop))
    }
}
