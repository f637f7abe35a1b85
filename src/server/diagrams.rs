//! Draws Mermaid diagrams. Each is drawn by a child process, since a layout may take any time and
//! any depth of stack.

use crate::model::{Error, ErrorKind, Result, limits};
use base64::{Engine, engine::general_purpose::STANDARD};
use mermaid_rs_renderer as mermaid;
use std::{
    io::{self, Write},
    path::Path,
    process::{Command, Output, Stdio},
    time::Duration,
};
use tokio::{sync::Semaphore, time::timeout};

const TIME_LIMIT: Duration = Duration::from_secs(10);
const LONGEST_WAIT: Duration = Duration::from_secs(30);
/// The child's exit code when it has said, on its output, what is wrong with the source.
const REFUSED: i32 = 3;

static TURNS: Semaphore = Semaphore::const_new(2);

/// Gives an SVG as Base64.
pub async fn draw(source: String) -> Result<String> {
    if source.len() > limits::DIAGRAM_BYTES {
        let most = limits::DIAGRAM_BYTES / 1_000;
        return Err(Error::too_large(format!("A diagram of more than {most} KB is not drawn.")));
    }
    let busy = |_| Error::new(ErrorKind::Overloaded, "Natter is too busy to draw this diagram.");
    let turn = timeout(LONGEST_WAIT, TURNS.acquire()).await.map_err(busy)?;
    let child = tokio::task::spawn_blocking(move || {
        let _turn = turn;
        run_child(&source)
    });
    let output = child.await.map_err(io::Error::other).flatten().map_err(|error| {
        tracing::error!("cannot start a process to draw a diagram: {error}");
        Error::new(ErrorKind::Internal, "Natter could not draw this diagram.")
    })?;
    match output.status.code() {
        Some(0) => Ok(STANDARD.encode(output.stdout)),
        Some(REFUSED) => {
            let why: String = String::from_utf8_lossy(&output.stdout).chars().take(200).collect();
            Err(Error::invalid(format!("This diagram cannot be drawn: {why}")))
        }
        _ => Err(Error::invalid("This diagram is too complex to draw.")),
    }
}

fn run_child(source: &str) -> io::Result<Output> {
    // Unlike the file's own path, this outlives an upgrade.
    let own = Path::new("/proc/self/exe");
    let program = if own.exists() { own.into() } else { std::env::current_exe()? };
    let mut command = Command::new(program);
    command.arg("draw-diagram").stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
    let mut child = command.spawn()?;
    let written = child.stdin.take().map_or(Ok(()), |mut input| input.write_all(source.as_bytes()));
    let output = child.wait_with_output();
    written.and(output)
}

/// The child's part: from standard input to standard output.
pub fn draw_here() -> io::Result<()> {
    std::thread::spawn(|| {
        std::thread::sleep(TIME_LIMIT);
        std::process::exit(1);
    });
    let source = io::read_to_string(io::stdin())?;
    match svg(&source) {
        Ok(svg) => io::stdout().write_all(svg.as_bytes()),
        Err(why) => {
            writeln!(io::stdout(), "{why}")?;
            std::process::exit(REFUSED)
        }
    }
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
