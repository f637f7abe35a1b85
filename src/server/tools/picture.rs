//! Has the picture model draw what the chat's model describes.

use super::{Bench, Fruit};
use crate::{
    model::{Error, PictureWish, Result},
    server::{
        files,
        objects::Object,
        providers::{Commission, Stroke},
    },
};
use serde::Deserialize;
use serde_json::{Value, json};

pub async fn draw(bench: &Bench<'_>, input: &Value) -> Result<Fruit> {
    let (route, mut sources) = (bench.app.connections.image_route().await?, Vec::new());
    if input["change_last"] == true {
        let last = bench
            .picture
            .as_ref()
            .ok_or_else(|| Error::invalid("This chat has no picture yet."))?;
        let file = bench.app.store.view(bench.user).await?.file(last).await?;
        sources.push(files::payload(bench.app, &file, Object::Content, file.info.bytes));
    }
    // Without a size it is the model's own.
    let wish = PictureWish::deserialize(json!({ "size": input["size"] })).unwrap_or_default();
    let prompt = input["prompt"].as_str().unwrap_or_default().into();
    let commission = Commission { model: route.model.clone(), prompt, wish, sources };
    let mut drawing = bench.app.ledger.draw(bench.user, &route, &commission).await?;
    loop {
        if let Stroke::Done { picture, tokens, .. } = drawing.next().await? {
            let paid = Some(tokens.and_then(|tokens| route.picture_cost(tokens)));
            return Ok(Fruit { pictures: vec![picture], paid, ..Fruit::default() });
        }
    }
}
