//! Derives what a provider gets from what the user saw.

use crate::{
    model::{Message, Part, Role},
    server::providers::Turn,
};
use base64::{Engine, engine::general_purpose::STANDARD};

/// Leaves out messages with nothing to say, such as failed replies, and joins the neighbours that
/// then share a role: many chat templates refuse both. `instruction` is a last word from the user.
pub fn turns(branch: Vec<Message>, instruction: Option<String>) -> Vec<Turn> {
    let messages = branch.into_iter().map(|message| (message.role, message.parts));
    let mut turns: Vec<Turn> = Vec::new();
    for (role, parts) in
        messages.chain(instruction.map(|text| (Role::User, vec![Part::text(text)])))
    {
        let parts = parts.into_iter().filter_map(|part| for_model(role, part));
        let parts: Vec<_> = parts.collect();
        match turns.last_mut() {
            _ if parts.is_empty() => {}
            Some(last) if last.role == role => last.parts.extend(parts),
            _ => turns.push(Turn { role, parts }),
        }
    }
    turns
}

fn for_model(role: Role, part: Part) -> Option<Part> {
    match &part {
        Part::Text { text, .. } if !text.trim().is_empty() => Some(part),
        Part::File { media_type, name, url } if media_type.starts_with("text/") => {
            let bytes = STANDARD.decode(url.split_once(',')?.1).ok()?;
            let (name, text) = (name.as_deref().unwrap_or("file"), String::from_utf8_lossy(&bytes));
            Some(Part::text(format!(
                "Attached, {name}:\n\n{}",
                text.trim_start_matches('\u{feff}')
            )))
        }
        Part::File { .. } if role == Role::User => Some(part),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn empty_replies_and_reasoning_are_left_out_and_roles_alternate() {
        let message =
            |role, parts| Message::new("c".parse().unwrap(), "m".parse().unwrap(), role, parts);
        let branch = vec![
            message(Role::User, vec![Part::text("one")]),
            message(Role::Assistant, vec![Part::reasoning("hm"), Part::text(" ")]),
            message(Role::User, vec![Part::text("two")]),
            message(Role::Assistant, vec![Part::reasoning("hm"), Part::text("half")]),
        ];
        let expected = [
            Turn { role: Role::User, parts: vec![Part::text("one"), Part::text("two")] },
            Turn { role: Role::Assistant, parts: vec![Part::text("half")] },
            Turn { role: Role::User, parts: vec![Part::text("go on")] },
        ];
        assert_eq!(turns(branch, Some("go on".into())), expected);
    }
}
