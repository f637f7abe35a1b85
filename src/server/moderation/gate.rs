//! Holds a reply's words back until they are checked, since what was shown cannot be taken back.

use super::{check, is_on};
use crate::{
    model::{Part, Refusal, Result, UserId},
    server::{App, providers::Output},
};
use std::sync::Arc;

/// How much is gathered for one check: of terms alone, and by a provider.
const FOR_TERMS: usize = 40;
const FOR_PROVIDER: usize = 400;
/// Of what has passed, so that a term or a sentence that is cut in two is still seen whole.
const OVERLAP_BYTES: usize = 400;

pub struct Gate {
    app: Arc<App>,
    user: UserId,
    enough: usize,
    held: Vec<Output>,
    /// The end of what has passed, and from `fresh` on the words of what is held.
    text: String,
    fresh: usize,
    /// What has come of an escape in a call's arguments.
    escape: String,
}

fn words_of(output: &Output, escape: &mut String) -> String {
    match output {
        Output::Text(text) | Output::Reasoning(text) => text.clone(),
        Output::Calling { piece, .. } => unescaped(piece, escape),
        Output::Part(Part::ToolCall { input, .. }) => {
            unescaped(&format!(" {input} "), &mut String::new())
        }
        // Reasoning and the answer are not one word.
        Output::Seal(..) => "\n".into(),
        _ => String::new(),
    }
}

/// A piece of JSON as it reads. All escapes but those of a character's number stand between words.
fn unescaped(json: &str, escape: &mut String) -> String {
    let mut text = String::new();
    for c in json.chars() {
        if escape.is_empty() && c != '\\' {
            text.push(c);
            continue;
        }
        escape.push(c);
        let digits = escape.strip_prefix("\\u");
        if digits.map_or(escape.len() > 1, |digits| digits.len() >= 4) {
            let number = digits.and_then(|digits| u32::from_str_radix(digits, 16).ok());
            text.push(number.and_then(char::from_u32).unwrap_or(' '));
            escape.clear();
        }
    }
    text
}

impl Gate {
    /// `None` if replies are not checked.
    pub fn new(app: &Arc<App>, user: &UserId) -> Option<Self> {
        let rules = &app.site.rules().moderation;
        (rules.checks_replies && is_on(rules)).then(|| Self {
            app: app.clone(),
            user: user.clone(),
            enough: if rules.model.is_some() { FOR_PROVIDER } else { FOR_TERMS },
            held: Vec::new(),
            text: String::new(),
            fresh: 0,
            escape: String::new(),
        })
    }

    /// Gives those outputs, of these and of earlier ones, that may now be shown.
    pub async fn pass(&mut self, outputs: Vec<Output>) -> Result<Vec<Output>> {
        let mut passed = Vec::new();
        for output in outputs {
            if matches!(output, Output::Usage(_) | Output::Cost(_)) {
                passed.push(output);
                continue;
            }
            let (words, gathered) =
                (words_of(&output, &mut self.escape), self.text.len() - self.fresh);
            // Half of a harmless word may be a blocked one.
            let is_gap = |c: char| !c.is_alphanumeric();
            let is_between = words.starts_with(is_gap) || self.text.ends_with(is_gap);
            if gathered >= self.enough * if is_between { 1 } else { 3 } {
                passed.extend(self.finish().await?);
            }
            self.text += &words;
            self.held.push(output);
        }
        Ok(passed)
    }

    /// Checks what is held, and gives it.
    pub async fn finish(&mut self) -> Result<Vec<Output>> {
        let news = if self.text.len() > self.fresh { self.text.clone() } else { String::new() };
        let checked = check(&self.app, &self.user, news, true).await;
        if !checked.map_err(|error| error.because(Refusal::Forbidden))? {
            // A provider that is down would hold up each stretch, and fill the list for review.
            self.enough *= 4;
        }
        let start = self.text.floor_char_boundary(self.text.len().saturating_sub(OVERLAP_BYTES));
        let gap = self.text[start..].find(char::is_whitespace).filter(|_| start > 0);
        self.text.drain(..start + gap.unwrap_or(0));
        self.fresh = self.text.len();
        Ok(std::mem::take(&mut self.held))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn arguments_read_as_their_text_wherever_they_are_cut() {
        let json = r#"one\nh\u00e9ron \\n"#;
        for cut in 0..json.len() {
            let mut escape = String::new();
            let pieces =
                [&json[..cut], &json[cut..]].map(|piece| super::unescaped(piece, &mut escape));
            assert_eq!(pieces.concat(), "one héron  n");
        }
    }
}
