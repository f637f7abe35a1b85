//! Derives what a provider gets from what the user saw, and makes it fit.

mod files;
mod fit;
mod history;
mod request;
mod summary;
#[cfg(test)]
mod tests;
mod tokens;

pub use fit::{Fitter, Plan};
pub use history::History;
pub use request::Binding;
pub use request::build;
