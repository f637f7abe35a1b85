use super::{AssistantId, ChatSettings, Error, Result, clean_name, limits};
use serde::{Deserialize, Serialize};

/// One version of an assistant. The JSON of this type is the stored format.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Assistant {
    pub name: String,
    pub about: String,
    /// An emoji, or a small picture as a data URL.
    pub picture: String,
    /// With its instructions, knowledge and tools.
    pub settings: ChatSettings,
    pub examples: Vec<Example>,
    pub starters: Vec<String>,
    pub model: Option<String>,
    /// Takes a reply over once a tool has answered.
    pub model_after_tools: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "ssr", derive(schemars::JsonSchema))]
pub struct Example {
    pub prompt: String,
    pub reply: String,
}

/// What anyone who may use an assistant sees of it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AssistantCard {
    pub id: AssistantId,
    pub name: String,
    pub about: String,
    pub picture: String,
    pub starters: Vec<String>,
    pub model: Option<String>,
    pub shared: bool,
    pub built_in: bool,
    /// The email address of its owner, if that is someone else.
    pub owner: Option<String>,
}

/// What its owner sees.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SavedAssistant {
    pub assistant: Assistant,
    pub shared: bool,
    /// The newest first.
    pub versions: Vec<Version>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Version {
    pub number: u32,
    /// By the user's clock.
    pub saved: String,
}

impl Assistant {
    /// Returns it as it is kept.
    pub fn checked(mut self) -> Result<Self> {
        let most = limits::ASSISTANT_EXAMPLES;
        self.name = clean_name(&self.name, "An assistant")?;
        self.settings.assistant = None;
        self.settings.check()?;
        self.starters.retain(|starter| !starter.trim().is_empty());
        self.examples.retain(|one| !one.prompt.trim().is_empty() || !one.reply.trim().is_empty());
        let is_long = |text: &String| text.chars().count() > limits::STARTER_CHARS;
        let examples: usize =
            self.examples.iter().map(|one| one.prompt.len() + one.reply.len()).sum();
        let why = if self.starters.len().max(self.examples.len()) > most {
            format!("An assistant may have {most} starters and {most} examples at most.")
        } else if self.starters.iter().chain([&self.about]).any(is_long) {
            format!(
                "A description or a starter may have {} characters at most.",
                limits::STARTER_CHARS
            )
        } else if examples > limits::INSTRUCTIONS_BYTES {
            format!("The examples may be {} KB long at most.", limits::INSTRUCTIONS_BYTES / 1_000)
        } else if self
            .examples
            .iter()
            .any(|one| one.prompt.trim().is_empty() || one.reply.trim().is_empty())
        {
            "An example needs both a message and its reply.".into()
        } else if !is_picture(&self.picture) {
            "The picture must be an emoji, or a small PNG or JPEG.".into()
        } else {
            return Ok(self);
        };
        Err(Error::invalid(why))
    }

    /// As its owner has it, unshared.
    pub fn card(self, id: AssistantId) -> AssistantCard {
        let Self { name, about, picture, starters, model, .. } = self;
        AssistantCard {
            id,
            name,
            about,
            picture,
            starters,
            model,
            shared: false,
            built_in: false,
            owner: None,
        }
    }

    /// All of it in words, to be compared with another version. `collections` has their names.
    pub fn in_words(&self, collections: &[String]) -> String {
        let picture = match self.picture.starts_with("data:") {
            true => format!("a picture of {} bytes", self.picture.len() / 4 * 3),
            false => self.picture.clone(),
        };
        let own = ChatSettings {
            instructions: String::new(),
            collections: Vec::new(),
            ..self.settings.clone()
        };
        let named = [
            ("Name", &self.name),
            ("Description", &self.about),
            ("Picture", &picture),
            ("Model", &self.model.clone().unwrap_or_default()),
            ("Model after tools", &self.model_after_tools.clone().unwrap_or_default()),
            ("Knowledge", &collections.join(", ")),
        ];
        let named =
            named.into_iter().chain(self.starters.iter().map(|starter| ("Starter", starter)));
        let examples = self
            .examples
            .iter()
            .flat_map(|one| [("Example message", &one.prompt), ("Example reply", &one.reply)]);
        let lines = named.chain(examples).filter(|(_, text)| !text.is_empty());
        let mut words: String = lines.map(|(name, text)| format!("{name}: {text}\n")).collect();
        words.extend((!own.is_default()).then(|| own.in_words() + "\n"));
        words + "Instructions:\n" + &self.settings.instructions + "\n"
    }
}

fn is_picture(text: &str) -> bool {
    let start = ["data:image/png;base64,", "data:image/jpeg;base64,"];
    match start.iter().find_map(|start| text.strip_prefix(start)) {
        Some(data) => {
            text.len() <= limits::ASSISTANT_PICTURE_BYTES
                && data.bytes().all(|b| b.is_ascii_alphanumeric() || b"+/=".contains(&b))
        }
        // A family is seven characters.
        None => text.chars().count() <= 10 && !text.contains(|c: char| c.is_control() || c == ':'),
    }
}
