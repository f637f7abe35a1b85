//! Natter's own tools, as models and users are told of them.

use super::{Bench, Fruit, calculator, own_data, pages, picture, web_search};
use crate::{
    model::{Artifact, Error, Result},
    server::{calendar, providers::Tool, store::now},
};
use serde_json::{Value, json};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BuiltIn {
    WebSearch,
    ReadPage,
    SearchKnowledge,
    SearchChats,
    CreatePicture,
    DateAndTime,
    Calculate,
    WriteArtifact,
    EditArtifact,
}
use BuiltIn::*;

/// Each one's id, which is stored, its name, what it is for, and its tools.
pub const TOOLSETS: [(&str, &str, &str, &[BuiltIn]); 7] = [
    ("web", "Web", "Searches the web, and reads pages.", &[WebSearch, ReadPage]),
    (
        "artifacts",
        "Artifacts",
        "Writes documents, code, pages and drawings beside the chat.",
        &[WriteArtifact, EditArtifact],
    ),
    ("calculator", "Calculator", "Exact arithmetic, and units.", &[Calculate]),
    ("clock", "Date and time", "Here, and in any time zone.", &[DateAndTime]),
    (
        "knowledge",
        "Knowledge search",
        "Looks through the chat’s collections, or else all of yours.",
        &[SearchKnowledge],
    ),
    ("chats", "Past chats", "Looks through your other chats.", &[SearchChats]),
    ("pictures", "Pictures", "Draws and changes pictures, which costs money.", &[CreatePicture]),
];

impl BuiltIn {
    pub fn name(self) -> &'static str {
        match self {
            WebSearch => "web_search",
            ReadPage => "read_page",
            SearchKnowledge => "search_knowledge",
            SearchChats => "search_chats",
            CreatePicture => "create_picture",
            DateAndTime => "date_and_time",
            Calculate => "calculate",
            WriteArtifact => "write_artifact",
            EditArtifact => "edit_artifact",
        }
    }

    pub fn spec(self) -> Tool {
        let text = |about: &str, most: usize| json!({ "type": "string", "description": about, "minLength": 1, "maxLength": most });
        let any = |about: &str| json!({ "type": "string", "description": about });
        let id = text("A short name in lower case, such as trip-plan.", 64);
        let (description, properties, required): (_, _, &[&str]) = match self {
            WebSearch => (
                "Searches the web. Use it for what is recent, or what you do not know.",
                json!({ "query": text("A few words.", 400) }),
                &["query"],
            ),
            ReadPage => (
                "Gives the text of a web page or an online document.",
                json!({ "url": text("Its whole address.", 2_000), "from": { "type": "integer", "minimum": 0, "description": "Where to read on." } }),
                &["url"],
            ),
            SearchKnowledge => (
                "Finds passages in the user's documents.",
                json!({ "query": text("A question, or a few words.", 500) }),
                &["query"],
            ),
            SearchChats => (
                "Finds the user's other chats that have all of some words.",
                json!({ "query": text("One to three telling words.", 500) }),
                &["query"],
            ),
            CreatePicture => (
                "Draws a picture, which the user then sees.",
                json!({
                    "prompt": text("What it shows, or what to change.", 4_000),
                    "size": { "type": "string", "enum": ["square", "landscape", "portrait"] },
                    "change_last": { "type": "boolean", "description": "Starts from the last picture in the chat." },
                }),
                &["prompt"],
            ),
            DateAndTime => (
                "Gives the date and the time now.",
                json!({ "time_zone": any("Such as Asia/Tokyo. Without it, the user's own.") }),
                &[],
            ),
            Calculate => (
                "Calculates exactly, with numbers of any size and with units.",
                json!({ "expression": text("Such as 2^100 / 3, sqrt(2), 17% of 80 or 5 miles to km. No thousands separators.", 2_000) }),
                &["expression"],
            ),
            // Models write the fields in this order, which is the alphabet's, so the text streams in last.
            WriteArtifact => (
                "Shows a document, a program, a web page or a drawing in a panel beside the chat, where the user can edit and \
                 download it. Use it for work of some length that stands by itself, and do not repeat that in your reply. \
                 The same id makes a new version. A page must be one file, and has no network, no lasting storage, and no alert, confirm or prompt.",
                json!({
                    "id": id,
                    "kind": { "type": "string", "enum": Artifact::KINDS, "description": "A document is Markdown." },
                    "language": { "type": "string", "maxLength": 30, "description": "For code." },
                    "name": text("Its title.", 200),
                    "text": any("All of it."),
                }),
                &["id", "kind", "name", "text"],
            ),
            EditArtifact => (
                "Makes a new version of an artifact, with one piece of its text replaced.",
                json!({ "id": id, "find": any("A piece that it has exactly once."), "replace": any("What takes its place.") }),
                &["id", "find", "replace"],
            ),
        };
        let parameters =
            json!({ "type": "object", "properties": properties, "required": required });
        Tool { name: self.name().into(), description: description.into(), parameters }
    }

    /// `input` fits the schema.
    pub(super) async fn run(self, bench: &Bench<'_>, input: &Value) -> Result<Fruit> {
        let text = |name: &str| input[name].as_str().unwrap_or_default();
        match self {
            WebSearch => web_search::search(bench, text("query")).await,
            ReadPage => pages::read(bench, text("url"), input["from"].as_u64().unwrap_or(0)).await,
            SearchKnowledge => own_data::knowledge(bench, text("query")).await,
            SearchChats => own_data::chats(bench, text("query")).await,
            CreatePicture => picture::draw(bench, input).await,
            DateAndTime => calendar::in_zone(now(), bench.minutes_ahead_of_utc, text("time_zone"))
                .map(Fruit::text),
            Calculate => calculator::calculate(text("expression")).await.map(Fruit::text),
            WriteArtifact | EditArtifact => {
                Err(Error::invalid("An artifact is written by its reply."))
            }
        }
    }
}
