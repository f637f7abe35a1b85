//! Transcription and speech, by OpenAI's routes.

use super::{
    Outcome, Provider, Remote, failure,
    protocol::{Family, count, items},
    remote::{EXTRA_TIMEOUT, body},
};
use crate::model::{Error, FileKind, Result, Usage};
use reqwest::multipart::{Form, Part};
use serde_json::{Value, json};

/// OpenAI has no route that lists its own. Most compatible servers take these names too.
const USUAL_VOICES: [&str; 9] =
    ["alloy", "ash", "coral", "echo", "fable", "nova", "onyx", "sage", "shimmer"];
const MOST_VOICES: usize = 500;

pub struct Sound {
    pub media_type: &'static str,
    pub bytes: Vec<u8>,
}

impl Provider {
    fn for_speech(&self) -> Result<&Remote> {
        match self {
            Self::Remote(remote)
                if !matches!(remote.protocol.family(), Family::Anthropic | Family::Google) =>
            {
                Ok(remote)
            }
            _ => Err(Error::invalid(
                "This kind of connection has no speech. Use OpenAI, or a compatible server.",
            )),
        }
    }

    pub fn check_speech(&self) -> Result<()> {
        self.for_speech().map(drop)
    }

    /// With the tokens that it took, where the provider counts in those.
    pub async fn transcribe(&self, model: &str, wav: Vec<u8>) -> Outcome<(String, Option<Usage>)> {
        let remote = self.for_speech()?;
        let file = Part::bytes(wav)
            .file_name("speech.wav")
            .mime_str("audio/wav")
            .map_err(failure::from_transport)?;
        let form = Form::new()
            .text("model", model.to_owned())
            .text("response_format", "json")
            .part("file", file);
        let answer = remote
            .json(remote.post("/audio/transcriptions").multipart(form))
            .await?
            .unwrap_or_default();
        let text = answer["text"]
            .as_str()
            .ok_or_else(|| failure::unreadable("something other than a transcript"))?;
        let counts =
            count(&answer["usage"]["input_tokens"]).zip(count(&answer["usage"]["output_tokens"]));
        Ok((
            words_of(text),
            counts.map(|(input, output)| Usage { input, output, ..Usage::default() }),
        ))
    }

    pub async fn speak(&self, model: &str, voice: Option<&str>, text: &str) -> Outcome<Sound> {
        let remote = self.for_speech()?;
        let wish = json!({ "model": model, "input": text, "voice": voice.unwrap_or(USUAL_VOICES[0]), "response_format": "mp3" });
        let bytes = body(remote.send(remote.post("/audio/speech").json(&wish)).await?).await?;
        // Some servers have one format, whatever is asked for.
        match FileKind::of(&bytes) {
            FileKind::Recording(media_type) => Ok(Sound { media_type, bytes }),
            _ => Err(failure::unreadable("something other than sound")),
        }
    }

    /// Those of a server that lists its own, and else the usual ones.
    pub async fn voices(&self) -> Result<Vec<String>> {
        let remote = self.for_speech()?;
        let request =
            remote.http.get(format!("{}/audio/voices", remote.base_url)).timeout(EXTRA_TIMEOUT);
        let list = remote.json(request).await.ok().flatten().unwrap_or_default();
        let name = |voice: &Value| voice.as_str().or(voice["id"].as_str()).map(str::to_owned);
        let own = Vec::from_iter(items(&list["voices"]).filter_map(name).take(MOST_VOICES));
        Ok(if own.is_empty() { USUAL_VOICES.map(String::from).into() } else { own })
    }
}

/// On one line, and empty where it only describes a sound, as whisper.cpp's `[BLANK_AUDIO]` does.
fn words_of(transcript: &str) -> String {
    let words = Vec::from_iter(transcript.split_whitespace()).join(" ");
    let is_within = |(open, close)| {
        words
            .strip_prefix(open)
            .and_then(|rest| rest.strip_suffix(close))
            .is_some_and(|inside| !inside.contains(close))
    };
    let is_remark = [('[', ']'), ('(', ')'), ('*', '*')].into_iter().any(is_within);
    if is_remark || !words.contains(char::is_alphanumeric) { String::new() } else { words }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_remark_on_a_sound_is_no_words() {
        let given = [" Hello,\n you. ", " [BLANK_AUDIO]\n", "(wind)", "...", "(a) or (b)"];
        assert_eq!(given.map(super::words_of), ["Hello, you.", "", "", "", "(a) or (b)"]);
    }
}
