//! Narrowing down a list of models.

use crate::model::Model;

/// A list up to this long needs no search box.
pub const SHORT_LIST: usize = 8;

/// Whether `text` has every word of `query`, in any case.
pub fn matches(text: &str, query: &str) -> bool {
    let text = text.to_lowercase();
    query.to_lowercase().split_whitespace().all(|word| text.contains(word))
}

/// By name, id, alias or ability.
pub fn matching(models: &[Model], query: &str) -> Vec<Model> {
    let found = models.iter().filter(|model| {
        let (aliases, about) =
            (model.settings.aliases.join(" "), super::figures::about_model(&model.facts));
        let abilities: Vec<_> = about.split(" · ").filter(|fact| !fact.contains(' ')).collect();
        matches(&format!("{} {} {aliases} {}", model.id, model.name(), abilities.join(" ")), query)
    });
    found.cloned().collect()
}
