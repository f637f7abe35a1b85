//! Has a model draw a picture or change one: by OpenAI's Images routes, or by Gemini's chat route.

use super::{
    Outcome, Payload, Provider, Remote, failure,
    gemini::{self, uploads},
    payloads,
    protocol::{Family, base64_in, count, filled, items, parse, without_nulls},
    remote::is_json,
};
use crate::{
    model::{Error, ErrorKind, PictureWish, Quality, Shape, Usage, limits::MB},
    sse,
};
use reqwest::{Body, RequestBuilder, Response, multipart};
use serde_json::{Value, json};
use std::collections::VecDeque;

/// Room for the largest picture and its sketches, as Base64.
const ANSWER_BYTES: usize = 80 * MB;
/// Each costs as much as 100 tokens of the picture.
const SKETCHES: u32 = 2;

pub struct Commission {
    pub model: String,
    pub prompt: String,
    pub wish: PictureWish,
    /// The pictures to start from.
    pub sources: Vec<Payload>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PictureTokens {
    pub text_in: u32,
    pub picture_in: u32,
    pub text_out: u32,
    pub picture_out: u32,
}

/// Pictures are Base64.
pub enum Stroke {
    Sketch(String),
    Done { picture: String, words: String, tokens: Option<PictureTokens> },
}

/// Dropping it hangs up.
pub struct Drawing {
    remote: Remote,
    response: Response,
    reader: sse::Reader,
    events: VecDeque<String>,
    bytes: usize,
}

impl PictureTokens {
    pub fn usage(self) -> Usage {
        Usage {
            input: self.text_in.saturating_add(self.picture_in),
            output: self.text_out.saturating_add(self.picture_out),
            ..Usage::default()
        }
    }
}

impl Provider {
    pub async fn draw(&self, commission: &Commission) -> Outcome<Drawing> {
        let (remote, request) = match self {
            Self::Remote(remote) if remote.protocol.family() == Family::OpenAi => {
                (remote, for_openai(remote, commission)?)
            }
            Self::Remote(remote) if remote.protocol.family() == Family::Google => {
                (remote, for_gemini(remote, commission).await?)
            }
            _ => return Err(Error::invalid("This kind of connection cannot draw.").into()),
        };
        let response = remote.send(request).await?;
        Ok(Drawing {
            remote: remote.clone(),
            response,
            reader: sse::Reader::default(),
            events: VecDeque::new(),
            bytes: 0,
        })
    }
}

fn for_openai(remote: &Remote, commission: &Commission) -> Outcome<RequestBuilder> {
    let Commission { model, prompt, wish, sources } = commission;
    let size = match wish.size {
        Shape::Auto => None,
        Shape::Square => Some("1024x1024"),
        Shape::Landscape => Some("1536x1024"),
        Shape::Portrait => Some("1024x1536"),
    };
    // These refuse to be told the format. Others would answer with an address, and do not stream.
    let is_openais = model.contains("gpt-image");
    let fields = without_nulls(json!({
        "model": model, "prompt": prompt, "size": size,
        "quality": Some(wish.quality).filter(|quality| *quality != Quality::Auto),
        "response_format": (!is_openais).then_some("b64_json"),
        "stream": is_openais.then_some(true),
        "partial_images": is_openais.then_some(SKETCHES),
    }));
    if sources.is_empty() {
        return Ok(remote.post("/images/generations").json(&fields));
    }
    let mut form = multipart::Form::new().percent_encode_noop();
    for (name, value) in fields.as_object().into_iter().flatten() {
        form = form
            .text(name.clone(), value.as_str().map_or_else(|| value.to_string(), str::to_owned));
    }
    for (place, source) in sources.iter().enumerate() {
        let part =
            multipart::Part::stream_with_length(Body::wrap_stream((source.open)()), source.bytes);
        let part =
            part.file_name(format!("{place}.{}", source.media_type.trim_start_matches("image/")));
        let part = part.mime_str(&source.media_type).map_err(failure::from_transport)?;
        form = form.part(if sources.len() == 1 { "image" } else { "image[]" }, part);
    }
    Ok(remote.post("/images/edits").multipart(form))
}

async fn for_gemini(remote: &Remote, commission: &Commission) -> Outcome<RequestBuilder> {
    let Commission { model, prompt, wish, sources } = commission;
    let ratio = match wish.size {
        Shape::Auto => None,
        Shape::Square => Some("1:1"),
        Shape::Landscape => Some("3:2"),
        Shape::Portrait => Some("2:3"),
    };
    let resolution = match wish.quality {
        // Gemini 2.5 has one.
        _ if model.starts_with("gemini-2") => None,
        Quality::Auto => None,
        Quality::Low => Some("1K"),
        Quality::Medium => Some("2K"),
        Quality::High => Some("4K"),
    };
    let (mut parts, mut bytes) = (Vec::new(), 0);
    for (place, source) in sources.iter().enumerate() {
        bytes += source.bytes;
        parts.push(match bytes <= uploads::INLINE_BYTES {
            true => json!({ "inlineData": { "mimeType": source.media_type, "data": base64_in(&source.url(place)) } }),
            false => json!({ "fileData": { "mimeType": source.media_type, "fileUri": uploads::address(remote, source).await? } }),
        });
    }
    parts.push(json!({ "text": prompt }));
    let body = json!({
        "contents": [{ "role": "user", "parts": parts }],
        "generationConfig": {
            "responseModalities": ["TEXT", "IMAGE"],
            "imageConfig": without_nulls(json!({ "aspectRatio": ratio, "imageSize": resolution })),
        },
    });
    Ok(payloads::json(remote.post(&gemini::path(model, "generateContent")), &body, sources))
}

impl Drawing {
    pub async fn next(&mut self) -> Outcome<Stroke> {
        loop {
            let event = self.event().await?;
            let read = tokio::task::spawn_blocking(move || stroke(&parse(&event)?));
            match read.await.map_err(|_| failure::broke_off())? {
                Ok(Some(stroke)) => return Ok(stroke),
                Ok(None) => {}
                Err(mut failure) => {
                    failure.error.message = self.remote.without_key(&failure.error.message);
                    return Err(failure);
                }
            }
        }
    }

    /// An answer that does not stream is one event.
    async fn event(&mut self) -> Outcome<String> {
        let mut whole = Vec::new();
        loop {
            if let Some(event) = self.events.pop_front() {
                return Ok(event);
            }
            let Some(chunk) = self.response.chunk().await.map_err(failure::from_transport)? else {
                let last = String::from_utf8(whole).ok().filter(|whole| !whole.is_empty());
                return last
                    .or_else(|| self.reader.read(b"\n\n").pop())
                    .ok_or_else(failure::broke_off);
            };
            self.bytes += chunk.len();
            match is_json(&self.response) {
                _ if self.bytes > ANSWER_BYTES => {
                    return Err(failure::unreadable("an endless answer"));
                }
                true => whole.extend_from_slice(&chunk),
                false => self.events.extend(self.reader.read(&chunk)),
            }
        }
    }
}

fn stroke(event: &Value) -> Outcome<Option<Stroke>> {
    let kind = event["type"].as_str();
    if !event["error"].is_null() {
        return Err(failure::from_json(None, &event["error"]));
    }
    match filled(&event["b64_json"]).or_else(|| filled(&event["data"][0]["b64_json"])) {
        Some(sketch) if kind.is_some_and(|kind| kind.ends_with("partial_image")) => {
            Ok(Some(Stroke::Sketch(sketch)))
        }
        Some(picture) => Ok(Some(Stroke::Done {
            picture,
            words: String::new(),
            tokens: openai_tokens(&event["usage"]),
        })),
        None if kind.is_some() => Ok(None),
        None => from_gemini(event).map(Some),
    }
}

fn from_gemini(answer: &Value) -> Outcome<Stroke> {
    let candidate = &answer["candidates"][0];
    let said = || items(&candidate["content"]["parts"]).filter(|part| part["thought"] != true);
    let words: String = said().filter_map(|part| part["text"].as_str()).collect();
    if let Some(picture) = said().rev().find_map(|part| filled(&part["inlineData"]["data"])) {
        return Ok(Stroke::Done {
            picture,
            words,
            tokens: gemini_tokens(&answer["usageMetadata"]),
        });
    }
    let reason = candidate["finishReason"].as_str().unwrap_or_default();
    let filtered = ["SAFETY", "PROHIBITED", "BLOCKLIST", "RECITATION"]
        .iter()
        .any(|word| reason.contains(word));
    let error = if filtered || !answer["promptFeedback"]["blockReason"].is_null() {
        Error::new(
            ErrorKind::ContentFilter,
            "The provider's content filter refused this picture. Try rewording your message.",
        )
    } else {
        Error::invalid(format!("The model drew nothing. {words:.500}").trim_end())
    };
    Err(error.into())
}

fn openai_tokens(usage: &Value) -> Option<PictureTokens> {
    let (input, output) = (count(&usage["input_tokens"])?, count(&usage["output_tokens"])?);
    let picture_in = count(&usage["input_tokens_details"]["image_tokens"]).unwrap_or(0).min(input);
    let text_out = count(&usage["output_tokens_details"]["text_tokens"]).unwrap_or(0).min(output);
    Some(PictureTokens {
        text_in: input - picture_in,
        picture_in,
        text_out,
        picture_out: output - text_out,
    })
}

/// Google has one rate for all input.
fn gemini_tokens(usage: &Value) -> Option<PictureTokens> {
    let output = count(&usage["candidatesTokenCount"])?;
    let drawn = items(&usage["candidatesTokensDetails"]).find(|share| share["modality"] == "IMAGE");
    let picture_out =
        drawn.and_then(|share| count(&share["tokenCount"])).unwrap_or(output).min(output);
    let text_out =
        (output - picture_out).saturating_add(count(&usage["thoughtsTokenCount"]).unwrap_or(0));
    Some(PictureTokens {
        text_in: count(&usage["promptTokenCount"])?,
        picture_in: 0,
        text_out,
        picture_out,
    })
}
