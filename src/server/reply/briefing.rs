//! What a model is told ahead of a chat: by its assistant, its user, its folder and itself, in that order.

use super::context::History;
use crate::{
    model::{
        Assistant, AssistantId, Details, Error, FileInfo, Memory, Result, UserId, fill_variables,
        voice::Spoken,
    },
    server::{
        App, assistants, calendar,
        connections::Route,
        memory, personal,
        store::{Surroundings, View, now},
    },
};

const MEMORY_TOKENS: u32 = 800;
const FOR_SPEECH: &str =
    "The user is speaking, and your answer is read aloud. Keep it short and plain, without markup.";

pub struct Briefing {
    pub around: Surroundings,
    /// With its version.
    assistant: Option<(Assistant, u32)>,
    assistant_id: Option<AssistantId>,
    pub toolsets: Vec<String>,
    /// Whom a host page has vouched for.
    visitor: Option<String>,
    memories: Vec<Memory>,
}

impl Briefing {
    /// A reply that goes on keeps the version of the assistant that it had `before`.
    pub async fn new(
        mut view: View,
        around: Surroundings,
        history: &History,
        before: &Details,
    ) -> Result<Self> {
        let gone = || {
            Error::invalid(
                "This chat’s assistant was deleted, or is no longer shared. Remove it in the message box to go on.",
            )
        };
        let version =
            before.assistant_version.filter(|_| before.assistant_id == history.settings.assistant);
        let assistant = match &history.settings.assistant {
            Some(id) => Some(assistants::find(&mut view, id, version).await?.ok_or_else(gone)?),
            None => None,
        };
        let toolsets = personal::tools_of(
            &history.settings,
            assistant.as_ref().map(|(one, _)| one),
            &around.personal,
        );
        Ok(Self {
            around,
            assistant,
            assistant_id: history.settings.assistant.clone(),
            toolsets,
            visitor: before
                .caller
                .as_ref()
                .map(|caller| caller.user.clone())
                .filter(|user| !user.is_empty()),
            memories: Vec::new(),
        })
    }

    pub fn remembers(&self) -> bool {
        self.around.personal.remembers && !self.around.is_temporary
    }

    /// Likewise it keeps the memories that it has `used`, as far as they still exist.
    pub async fn recall(
        &mut self,
        (app, user): (&App, &UserId),
        question: &str,
        route: &Route,
        used: Option<&[String]>,
    ) -> Result<()> {
        if !self.remembers() {
        } else if used.is_none() {
            let tokens =
                route.facts.context.map_or(MEMORY_TOKENS, |window| MEMORY_TOKENS.min(window / 10));
            self.memories = memory::recall(
                app,
                user,
                question,
                tokens as usize * FileInfo::BYTES_IN_A_TOKEN as usize,
            )
            .await?;
        } else {
            self.memories = app.store.view(user).await?.memories().await?;
            self.memories.retain(|one| used.into_iter().flatten().any(|id| id == one.id.as_str()));
            self.memories.reverse();
        }
        Ok(())
    }

    pub fn model_after_tools(&self) -> Option<&str> {
        self.assistant.as_ref()?.0.model_after_tools.as_deref()
    }

    pub fn record(&self, details: &mut Details) {
        (details.assistant, details.assistant_version) =
            self.assistant.as_ref().map(|(one, version)| (one.name.clone(), *version)).unzip();
        details.assistant_id.clone_from(&self.assistant_id);
        details.memories = self.memories.iter().map(|one| one.id.to_string()).collect();
    }

    /// Once for each history.
    pub fn apply(&self, history: &mut History, route: &Route) {
        // The prompt's own, so that every step of a reply is told the same.
        let time = history
            .prompts()
            .next()
            .map(|prompt| prompt.created_at)
            .filter(|time| *time > 0)
            .unwrap_or_else(now);
        let is_spoken =
            history.prompts().next().is_some_and(|prompt| prompt.parts.iter().any(Spoken::is));
        let (around, settings) = (&self.around, &mut history.settings);
        let written = |pattern| calendar::written(time, around.minutes_ahead_of_utc, pattern);
        let mut value = |name: &str| match name {
            "date" => Some(written("%-d %B %Y")),
            "weekday" => Some(written("%A")),
            "time" => Some(written("%H:%M (UTC%:z)")),
            "email" => Some(around.email.clone()),
            "model" => Some(route.shown_name.clone()),
            _ => None,
        };
        let mut texts = Vec::new();
        if let Some((Assistant { settings: own, examples, .. }, _)) = &self.assistant {
            texts.push(fill_variables(&own.instructions, &mut value));
            texts.extend(examples.iter().map(|one| {
                format!("An example of how you answer:\nUser: {}\nYou: {}", one.prompt, one.reply)
            }));
            settings.temperature = settings.temperature.or(own.temperature);
            settings.max_output_tokens = settings.max_output_tokens.or(own.max_output_tokens);
            settings.effort = settings.effort.or(own.effort);
            settings.collections.extend_from_slice(&own.collections);
        }
        texts.extend(
            [&around.personal.instructions, &around.folder_instructions]
                .map(|text| fill_variables(text, &mut value)),
        );
        texts.extend(
            self.visitor.iter().map(|who| {
                format!("The site that you are part of vouches that the user is: {who}")
            }),
        );
        // A program's system messages are among these, and stay as they were sent.
        texts.push(std::mem::take(&mut settings.instructions));
        texts.extend(self.remembers().then(|| introduce(&self.memories)));
        texts.extend(is_spoken.then(|| FOR_SPEECH.into()));
        texts.retain(|text| !text.trim().is_empty());
        settings.instructions = texts.join("\n\n");
        settings.collections.extend_from_slice(&around.folder_collections);
        settings.collections.sort();
        settings.collections.dedup();
    }
}

fn introduce(memories: &[Memory]) -> String {
    let facts: String = memories.iter().map(|one| format!("\n- {}", one.text)).collect();
    let lead =
        if facts.is_empty() { "" } else { " You know this of them, to use only where it helps:" };
    format!(
        "What the user tells you about themselves, or asks you to remember or forget, is saved for later chats by itself.{lead}{facts}"
    )
}
