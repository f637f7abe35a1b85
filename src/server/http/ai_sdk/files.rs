//! Stores the files that come inside a message, and finds those that it names.

use super::messages::API;
use crate::{
    model::{Error, FileId, Message, Part, Result, UserId, file_name},
    server::{
        App, chunk,
        files::{self, Arrival, Origin},
        secrets::digest,
        store::failure,
    },
};
use base64::{Engine, engine::general_purpose::STANDARD};

pub async fn store_all(app: &App, user: &UserId, message: &mut Message) -> Result<()> {
    for part in &mut message.parts {
        let Part::File { media_type, name, url } = part else { continue };
        let name = file_name(name.as_deref().unwrap_or_default());
        let refuse = |why| Error::invalid(format!("{name} {why}."));
        let Some((in_url, data)) =
            url.strip_prefix("data:").and_then(|rest| rest.split_once(";base64,"))
        else {
            let id = url.rsplit_once(API).and_then(|(_, address)| FileId::at(address));
            let id = id.ok_or_else(|| {
                refuse("must come as a Base64 data URL, or as the address that Natter gave it")
            })?;
            *part = app
                .store
                .view(user)
                .await?
                .find_file(&id)
                .await?
                .ok_or_else(|| refuse("is no longer stored"))?
                .part();
            continue;
        };
        let claimed = format!("{media_type};{in_url}");
        let (about, data) = (format!("{name}\n{claimed}"), data.to_owned());
        // The same file gets the same id, so that a repeated message is known for one.
        let decode = move || (digest(&(about + &digest(&data))), STANDARD.decode(data));
        let (id, bytes) = tokio::task::spawn_blocking(decode).await.map_err(failure)?;
        let bytes = bytes.map_err(|_| refuse("is not valid Base64"))?;
        let arrival = Arrival {
            id: id.parse()?,
            name,
            claimed,
            bytes: Some(bytes.len() as u64),
            origin: Origin::Attached,
        };
        *part = files::receive(app, user, arrival, &mut chunk(bytes)).await?.part();
    }
    Ok(())
}
