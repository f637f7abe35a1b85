//! The hook that sets the model and the tools for each step of a reply.

use crate::{
    model::{Money, Part, ToolState},
    server::tools::{Caps, Toolbox},
};

/// A tool whose calls have all failed in so many steps in a row is taken away.
const CHANCES: usize = 3;

/// Where a reply stands.
pub struct Standing<'a> {
    pub parts: &'a [Part],
    /// The rounds of calls, and the cost, since the user last started or approved it.
    pub rounds: u32,
    pub spent: Money,
}

pub struct Course<'a> {
    /// `None` stays with the one in use.
    pub model: Option<&'a str>,
    pub toolbox: Toolbox,
    /// Why the model must now answer without tools, in words for the user.
    pub limit: Option<String>,
}

pub fn steer<'a>(
    standing: &Standing,
    toolbox: &Toolbox,
    model_after_tools: Option<&'a str>,
    caps: Caps,
) -> Course<'a> {
    let mut toolbox = toolbox.clone();
    toolbox.entries.retain(|entry| !keeps_failing(standing.parts, &entry.spec.name));
    let limit = if standing.rounds >= caps.steps {
        Some(format!("This reply reached its limit of {} rounds of tool calls.", caps.steps))
    } else {
        (standing.spent >= caps.cost)
            .then(|| format!("This reply reached its limit of {} for work with tools.", caps.cost))
    };
    Course {
        model: model_after_tools.filter(|_| standing.parts.contains(&Part::Step)),
        toolbox,
        limit,
    }
}

fn keeps_failing(parts: &[Part], tool: &str) -> bool {
    let failed = |step: &[Part]| {
        let calls =
            step.iter().filter(|part| matches!(part, Part::ToolCall { name, .. } if name == tool));
        calls.map(|call| call.call_state() == Some(ToolState::OutputError)).reduce(|a, b| a && b)
    };
    parts.rsplit(|part| *part == Part::Step).filter_map(failed).take_while(|failed| *failed).count()
        >= CHANCES
}
