//! Has the model name a chat. If that fails, the chat keeps its first words as its title.

use super::{background, context::History, task::Task};
use crate::{
    model::{Result, clean_title},
    server::store::Purpose,
};

const EXCERPT_CHARS: usize = 1_000;
const OUTPUT_TOKENS: u32 = 32;
const TITLE_CHARS: usize = 80;

/// What a title is made from.
pub fn excerpt(history: &History) -> Option<String> {
    Some(history.prompts().last()?.subject().chars().take(EXCERPT_CHARS).collect())
}

pub async fn name_chat(task: &Task, excerpt: &str) {
    if let Err(error) = try_name_chat(task, excerpt).await {
        tracing::warn!("a chat got no title: {:?}", error.kind);
    }
}

async fn try_name_chat(Task { app, user, reply, route, .. }: &Task, excerpt: &str) -> Result<()> {
    let question = format!(
        "A chat begins with this message:\n\n{excerpt}\n\nWrite a title for the chat, of two to \
         six words, in the language of the message. Answer with the title alone."
    );
    let answer =
        background::ask((app.as_ref(), user), route, Purpose::Title, question, OUTPUT_TOKENS)
            .await?;
    if let Some(title) = title_in(&answer.text) {
        app.writer.name_chat(user, reply.chat.clone(), title);
    }
    Ok(())
}

fn title_in(answer: &str) -> Option<String> {
    let line = answer.lines().find(|line| !line.trim().is_empty())?;
    let dressing = |c: char| c.is_whitespace() || "\"“”*`".contains(c);
    let line = line.trim_start_matches(|c| dressing(c) || c == '#');
    let line = line.strip_prefix("Title:").unwrap_or(line).trim_start_matches(dressing);
    let title = clean_title(line.trim_end_matches(|c| dressing(c) || c == '.')).ok()?;
    // A model that rambles, or only announces a title, has not given one.
    (title.chars().count() <= TITLE_CHARS && !title.ends_with(':')).then_some(title)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_title_is_found_in_what_models_answer() {
        for answer in ["\n\"Learning C#.\"\nMore", "**Title:** Learning C#", "# Learning C#"] {
            assert_eq!(title_in(answer).as_deref(), Some("Learning C#"));
        }
        // PostgreSQL would refuse it, and with it the commit of every running reply.
        assert!(title_in("A\0B").is_some_and(|title| !title.contains('\0')));
        for answer in ["", "\"\"", "Here is a title:\nX", &"word ".repeat(30)] {
            assert_eq!(title_in(answer), None);
        }
    }
}
