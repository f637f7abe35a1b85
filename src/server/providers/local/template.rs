//! Writes a chat the way that a model was trained to read it, with the Jinja template in its file.

use super::header::unusable;
use crate::{
    model::{Effort, Role},
    server::providers::{Outcome, Request, steps::steps},
};
use llama_cpp_2::{
    model::{LlamaChatMessage, LlamaChatTemplate, LlamaModel},
    token::LlamaToken,
};
use minijinja::{Environment, ErrorKind, context};
use serde::Serialize;

/// A template is a program from a downloaded file, so it gets only this many steps.
const FUEL: u64 = 20_000_000;

pub struct Template {
    source: LlamaChatTemplate,
    /// `None` if the template has syntax that only Python's Jinja knows.
    jinja: Option<Environment<'static>>,
    /// The texts of the tokens that open and end turns.
    controls: Vec<String>,
}

#[derive(Serialize)]
struct Said {
    role: &'static str,
    content: String,
}

impl Template {
    pub fn of(model: &LlamaModel) -> Outcome<Self> {
        let source = model.chat_template(None).map_err(|_| unusable("has no chat template"))?;
        let jinja = source.to_str().ok().and_then(|source| compile(source).ok());
        let vocab = model.vocab();
        let controls = vocab.tokens().filter(|token| vocab.is_control(*token));
        let controls = controls.map(|token| text_of(model, token));
        Ok(Self { controls: controls.filter(|text| text.len() > 1).collect(), source, jinja })
    }

    pub fn render(&self, model: &LlamaModel, request: &Request) -> Outcome<String> {
        let mut messages = self.messages(request);
        if let Some(text) = self.by_jinja(model, request, &messages) {
            return Ok(text);
        }
        // Some templates refuse a system message.
        if let [system @ Said { role: "system", .. }, first, ..] = &mut messages[..] {
            first.content = format!("{}\n\n{}", system.content, first.content);
            messages.remove(0);
        }
        let text =
            self.by_jinja(model, request, &messages).or_else(|| self.by_llama(model, messages));
        text.ok_or_else(|| unusable("has a chat template that Natter cannot use"))
    }

    fn messages(&self, request: &Request) -> Vec<Said> {
        let mut messages: Vec<Said> = Vec::new();
        let mut add = |role: Role, text: &str| {
            let (role, content) = (role.as_str(), self.as_text(text));
            match messages.last_mut() {
                _ if content.is_empty() => {}
                Some(last) if last.role == role => last.content += &format!("\n\n{content}"),
                // Many templates demand that the user speaks first.
                None | Some(Said { role: "system", .. }) if role == "assistant" => {
                    messages.extend([
                        Said { role: "user", content: "Hello.".into() },
                        Said { role, content },
                    ]);
                }
                _ => messages.push(Said { role, content }),
            }
        };
        add(Role::System, &request.instructions);
        for step in steps(request, |_| true) {
            add(step.role, &step.text());
            for call in &step.calls {
                add(step.role, &format!("({} with {}: {})", call.name, call.input, call.result));
            }
        }
        messages
    }

    /// A zero-width space inside a control token's text keeps a message from ending its own turn.
    fn as_text(&self, text: &str) -> String {
        let mut text = text.replace('\0', "");
        for control in &self.controls {
            if text.contains(control) {
                let (first, rest) = control.split_at(control.ceil_char_boundary(1));
                text = text.replace(control, &format!("{first}\u{200b}{rest}"));
            }
        }
        text
    }

    fn by_jinja(&self, model: &LlamaModel, request: &Request, messages: &[Said]) -> Option<String> {
        let vocab = model.vocab();
        let variables = context! {
            messages,
            add_generation_prompt => true,
            bos_token => text_of(model, vocab.bos()),
            eos_token => text_of(model, vocab.eos()),
            enable_thinking => request.effort != Some(Effort::None),
        };
        self.jinja.as_ref()?.get_template("chat").ok()?.render(variables).ok()
    }

    /// llama.cpp knows the common templates by sight.
    fn by_llama(&self, model: &LlamaModel, messages: Vec<Said>) -> Option<String> {
        let messages =
            messages.into_iter().map(|m| LlamaChatMessage::new(m.role.into(), m.content));
        let messages = messages.collect::<Result<Vec<_>, _>>().ok()?;
        model.apply_chat_template(&self.source, &messages, true).ok()
    }
}

/// Set up as Hugging Face's `transformers` sets Jinja up, for which the templates are written.
pub(super) fn compile(source: &str) -> Result<Environment<'static>, minijinja::Error> {
    let mut jinja = Environment::new();
    jinja.set_trim_blocks(true);
    jinja.set_lstrip_blocks(true);
    jinja.set_fuel(Some(FUEL));
    jinja.set_unknown_method_callback(minijinja_contrib::pycompat::unknown_method_callback);
    jinja.add_function("raise_exception", |why: String| -> Result<String, _> {
        Err(minijinja::Error::new(ErrorKind::InvalidOperation, why))
    });
    jinja.add_template_owned("chat", source.to_owned())?;
    Ok(jinja)
}

/// Empty for a token that the model does not have.
fn text_of(model: &LlamaModel, token: LlamaToken) -> String {
    let vocab = model.vocab();
    let text = (0..vocab.n_tokens()).contains(&token.0).then(|| vocab.text(token)).flatten();
    text.map(|text| text.to_string_lossy().into_owned()).unwrap_or_default()
}
