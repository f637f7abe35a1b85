//! Has the model sum up what a plan leaves out. Each summary is made from the one before it and the
//! messages since, so the work does not grow with the chat.

use super::{
    Fitter, History, Plan,
    tokens::{self, Scale},
};
use crate::{
    model::{Error, ErrorKind, Message, Part, Result, Role, UserId, last_bytes},
    server::{
        App,
        connections::Route,
        reply::{background, bill::Bill},
        store::Purpose,
    },
};

/// The most calls for one summary. Of a history that needs more, the oldest part is lost.
const CALLS: usize = 8;
const PIECE_TOKENS: u32 = 100_000;
/// For the words of the question.
const QUESTION_TOKENS: u32 = 130;

impl Fitter {
    /// Writes and stores the summary that `plan` lacks. If that fails, later plans do without.
    pub async fn summarize(
        &mut self,
        (app, user): (&App, &UserId),
        history: &mut History,
        route: &Route,
        plan: &Plan,
        bill: &mut Bill,
    ) {
        let first = &history.messages[plan.from];
        let stored = async {
            let summary = self.write((app, user), history, route, plan.from, bill).await?;
            let mut edit = app.store.edit(user).await?;
            // A message that was deleted meanwhile must not live on in the summary.
            let branch = edit.branch(&first.chat, &first.id).await?;
            if branch.iter().filter(|message| message.role != Role::System).count() == plan.from + 1
            {
                edit.save_summary(&first.chat, &first.id, &summary).await?;
                app.commit(edit).await?;
            }
            Ok::<_, Error>(summary)
        };
        match stored.await {
            Ok(summary) => drop(history.summaries.insert(first.id.clone(), summary)),
            Err(error) => tracing::warn!("a chat got no summary: {:?}", error.kind),
        }
        self.does_without = true;
    }

    async fn write(
        &self,
        (app, user): (&App, &UserId),
        history: &History,
        route: &Route,
        end: usize,
        bill: &mut Bill,
    ) -> Result<String> {
        let room = self.room(route.facts.context, &history.settings);
        let earlier = (1..end).rev().find_map(|at| Some((at, history.summary(at)?)));
        let (start, earlier) = earlier.unwrap_or_default();
        let mut summary = shortened(earlier, room.summary, self.scale);
        let transcript: String = history.messages[start..end].iter().map(told).collect();

        let free = room.input.saturating_sub(room.summary + QUESTION_TOKENS);
        let mut size = self.scale.bytes_for((free / 5 * 4).min(PIECE_TOKENS), &transcript).max(100);
        let mut rest = last_bytes(&transcript, size * CALLS);
        for calls_left in (0..CALLS).rev() {
            let piece = &rest[..rest.floor_char_boundary(size)];
            match background::ask(
                (app, user),
                route,
                Purpose::Summary,
                question(&summary, piece, room.summary),
                room.summary,
            )
            .await
            {
                Ok(answer) => {
                    bill.add_cost(answer.cost.or(route.cost(answer.usage)));
                    summary = shortened(answer.text.trim(), room.summary, self.scale);
                    rest = &rest[piece.len()..];
                }
                Err(error) if error.kind == ErrorKind::ContextLength && calls_left > 0 => size /= 2,
                Err(error) => return Err(error),
            }
            rest = last_bytes(rest, size * calls_left);
            if rest.is_empty() {
                break;
            }
        }
        match summary.is_empty() {
            true => Err(Error::new(ErrorKind::Overloaded, "The model wrote no summary.")),
            false => Ok(summary),
        }
    }
}

fn told(message: &Message) -> String {
    let parts = message.parts.iter().filter_map(|part| match part {
        Part::Text { text, .. } => Some(text.clone()),
        Part::File { name, .. } => Some(format!("[File {}]", name.as_deref().unwrap_or_default())),
        Part::ToolCall { name, input, output, .. } => {
            Some(format!("[{name} {input}: {output:.2000}]", output = output.to_string()))
        }
        _ => None,
    });
    let who = if message.role == Role::User { "User" } else { "Assistant" };
    format!("{who}: {}\n\n", parts.collect::<Vec<_>>().join("\n"))
}

fn question(summary: &str, piece: &str, tokens: u32) -> String {
    let so_far = match summary {
        "" => String::new(),
        summary => format!("A summary of how a chat began:\n\n{summary}\n\n"),
    };
    format!(
        "{so_far}Messages from the chat:\n\n{piece}\n\nSum up all of the above in at most {} \
         words, in the chat's language. Keep names, numbers, decisions, the user's wishes and \
         open questions. Answer with the summary alone.",
        tokens / 2
    )
}

/// Leaves room for the words around it.
fn shortened(summary: &str, room: u32, scale: Scale) -> String {
    let frame = scale.of(tokens::in_text(&super::request::introduce("")) + 2);
    summary[..summary.floor_char_boundary(scale.bytes_for(room.saturating_sub(frame), summary))]
        .into()
}
