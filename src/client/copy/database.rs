//! The local copy's records in IndexedDB: the head, and each message under `chat/id`.

use super::{
    head::{Head, Step},
    name,
};
use crate::client::{
    idb::{self, answer},
    json,
};
use crate::model::{ChatId, Message};
use js_sys::Array;
use wasm_bindgen::{JsCast, JsValue};
use web_sys::{IdbKeyRange, IdbObjectStore, IdbTransactionMode};

pub use idb::Result;

/// No id has a space.
const HEAD: &str = "the head";

/// One transaction.
pub struct Records(IdbObjectStore);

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
    pub async fn to_read() -> Result<Self> {
        idb::open(&name(), IdbTransactionMode::Readonly).await.map(Self)
    }

    pub async fn to_write() -> Result<Self> {
        idb::open(&name(), IdbTransactionMode::Readwrite).await.map(Self)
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
        if let Err(error) = self.write(head, writes) {
            self.0.transaction().abort()?;
            return Err(error);
        }
        idb::committed(&self.0).await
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
