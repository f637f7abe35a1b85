//! A model in memory: loaded at its first use, and let go when it is idle.

use super::{broken, header, template::Template};
use crate::server::providers::{Outcome, Request};
use llama_cpp_2::{
    llama_backend::LlamaBackend,
    model::{LlamaModel, params::LlamaModelParams},
    token::LlamaToken,
};
use parking_lot::Mutex;
use std::{
    path::{Path, PathBuf},
    sync::{Arc, LazyLock},
    time::{Duration, Instant},
};

/// The context's size, unless the model's own is smaller or the admin sets another. Its memory is
/// taken at once: about a gigabyte for a model of four billion parameters.
pub const WINDOW: u32 = 8_192;

pub fn backend() -> Outcome<&'static LlamaBackend> {
    static BACKEND: LazyLock<llama_cpp_2::Result<LlamaBackend>> = LazyLock::new(|| {
        let mut backend = LlamaBackend::init()?;
        backend.void_logs();
        Ok(backend)
    });
    BACKEND.as_ref().map_err(broken)
}

pub struct Model {
    pub file: PathBuf,
    pub llama: LlamaModel,
    template: Template,
}

pub struct Prompt {
    pub text: String,
    pub tokens: Vec<LlamaToken>,
}

impl Model {
    fn load(file: &Path) -> Outcome<Self> {
        header::read(file)?;
        let llama = LlamaModel::load_from_file(backend()?, file, &LlamaModelParams::default());
        let why =
            "could not be loaded. It may be cut short, too new, or too large for this machine";
        let llama = llama.map_err(|_| header::unusable(why))?;
        tracing::info!("loaded {}", file.display());
        Ok(Self { file: file.into(), template: Template::of(&llama)?, llama })
    }

    pub fn prompt(&self, request: &Request) -> Outcome<Prompt> {
        let text = self.template.render(&self.llama, request)?;
        let vocab = self.llama.vocab();
        let mut tokens = vocab.tokenize(text.as_bytes(), false, true);
        // Some templates write the opening token, and others leave it to the tokenizer.
        if vocab.should_add_bos() && tokens.first() != Some(&vocab.bos()) {
            tokens.insert(0, vocab.bos());
        }
        Ok(Prompt { text, tokens })
    }
}

/// Holds the one model that is in memory.
pub struct Shelf {
    pub idle: Duration,
    held: Mutex<Option<(Arc<Model>, Instant)>>,
}

impl Shelf {
    pub fn new(idle: Duration) -> Self {
        Self { idle, held: None.into() }
    }

    /// Blocks while the model loads.
    pub fn borrow(&self, file: &Path) -> Outcome<Arc<Model>> {
        let mut held = self.held.lock();
        let model = match held.take().filter(|(model, _)| model.file == file) {
            Some((model, _)) => model,
            None => Arc::new(Model::load(file)?),
        };
        *held = Some((model.clone(), Instant::now()));
        Ok(model)
    }

    pub fn touch(&self) {
        if let Some((_, used)) = &mut *self.held.lock() {
            *used = Instant::now();
        }
    }

    /// Lets an idle model go. True if the shelf is then empty.
    pub fn tidy(&self) -> bool {
        let mut held = self.held.lock();
        if let Some((model, _)) = held.take_if(|(_, used)| used.elapsed() >= self.idle) {
            tracing::info!("unloaded {}", model.file.display());
        }
        held.is_none()
    }

    #[cfg(test)]
    pub fn peek(&self) -> Option<std::sync::Weak<Model>> {
        self.held.lock().as_ref().map(|(model, _)| Arc::downgrade(model))
    }
}
