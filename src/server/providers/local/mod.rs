//! Runs GGUF files in the process, with llama.cpp.
//!
//! One thread writes one reply at a time, and one model is in memory at a time: two would only
//! share the same cores.

mod header;
mod model;
mod template;
#[cfg(test)]
mod tests;
mod worker;

use super::{Failure, Listed, Outcome, Output, Request};
use crate::model::{Error, ErrorKind, Result};
use model::Shelf;
use parking_lot::Mutex;
use std::{
    path::PathBuf,
    sync::{
        Arc,
        mpsc::{SyncSender, TrySendError, sync_channel},
    },
    time::Duration,
};
use tokio::sync::mpsc;
use worker::Job;

const IDLE: Duration = Duration::from_secs(5 * 60);
const WAITING_REPLIES: usize = 32;
const UNREAD_TOKENS: usize = 64;

pub struct Engine {
    threads: u32,
    shelf: Arc<Shelf>,
    /// `None` until the first use.
    jobs: Mutex<Option<SyncSender<Job>>>,
}

#[derive(Clone)]
pub struct Local {
    engine: Arc<Engine>,
    file: PathBuf,
}

pub struct Answer {
    outputs: mpsc::Receiver<Outcome<Vec<Output>>>,
    finished: bool,
}

impl Engine {
    pub fn new(threads: Option<u32>) -> Arc<Self> {
        Self::idle_after(IDLE, threads)
    }

    fn idle_after(idle: Duration, threads: Option<u32>) -> Arc<Self> {
        // Half of the processors are usually twins of the others, and the server needs one too.
        let half =
            || std::thread::available_parallelism().map_or(1, |n| n.get().div_ceil(2) as u32);
        let shelf = Arc::new(Shelf::new(idle));
        Arc::new(Self { threads: threads.unwrap_or_else(half), shelf, jobs: None.into() })
    }

    /// Whether this machine can run models. Without the check, an old processor ends the process.
    pub fn check() -> Result<()> {
        #[cfg(target_arch = "x86_64")]
        if !(is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")) {
            let message = "This processor lacks AVX2, which Natter needs to run a model itself.";
            return Err(Error::invalid(message));
        }
        Ok(())
    }

    pub fn open(self: &Arc<Self>, file: PathBuf) -> Result<Local> {
        Self::check().map(|()| Local { engine: self.clone(), file })
    }

    /// Starts the thread if it is not running. It is also what unloads an idle model.
    fn worker(&self) -> Outcome<SyncSender<Job>> {
        let mut jobs = self.jobs.lock();
        if let Some(jobs) = &*jobs {
            return Ok(jobs.clone());
        }
        let (sender, receiver) = sync_channel(WAITING_REPLIES);
        let (shelf, threads) = (self.shelf.clone(), self.threads);
        let thread = std::thread::Builder::new().name("local-model".into());
        thread.spawn(move || worker::run(&shelf, threads, &receiver)).map_err(broken)?;
        Ok(jobs.insert(sender).clone())
    }
}

impl Local {
    /// Reads only the file's header.
    pub(super) async fn model(&self) -> Outcome<Listed> {
        let file = self.file.clone();
        tokio::task::spawn_blocking(move || header::read(&file)).await.map_err(broken)?
    }

    /// Loads the model, so that it is ready by the time that the message is sent.
    pub(super) async fn count(&self, request: &Request) -> Outcome<u32> {
        self.engine.worker()?;
        let (shelf, file, request) =
            (self.engine.shelf.clone(), self.file.clone(), request.clone());
        let count = move || Ok(shelf.borrow(&file)?.prompt(&request)?.tokens.len() as u32);
        tokio::task::spawn_blocking(count).await.map_err(broken)?
    }

    pub(super) fn ask(&self, request: &Request) -> Outcome<Answer> {
        let (sender, outputs) = mpsc::channel(UNREAD_TOKENS);
        let job = Job { file: self.file.clone(), request: request.clone(), outputs: sender };
        match self.engine.worker()?.try_send(job) {
            Ok(()) => Ok(Answer { outputs, finished: false }),
            Err(TrySendError::Full(_)) => {
                let message = "Too many replies are waiting for the model. Try again in a moment.";
                Err(Error::new(ErrorKind::Overloaded, message).into())
            }
            Err(TrySendError::Disconnected(_)) => {
                *self.engine.jobs.lock() = None;
                Err(broken("its thread has ended"))
            }
        }
    }
}

impl Answer {
    pub async fn next(&mut self) -> Outcome<Option<Vec<Output>>> {
        match self.outputs.recv().await.transpose()? {
            Some(outputs) => {
                self.finished = matches!(outputs.last(), Some(Output::Finish(_)));
                Ok(Some(outputs))
            }
            None if self.finished => Ok(None),
            None => Err(broken("its thread has ended")),
        }
    }
}

fn broken(cause: impl std::fmt::Display) -> Failure {
    tracing::error!("local model: {cause}");
    let message = "Natter could not run the model. The machine may be short of memory. Try again.";
    Error::new(ErrorKind::Internal, message).into()
}
