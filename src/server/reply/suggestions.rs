//! Has the chat's model guess what the user will write: the next question, or the rest of a draft.

use super::{background, route_for};
use crate::{
    model::{
        Changes, ChatId, Error, Message, MessageId, Preferences, Result, Status, UserId,
        clean_title,
    },
    server::{App, moderation, store::Purpose},
};

const FOLLOW_UPS: usize = 3;
/// Of each text that the model is shown.
const EXCERPT_BYTES: usize = 1_500;

async fn check(app: &App, user: &UserId, allows: fn(Preferences) -> bool) -> Result<()> {
    match allows(app.store.view(user).await?.profile().await?.preferences) {
        true => Ok(()),
        false => Err(Error::conflict("These suggestions are turned off in Settings.")),
    }
}

fn ending(text: &str) -> &str {
    &text[text.ceil_char_boundary(text.len().saturating_sub(EXCERPT_BYTES))..]
}

/// They are stored with the reply, so that no other device pays for them again.
pub async fn follow_ups(
    app: &App,
    user: &UserId,
    chat: &ChatId,
    id: &MessageId,
) -> Result<Changes> {
    let lacks_them =
        |reply: &Message| reply.status == Status::Done && reply.details.follow_ups.is_empty();
    let reply = app.store.view(user).await?.message(chat, id).await?;
    check(app, user, |preferences| preferences.follow_ups).await?;
    let (Some(prompt), Some(model), true) = (&reply.parent, &reply.model, lacks_them(&reply))
    else {
        return Ok(Changes::default());
    };
    let prompt = app.store.view(user).await?.message(chat, prompt).await?;
    let question = format!(
        "The end of a chat:\n\nUser: {}\n\nAssistant: {}\n\nWrite {FOLLOW_UPS} short questions that \
         the user might ask next, in the user's language and voice, one on each line, and nothing else.",
        ending(&prompt.text()),
        ending(&reply.text())
    );
    let route = route_for(app, user, Some(model)).await?;
    let answer = background::ask((app, user), &route, Purpose::Suggestion, question, 120).await?;

    let mut edit = app.store.edit(user).await?;
    let Some(mut reply) = edit.find_message(chat, id).await?.filter(lacks_them) else {
        return Ok(Changes::default());
    };
    reply.details.follow_ups = questions_in(&answer.text);
    edit.save_message(reply, None).await?;
    app.commit(edit).await
}

fn questions_in(answer: &str) -> Vec<String> {
    let mut questions = Vec::new();
    for line in answer.lines().map(str::trim) {
        let is_marker = |word: &str| {
            word.trim_start_matches(|c: char| c.is_ascii_digit()).len() == 1
                && word.ends_with(['.', ')', '-', '*'])
        };
        let line = line
            .split_once(' ')
            .filter(|(first, _)| is_marker(first))
            .map_or(line, |(_, rest)| rest);
        let question = clean_title(line.trim_matches(['"', '*', '“', '”', '•'])).ok();
        questions.extend(question.filter(|new| !new.ends_with(':') && !questions.contains(new)));
    }
    questions.truncate(FOLLOW_UPS);
    questions
}

/// What may follow `draft`, with the space before it if it needs one.
pub async fn complete(
    app: &App,
    user: &UserId,
    model: Option<&str>,
    draft: &str,
) -> Result<String> {
    check(app, user, |preferences| preferences.ghost_text).await?;
    let question = format!(
        "Someone is typing a message to an assistant. So far it reads:\n\n{}\n\nDo not answer it. \
         Write out its last words exactly, and go on to the end of that sentence, in at most ten \
         more words. Write nothing else.",
        ending(draft)
    );
    if moderation::is_on(&app.site.rules().moderation) {
        // A draft would reach the model unchecked.
        return Ok(String::new());
    }
    let route = route_for(app, user, model).await?;
    let answer = background::ask((app, user), &route, Purpose::Suggestion, question, 80).await?;
    Ok(rest_of(ending(draft), &answer.text))
}

/// The repeat gives an exact seam, even inside a word. An answer without one is taken for a reply.
fn rest_of(draft: &str, answer: &str) -> String {
    let (answer, typed) = (answer.trim().trim_matches('"'), draft.trim_end());
    let ends =
        typed.char_indices().map(|(at, _)| &typed[at..]).filter(|end| end.chars().nth(2).is_some());
    let rest = ends.filter_map(|end| answer.strip_prefix(end)).next().unwrap_or_default();
    let rest = if typed.len() < draft.len() { rest.trim_start_matches(' ') } else { rest };
    rest.chars().take_while(|c| !c.is_control()).take(120).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn questions_are_found_in_what_models_answer() {
        let answer =
            "Here are some:\n\n1. \"Why?\"\n- **Why?**\n2) 3 or 4?\n• どこ？\nOne too many?";
        assert_eq!(questions_in(answer), ["Why?", "3 or 4?", "どこ？"]);
    }

    #[test]
    fn a_completion_joins_its_draft_exactly_or_not_at_all() {
        for (draft, answer, rest) in [
            ("How do I bo", "How do I boil an egg?\nMore", "il an egg?"),
            ("Hi. How do I", "\"How do I boil an egg?\"", " boil an egg?"),
            ("How do I ", "do I boil it?", "boil it?"),
            ("東京の天気", "東京の天気は？", "は？"),
            ("How do I", "I am glad to help!", ""),
        ] {
            assert_eq!(rest_of(draft, answer), rest);
        }
    }
}
