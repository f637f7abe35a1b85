//! Turns a model's Markdown into HTML that is safe to show, one top-level block at a time.

mod html;
mod renderer;
#[cfg(test)]
mod tests;

pub use html::is_safe_link;
pub use renderer::Renderer;
