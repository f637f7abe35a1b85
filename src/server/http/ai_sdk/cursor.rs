//! How much of a reply a client has. It is all that a stream remembers, so one can go on from any event.

use crate::model::{Error, Message, MessageId, Part, Result, ToolState};
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD as BASE64};
use serde::{Deserialize, Serialize};

/// Its names are short, since each event may carry it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Cursor {
    #[serde(rename = "r")]
    pub reply: MessageId,
    #[serde(rename = "s")]
    pub(super) started: bool,
    /// How many of the reply's parts have begun, and those of them that may have more to come.
    #[serde(rename = "b")]
    pub(super) begun: usize,
    #[serde(rename = "g")]
    pub(super) growing: Vec<Sent>,
    /// The text that has had its start and not its end, and whether it went as reasoning.
    #[serde(rename = "o")]
    pub(super) open: Option<(usize, bool)>,
    /// The first part of the client's current step.
    #[serde(rename = "f")]
    pub(super) step_from: usize,
    /// Of `finish-step` and `start-step`, how many are due before anything new.
    #[serde(rename = "m")]
    pub(super) marks_due: u8,
    /// The step is to be taken back.
    #[serde(rename = "u")]
    pub(super) undoing: bool,
    /// How many of the closing events were sent.
    #[serde(rename = "e")]
    pub(super) ending: usize,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Sent {
    #[serde(rename = "i")]
    pub index: usize,
    /// Of a text, or of a call's arguments. For data, how far that had come, plus one.
    #[serde(rename = "b")]
    pub bytes: u64,
    #[serde(rename = "s")]
    pub stage: Stage,
    /// A call that the client runs.
    #[serde(rename = "t")]
    pub is_theirs: bool,
}

/// What a client knows of a call.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) enum Stage {
    #[default]
    Nothing,
    Name,
    Input,
    Asked,
    End,
}

impl Cursor {
    pub fn at_start(reply: MessageId) -> Self {
        Self {
            reply,
            started: false,
            begun: 0,
            growing: Vec::new(),
            open: None,
            step_from: 0,
            marks_due: 0,
            undoing: false,
            ending: 0,
        }
    }

    /// For a client that has sent along the start of the reply, which it `held`. The SDK appends to that.
    pub fn after(held: &Message, reply: &Message) -> Self {
        let is_whole = |part: &Part| matches!(part, Part::File { .. } | Part::Source { .. });
        let (mut bytes, mut wholes) =
            (held.prose_bytes(), held.parts.iter().filter(|part| is_whole(part)).count());
        let mut cursor = Self::at_start(reply.id.clone());
        for (index, part) in reply.parts.iter().enumerate() {
            let had = part.prose().map_or(0, |text| text.floor_char_boundary(bytes));
            let sent = Sent {
                index,
                bytes: had as u64,
                stage: stage_in(held, part),
                is_theirs: part.is_callers(),
            };
            if had > 0 || sent.stage != Stage::Nothing || (is_whole(part) && wholes > 0) {
                (cursor.begun, cursor.step_from) = (index + 1, index + 1);
            }
            (bytes, wholes) = (bytes - had, wholes.saturating_sub(usize::from(is_whole(part))));
            cursor.growing.push(sent);
        }
        cursor.growing.truncate(cursor.begun);
        let last_mark = reply.parts[..cursor.begun].iter().rposition(|part| *part == Part::Step);
        // What the calls have brought follows the mark, and may be all that the client has of the next step.
        if last_mark.is_some_and(|at| reply.parts[at + 1..cursor.begun].iter().all(is_whole)) {
            cursor.marks_due = 2;
        }
        cursor
    }

    pub fn parse(text: &str) -> Result<Self> {
        let cursor = BASE64.decode(text).ok().and_then(|json| serde_json::from_slice(&json).ok());
        // A part that was named many times would be sent as often.
        let is_sound = |cursor: &Self| cursor.growing.is_sorted_by(|a, b| a.index < b.index);
        cursor.filter(is_sound).ok_or_else(|| {
            Error::invalid("The cursor is not the id of an event that Natter has sent.")
        })
    }

    pub(super) fn written(&self) -> String {
        BASE64.encode(serde_json::to_vec(self).expect("it has only string keys"))
    }
}

fn stage_in(held: &Message, call: &Part) -> Stage {
    let Part::ToolCall { id: wanted, .. } = call else { return Stage::Nothing };
    let state = held.parts.iter().find_map(|part| match part {
        Part::ToolCall { id, state, .. } if id == wanted => Some(*state),
        _ => None,
    });
    match state {
        None | Some(ToolState::InputStreaming) => Stage::Nothing,
        Some(ToolState::InputAvailable | ToolState::Running) => Stage::Input,
        Some(ToolState::ApprovalRequested | ToolState::ApprovalResponded) => Stage::Asked,
        Some(_) => Stage::End,
    }
}
