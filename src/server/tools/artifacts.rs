//! New versions of artifacts, by the model and by the user.

use super::BuiltIn;
use crate::{
    model::{Artifact, Changes, ChatId, Error, Part, Result, Role, UserId, limits},
    server::App,
};
use serde_json::Value;

fn checked(artifact: Artifact) -> Result<Part> {
    match artifact.text.len() > limits::ARTIFACT_BYTES {
        true => Err(Error::too_large(format!(
            "An artifact may be {} MB long at most.",
            limits::ARTIFACT_BYTES / limits::MB
        ))),
        false => Ok(artifact.part()),
    }
}

/// The version that a call makes. `earlier` is the parts of the branch so far.
pub fn by_model<'a>(
    tool: BuiltIn,
    input: &'a Value,
    earlier: impl Iterator<Item = &'a Part>,
) -> Result<Part> {
    let field = |name: &str| input[name].as_str().unwrap_or_default();
    let (id, last) = (field("id"), Artifact::newest(earlier, field("id")));
    let version = last.map_or(1, |last| last.version.saturating_add(1));
    if tool == BuiltIn::WriteArtifact {
        let [name, kind, language, text] = ["name", "kind", "language", "text"].map(field);
        return checked(Artifact {
            id,
            name,
            kind,
            language,
            text,
            version,
            by_user: false,
            writing: false,
        });
    }
    let last = last.ok_or_else(|| Error::invalid("This chat has no artifact with this id."))?;
    match last.text.matches(field("find")).count() {
        1 => checked(Artifact {
            text: &last.text.replace(field("find"), field("replace")),
            version,
            by_user: false,
            ..last
        }),
        count => Err(Error::invalid(format!(
            "The artifact has this piece {count} times. Give one that it has exactly once."
        ))),
    }
}

/// Adds a version to the chat's last reply. `seen` is the newest that the user knew of.
pub async fn by_user(
    app: &App,
    user: &UserId,
    (chat, id): (&ChatId, &str),
    text: &str,
    seen: Option<u32>,
) -> Result<Changes> {
    let mut edit = app.store.edit(user).await?;
    let leaf = edit.chat(chat).await?.leaf.ok_or_else(|| Error::not_found("artifact"))?;
    let mut branch = edit.branch(chat, &leaf).await?;
    let last = Artifact::newest(branch.iter().flat_map(|message| &message.parts), id);
    let last = last.ok_or_else(|| Error::not_found("artifact"))?;
    if last.text == text {
        return Ok(Changes::default());
    } else if seen.is_some_and(|seen| u64::from(seen) != last.version) {
        return Err(Error::stale("This artifact has a newer version by now.", last.text.into()));
    }
    let part =
        checked(Artifact { text, version: last.version.saturating_add(1), by_user: true, ..last })?;
    let reply = branch.pop().filter(|last| last.role == Role::Assistant && last.status.has_ended());
    let mut reply =
        reply.ok_or_else(|| Error::conflict("Wait until the reply has ended, and save again."))?;
    reply.parts.push(part);
    if reply.weight() > limits::REPLY_BYTES || reply.parts.len() > limits::PARTS_IN_A_MESSAGE {
        return Err(Error::too_large(
            "The last reply has no room for another version. Send a message, and save again.",
        ));
    }
    edit.save_message(reply, None).await?;
    app.commit(edit).await
}
