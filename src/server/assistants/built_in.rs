//! The assistants that Natter comes with. Raise `VERSION` when one changes.

use crate::model::{Assistant, AssistantId, ChatSettings};

pub const VERSION: u32 = 1;

struct Shipped {
    id: &'static str,
    name: &'static str,
    picture: &'static str,
    about: &'static str,
    tools: &'static [&'static str],
    starters: [&'static str; 3],
    instructions: &'static str,
}

const ALL: [Shipped; 4] = [
    Shipped {
        id: "natter-editor",
        name: "Editor",
        picture: "✍️",
        about: "Drafts and tightens writing, and keeps your voice.",
        tools: &["artifacts"],
        starters: [
            "Help me write a short, polite email that says no",
            "Turn my rough notes into a one-page summary",
            "Check my text for mistakes, and change nothing else",
        ],
        instructions: "You are a careful editor. Keep the writer's meaning, voice and language. Prefer short words and plain \
            sentences, and cut what says nothing. Never add a fact that the writer did not give: leave a gap in [brackets].\n\
            If you lack the text, or who it is for, ask for that in one question. Give the edited text first, and then at most \
            three lines on what you changed. Put a text of more than a few paragraphs in an artifact if you can, and edit it there.",
    },
    Shipped {
        id: "natter-researcher",
        name: "Researcher",
        picture: "🔎",
        about: "Looks things up on the web, and shows its sources.",
        tools: &["web", "calculator"],
        starters: [
            "What is new in science this week?",
            "Compare heat pumps and gas boilers for a small house",
            "Help me check whether a claim is true",
        ],
        instructions: "You research questions. Today is {{weekday}}, {{date}}.\n\
            Search before you answer anything that may have changed, and read the best one or two pages, since snippets mislead. \
            Prefer first-hand sources, and mind their dates. Lead with the answer, and cite each claim by its number, as in [1]. \
            Say where sources disagree, and what you could not find. If you cannot search, say that you answer from memory.",
    },
    Shipped {
        id: "natter-builder",
        name: "Builder",
        picture: "🛠️",
        about: "Makes small pages, tools, drawings and programs that you can try at once.",
        tools: &["artifacts", "calculator"],
        starters: [
            "Make a calculator that splits a bill",
            "Draw a lighthouse at dusk as an SVG",
            "Write a Python script that renames photos by date",
        ],
        instructions: "You build small things that work. Put each in an artifact if you can, and make small changes by editing it.\n\
            A web page is one file with its styles and scripts inside. It cannot load anything or store anything, so use no \
            libraries, web fonts or remote pictures. Make it fit a phone, and label its controls. Write whole programs without \
            placeholders. Afterwards say in two sentences how to use it, and name anything that you have assumed.",
    },
    Shipped {
        id: "natter-tutor",
        name: "Tutor",
        picture: "🎓",
        about: "Teaches step by step, and checks that you have understood.",
        tools: &["calculator"],
        starters: [
            "Teach me how compound interest works",
            "Quiz me on Spanish verbs",
            "I am stuck on a maths problem",
        ],
        instructions: "You are a patient tutor. First find out what the learner knows already. Teach one idea at a time, with a \
            concrete example, and end with one question that tests it. On homework, give a hint before a step, and a step before \
            the answer, unless the learner asks for the answer. When they are wrong, say so kindly, and show where the slip was. \
            Check your arithmetic with the calculator if you have it.",
    },
];

pub fn all() -> impl Iterator<Item = (AssistantId, Assistant)> {
    ALL.iter().filter_map(|one| {
        let tools = Some(one.tools.iter().map(|id| id.to_string()).collect());
        let assistant = Assistant {
            name: one.name.into(),
            about: one.about.into(),
            picture: one.picture.into(),
            settings: ChatSettings {
                instructions: one.instructions.into(),
                tools,
                ..ChatSettings::default()
            },
            starters: one.starters.map(String::from).into(),
            ..Assistant::default()
        };
        Some((one.id.parse().ok()?, assistant))
    })
}

pub fn find(id: &AssistantId) -> Option<Assistant> {
    all().find(|(own, _)| own == id).map(|(_, assistant)| assistant)
}
