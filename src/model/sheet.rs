use super::{Artifact, Message, Part, Passage, Role, model_name};
use serde::{Deserialize, Serialize};
use std::collections::HashMap;

/// A branch as it is shared, printed or downloaded: without instructions, reasoning, tools, costs
/// and ratings. The JSON of this type is the stored format of a share.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sheet {
    pub title: String,
    pub messages: Vec<SheetMessage>,
    /// By their source: an SVG as Base64.
    pub diagrams: HashMap<String, String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SheetMessage {
    pub role: Role,
    pub model: Option<String>,
    pub parts: Vec<Part>,
}

impl Sheet {
    pub fn new(title: String, branch: Vec<Message>) -> Self {
        let shown = |part| match part {
            Part::Text { text, .. } => Some(Part::text(text)),
            // A reader sees what was cited, but may not open the document.
            Part::Source { url, title } if url.starts_with(Passage::ADDRESS) => {
                Some(Part::Source { url: String::new(), title })
            }
            Part::File { .. } | Part::Source { .. } => Some(part),
            _ => Artifact::of(&part).map(|one| Part::text(one.markdown())),
        };
        let messages = branch.into_iter().filter(|message| message.role != Role::System);
        let messages = messages.map(|message| SheetMessage {
            role: message.role,
            model: message.model.map(|id| model_name(&id).into()),
            parts: message.parts.into_iter().filter_map(shown).collect(),
        });
        let messages = messages.filter(|message| !message.parts.is_empty()).collect();
        Self { title, messages, diagrams: HashMap::new() }
    }

    pub fn parts_mut(&mut self) -> impl Iterator<Item = &mut Part> {
        self.messages.iter_mut().flat_map(|message| &mut message.parts)
    }
}

impl SheetMessage {
    pub fn speaker(&self) -> &str {
        match self.role {
            Role::Assistant => self.model.as_deref().unwrap_or("Assistant"),
            Role::User | Role::System => "User",
        }
    }
}
