//! What a model's name tells, where its provider's list does not.

const NOT_FOR_CHAT: [&str; 14] = [
    "embed",
    "rerank",
    "whisper",
    "transcribe",
    "tts",
    "kokoro",
    "dall-e",
    "gpt-image",
    "sora",
    "moderation",
    "realtime",
    "gpt-audio",
    "davinci",
    "babbage",
];

pub fn can_chat(model: &str) -> bool {
    let model = model.to_lowercase();
    !NOT_FOR_CHAT.iter().any(|word| model.contains(word))
}

pub fn embeds(model: &str) -> bool {
    model.to_lowercase().contains("embed")
}

pub fn draws(model: &str) -> bool {
    let is_googles = model.starts_with("gemini") && model.contains("-image");
    is_googles || model.contains("gpt-image") || model.contains("nano-banana")
}

pub fn transcribes(model: &str) -> bool {
    ["whisper", "transcribe"].iter().any(|word| model.to_lowercase().contains(word))
}

pub fn speaks(model: &str) -> bool {
    ["tts", "kokoro"].iter().any(|word| model.to_lowercase().contains(word))
}

/// Whether Natter has any use for it.
pub fn is_of_use(model: &str) -> bool {
    can_chat(model) || embeds(model) || draws(model) || transcribes(model) || speaks(model)
}

/// `(4, 5)` for `claude-sonnet-4-5-20250929`, and `(2, 5)` for `gemini-2.5-pro`.
pub fn version(model: &str) -> Option<(u8, u8)> {
    let from = model.find(|c: char| c.is_ascii_digit())?;
    let mut numbers = model[from..].split(|c: char| !c.is_ascii_digit());
    let mut next = || numbers.next().and_then(|number| number.parse().ok());
    Some((next()?, next().unwrap_or(0)))
}

/// The version of one of OpenAI's reasoning models. The o-series counts as `(0, 0)`.
pub fn openai_reasoner(model: &str) -> Option<(u8, u8)> {
    match model.as_bytes() {
        [b'o', b'1'..=b'9', ..] => Some((0, 0)),
        [b'g', b'p', b't', b'-', b'5'..=b'9', ..] if !model.contains("-chat") => version(model),
        _ => None,
    }
}

/// OpenAI's word for an effort. Its older models cannot be told not to think.
pub fn openai_effort(model: &str, effort: crate::model::Effort) -> &'static str {
    match (effort.as_str(), openai_reasoner(model)) {
        ("none", Some((0, 0))) => "low",
        ("none", Some((5, 0))) => "minimal",
        (word, _) => word,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_date_is_no_part_of_a_version() {
        let names = ["claude-3-7-sonnet", "claude-opus-4-20250514", "gpt-5.1", "gemini-3-pro", "x"];
        let versions = [Some((3, 7)), Some((4, 0)), Some((5, 1)), Some((3, 0)), None];
        assert_eq!(names.map(version), versions);
        let names = ["o3-mini", "gpt-5-2025-08-07", "gpt-5-chat-latest", "gpt-4o", "gpt-oss-20b"];
        assert_eq!(names.map(openai_reasoner), [Some((0, 0)), Some((5, 0)), None, None, None]);
    }
}
