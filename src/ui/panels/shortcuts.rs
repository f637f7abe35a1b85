use super::sheet;
use leptos::prelude::*;

const SHORTCUTS: [(&str, &str); 14] = [
    ("Search, and all commands", "Ctrl K"),
    ("New chat", "Ctrl Shift O"),
    ("Previous or next chat", "Alt ↑ ↓"),
    ("Show or hide the sidebar", "Ctrl Shift S"),
    ("Go to the composer", "Shift Esc"),
    ("New line", "Shift Enter"),
    ("Saved prompts", "/"),
    ("Take the suggested words", "Tab"),
    ("Edit your last message", "↑"),
    ("Quote the selection", "Ctrl Shift L"),
    ("Stop the reply", "Ctrl ."),
    ("Print the chat", "Ctrl P"),
    ("Undo a deletion", "Ctrl Z"),
    ("These shortcuts", "Ctrl /"),
];

pub fn help() -> AnyView {
    let apple = window().navigator().user_agent().is_ok_and(|agent| agent.contains("Mac OS"));
    let key = move |name: &'static str| {
        let name = match name {
            "Ctrl" if apple => "⌘",
            "Alt" if apple => "⌥",
            name => name,
        };
        view! { <kbd>{name}</kbd> }
    };
    let rows = SHORTCUTS.map(
        |(what, keys)| view! { <dt>{what}</dt><dd>{keys.split(' ').map(key).collect_view()}</dd> },
    );
    sheet("Keyboard shortcuts", view! { <dl class="shortcuts">{rows}</dl> }.into_any())
}
