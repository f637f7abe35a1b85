//! Turns a model's Markdown into HTML that is safe to show, one top-level block at a time.

mod extras;
mod formula;
mod highlight;
mod html;
mod links;
mod math;
mod mend;
mod prepare;
mod renderer;
mod safe;
#[cfg(test)]
mod tests;

pub use extras::{Extras, Formula, Highlight, Want};
pub use formula::formula;
pub use highlight::{extension, highlight};
pub use links::is_safe_link;
#[cfg(feature = "ssr")]
pub use prepare::closing_fence;
pub use renderer::Renderer;
pub use safe::SafeHtml;
