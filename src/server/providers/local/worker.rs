//! The thread that writes replies.

use super::{
    broken,
    model::{Model, Shelf, WINDOW, backend},
};
use crate::{
    model::{Error, ErrorKind, Finish, Usage},
    server::{
        providers::{Cure, Failure, Outcome, Output, Request, thoughts::Thoughts},
        secrets::random_number,
    },
};
use llama_cpp_2::{
    context::{LlamaContext, params::LlamaContextParams},
    llama_batch::LlamaBatch,
    sampling::LlamaSampler,
    token::LlamaToken,
};
use std::{
    path::PathBuf,
    sync::mpsc::{Receiver, RecvTimeoutError},
};
use tokio::sync::mpsc::Sender;

/// Stop is noticed between batches.
const BATCH: usize = 128;

pub struct Job {
    pub file: PathBuf,
    pub request: Request,
    /// Closed when the reply is stopped.
    pub outputs: Sender<Outcome<Vec<Output>>>,
}

impl Job {
    /// False if nobody is listening any more.
    fn send(&self, outputs: Outcome<Vec<Output>>) -> bool {
        self.outputs.blocking_send(outputs).is_ok()
    }

    fn window(&self, model: &Model) -> u32 {
        self.request.facts.context.unwrap_or(WINDOW).min(model.llama.n_ctx_train().max(512))
    }
}

pub fn run(shelf: &Shelf, threads: u32, jobs: &Receiver<Job>) {
    let mut next = None;
    loop {
        next = match next {
            Some(job) => serve(shelf, threads, job, jobs),
            None => match jobs.recv_timeout(shelf.idle / 10) {
                Ok(job) => Some(job),
                Err(RecvTimeoutError::Timeout) => {
                    shelf.tidy();
                    None
                }
                Err(RecvTimeoutError::Disconnected) => return,
            },
        };
    }
}

/// Keeps one context for as long as the jobs suit it, and returns the first that does not.
fn serve(shelf: &Shelf, threads: u32, mut job: Job, jobs: &Receiver<Job>) -> Option<Job> {
    let model = shelf.borrow(&job.file).map_err(|failure| job.send(Err(failure))).ok()?;
    let desk = Desk::new(&model, job.window(&model), threads);
    let mut desk = desk.map_err(|failure| job.send(Err(failure))).ok()?;
    while job.file == model.file && job.window(&model) == desk.window {
        if let Err(failure) = desk.answer(&job) {
            job.send(Err(failure));
        }
        shelf.touch();
        drop(job);
        job = loop {
            match jobs.recv_timeout(shelf.idle / 10) {
                Ok(job) => break job,
                Err(RecvTimeoutError::Timeout) if !shelf.tidy() => {}
                Err(_) => return None,
            }
        };
    }
    Some(job)
}

struct Desk<'a> {
    model: &'a Model,
    context: LlamaContext<'a>,
    window: u32,
    batch: LlamaBatch<'a>,
    /// What the context has read. The next prompt need not read again what it shares with this.
    seen: Vec<LlamaToken>,
}

impl<'a> Desk<'a> {
    fn new(model: &'a Model, window: u32, threads: u32) -> Outcome<Self> {
        let params = LlamaContextParams::default()
            .with_n_ctx(window.try_into().ok())
            .with_n_batch(BATCH as u32)
            .with_n_threads(threads as i32)
            .with_n_threads_batch(threads as i32);
        let context = model.llama.new_context(backend()?, params).map_err(broken)?;
        Ok(Self { model, context, window, batch: LlamaBatch::new(BATCH, 1), seen: Vec::new() })
    }

    fn answer(&mut self, job: &Job) -> Outcome<()> {
        let prompt = self.model.prompt(&job.request)?;
        let input = prompt.tokens.len() as u32;
        if input >= self.window {
            return Err(too_long(self.window, input));
        }
        let cached = self.keep_shared(&prompt.tokens);
        for batch in prompt.tokens[cached..].chunks(BATCH) {
            if job.outputs.is_closed() {
                return Ok(());
            }
            self.read(batch)?;
        }
        let usage = Usage { input, cached: cached as u32, ..Usage::default() };
        self.write(job, Thoughts::after(&prompt.text), usage)
    }

    fn write(&mut self, job: &Job, mut thoughts: Thoughts, mut usage: Usage) -> Outcome<()> {
        let most = job.request.max_output_tokens.unwrap_or(u32::MAX).min(self.window - usage.input);
        let (vocab, mut sampler) = (self.model.llama.vocab(), sampler(&job.request));
        let (mut bytes, mut outputs) = (Vec::new(), Vec::new());
        let finish = loop {
            let token = sampler.sample(&self.context, self.batch.n_tokens() - 1);
            usage.output += 1;
            if vocab.is_eog(token) {
                break Finish::Stop;
            }
            bytes.extend(vocab.token_to_piece(token, false, None));
            thoughts.pass(whole_characters(&mut bytes), &mut outputs);
            if usage.output >= most {
                break Finish::Length;
            }
            outputs.push(Output::Usage(usage));
            if !job.send(Ok(std::mem::take(&mut outputs))) {
                return Ok(());
            }
            self.read(&[token])?;
        };
        thoughts.flush(&mut outputs);
        outputs.extend([Output::Usage(usage), Output::Finish(finish)]);
        job.send(Ok(outputs));
        Ok(())
    }

    /// Returns how many of the tokens are read already. The last is always read again, since that
    /// is what predicts the next.
    fn keep_shared(&mut self, tokens: &[LlamaToken]) -> usize {
        let shared = self.seen.iter().zip(tokens).take_while(|(seen, new)| seen == new).count();
        self.seen.truncate(shared.min(tokens.len().saturating_sub(1)));
        let from = Some(self.seen.len() as u32);
        // A recurrent model cannot go back a part of the way.
        if !matches!(self.context.clear_kv_cache_seq(Some(0), from, None), Ok(true)) {
            self.forget();
        }
        self.seen.len()
    }

    fn forget(&mut self) {
        self.context.clear_kv_cache();
        self.seen.clear();
    }

    fn read(&mut self, tokens: &[LlamaToken]) -> Outcome<()> {
        self.batch.clear();
        for (index, token) in tokens.iter().enumerate() {
            let (position, last) = ((self.seen.len() + index) as i32, index + 1 == tokens.len());
            self.batch.add(*token, position, &[0], last).map_err(broken)?;
        }
        if let Err(error) = self.context.decode(&mut self.batch) {
            self.forget();
            return Err(broken(error));
        }
        self.seen.extend(tokens);
        Ok(())
    }
}

/// The defaults of llama.cpp's own server.
fn sampler(request: &Request) -> LlamaSampler {
    match request.temperature.unwrap_or(80) {
        0 => LlamaSampler::greedy(),
        hundredths => LlamaSampler::chain_simple([
            LlamaSampler::top_k(40),
            LlamaSampler::top_p(0.95, 1),
            LlamaSampler::min_p(0.05, 1),
            LlamaSampler::temp(hundredths as f32 / 100.0),
            LlamaSampler::dist(random_number() as u32),
        ]),
    }
}

/// Takes all but an unfinished character: a token may hold only some of a character's bytes.
pub(super) fn whole_characters(bytes: &mut Vec<u8>) -> String {
    let tail = bytes.utf8_chunks().last().map_or(&[][..], |chunk| chunk.invalid());
    let unfinished = str::from_utf8(tail).is_err_and(|error| error.error_len().is_none());
    let whole = bytes.len() - if unfinished { tail.len() } else { 0 };
    String::from_utf8_lossy(bytes.drain(..whole).as_slice()).into_owned()
}

fn too_long(window: u32, counted: u32) -> Failure {
    let message = format!(
        "This takes {counted} tokens, and the model holds {window}. Shorten your message, or pick \
         a larger model."
    );
    let cure = Some(Cure::Shorten { window: Some(window), counted: Some(counted) });
    Failure { cure, ..Error::new(ErrorKind::ContextLength, message).into() }
}
