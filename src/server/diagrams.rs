//! Draws Mermaid diagrams. Each is drawn by a child process, since a layout may take any time and
//! any depth of stack.

use super::{
    child::{Job, Outcome},
    chunk,
};
use crate::model::{Error, Result, limits};
use base64::{Engine, engine::general_purpose::STANDARD};
use mermaid_rs_renderer as mermaid;
use std::{io, time::Duration};
use tokio::sync::Semaphore;

static JOB: Job = Job {
    command: "draw-diagram",
    time_limit: Duration::from_secs(10),
    turns: Semaphore::const_new(2),
};

/// Gives an SVG as Base64.
pub async fn draw(source: String) -> Result<String> {
    if source.len() > limits::DIAGRAM_BYTES {
        let most = limits::DIAGRAM_BYTES / 1_000;
        return Err(Error::too_large(format!("A diagram of more than {most} KB is not drawn.")));
    }
    let (outcome, svg) = JOB.start(chunk(source)).await?.outcome().await?;
    match outcome {
        Outcome::Done => Ok(STANDARD.encode(svg)),
        Outcome::Refused(why) => {
            Err(Error::invalid(format!("This diagram cannot be drawn: {why}")))
        }
        Outcome::OutOfTime | Outcome::Died => {
            Err(Error::invalid("This diagram is too complex to draw."))
        }
    }
}

/// The child's part.
pub fn draw_here() -> io::Result<()> {
    JOB.serve(|source| svg(str::from_utf8(source)?).map(String::into_bytes))
}

fn svg(source: &str) -> anyhow::Result<String> {
    let graph = match mermaid::parse_mermaid_strict(source) {
        // Mermaid itself needs no participant declared.
        Err(mermaid::ParseError::UnknownParticipant { .. }) => {
            mermaid::parse_mermaid(source)?.graph
        }
        parsed => parsed?.graph,
    };
    anyhow::ensure!(
        graph.kind != mermaid::DiagramKind::Flowchart || !graph.nodes.is_empty(),
        "it has no nodes"
    );
    let (mut theme, config) = (mermaid::Theme::modern(), mermaid::LayoutConfig::default());
    // The theme's own are too pale to tell apart.
    theme.pie_colors =
        std::array::from_fn(|at| format!("hsl({}, 60%, 68%)", (170 + at * 137) % 360));
    Ok(mermaid::render_svg(&mermaid::compute_layout(&graph, &theme, &config), &theme, &config))
}

#[cfg(test)]
mod tests {
    use super::svg;

    #[test]
    fn participants_need_no_declaring_and_an_empty_drawing_is_an_error() {
        let drawn =
            svg("sequenceDiagram\nparticipant U as User\nU->>+Server: Hi\nServer-->>-U: Ho")
                .unwrap();
        assert!(drawn.contains(">Server<") && !drawn.contains("+Server"));
        assert!(svg("flowchart TD\n").is_err());
    }
}
