//! A chat outside the app: behind a link, on paper, or as a file.

use super::{App, diagrams, secrets::random_secret, store::failure};
use crate::{
    markdown::{Extras, Renderer, Want, is_safe_link},
    model::{Chat, ChatId, Error, Part, Result, Revision, Role, Share, Sheet, UserId},
};
use std::time::{Duration, Instant};

/// After this, a sheet's further diagrams show as their source.
const DRAWING_TIME: Duration = Duration::from_secs(10);

/// The current branch, with the chat and the revision that it was read at.
pub async fn sheet(app: &App, user: &UserId, chat: &ChatId) -> Result<(Sheet, Chat, Revision)> {
    let mut view = app.store.view(user).await?;
    let chat = view.chat(chat).await?;
    let branch = view.current_branch(&chat).await?;
    Ok((Sheet::new(chat.title.clone(), branch), chat, view.revision().await?))
}

pub async fn with_diagrams(sheet: Sheet) -> Result<Sheet> {
    let find = move || (diagram_sources(&sheet), sheet);
    let (sources, mut sheet) = tokio::task::spawn_blocking(find).await.map_err(failure)?;
    let began = Instant::now();
    for source in sources.into_iter().take_while(|_| began.elapsed() < DRAWING_TIME) {
        // One that cannot be drawn shows as its source.
        if let Ok(svg) = diagrams::draw(source.clone()).await {
            sheet.diagrams.insert(source, svg);
        }
    }
    Ok(sheet)
}

fn diagram_sources(sheet: &Sheet) -> Vec<String> {
    let replies = sheet.messages.iter().filter(|message| message.role == Role::Assistant);
    let wants = replies.flat_map(|reply| &reply.parts).filter_map(Part::prose).flat_map(|text| {
        let mut renderer = Renderer::default();
        renderer.update(text, true, &Extras::default());
        renderer.wants
    });
    wants
        .filter_map(|want| if let Want::Diagram(source) = want { Some(source) } else { None })
        .collect()
}

/// Makes the link, or brings its snapshot up to date.
pub async fn share(app: &App, user: &UserId, id: &ChatId) -> Result<Option<Share>> {
    let (sheet, then, rev) = sheet(app, user, id).await?;
    if then.is_temporary() {
        return Err(Error::invalid("A temporary chat cannot be shared. Keep it first."));
    }
    let sheet = with_diagrams(sheet).await?;
    let mut edit = app.store.edit(user).await?;
    let chat = edit.chat(id).await?;
    edit.save_share(&then, rev, &random_secret(), &sheet).await?;
    let share = edit.share(&chat).await?;
    app.commit(edit).await?;
    Ok(share)
}

pub async fn unshare(app: &App, user: &UserId, chat: &ChatId) -> Result<()> {
    let mut edit = app.store.edit(user).await?;
    edit.chat(chat).await?;
    edit.delete_share(chat).await?;
    app.commit(edit).await.map(drop)
}

/// Messages stay as they were written, so that they can be used again.
pub fn markdown(sheet: &Sheet) -> String {
    let mut file = format!("# {}\n", escaped(&sheet.title));
    for message in &sheet.messages {
        file += &format!("\n## {}\n", escaped(message.speaker()));
        let mut sources = Vec::new();
        for part in &message.parts {
            match part {
                Part::Text { text, .. } => {
                    // Or a reply that was stopped in a block of code would swallow the rest.
                    let close = crate::markdown::closing_fence(text).unwrap_or_default();
                    file += &format!("\n{}{close}\n", text.trim_end());
                }
                Part::File { name, .. } => {
                    file += &format!(
                        "\n*Attached: {}*\n",
                        escaped(name.as_deref().unwrap_or("a file"))
                    );
                }
                Part::Source { url, title } => {
                    let (number, name) =
                        (sources.len() + 1, escaped(title.as_deref().unwrap_or(url)));
                    let link = is_safe_link(url) && !url.contains(['<', '>', '\n']);
                    sources.push(if link {
                        format!("{number}. [{name}](<{url}>)")
                    } else {
                        format!("{number}. {name}")
                    });
                }
                _ => {}
            }
        }
        if !sources.is_empty() {
            file += &format!("\nSources:\n\n{}\n", sources.join("\n"));
        }
    }
    file
}

fn escaped(line: &str) -> String {
    let escape = |c: char| {
        ["\\`*_[]<>#&".contains(c).then_some('\\'), Some(if c.is_control() { ' ' } else { c })]
    };
    line.chars().flat_map(escape).flatten().collect()
}
