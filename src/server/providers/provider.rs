//! One way to ask a model, wherever it runs.

use super::{Listed, Local, Outcome, Output, Remote, Request, failure, local, remote};
use crate::model::{Money, Part, Usage, limits};

#[derive(Clone)]
pub enum Provider {
    Remote(Remote),
    Local(Local),
}

/// A model's answer as it arrives. Dropping it stops the model.
pub enum Answer {
    Remote(Box<remote::Answer>),
    Local(local::Answer),
}

/// An answer that did not stream.
#[derive(Default)]
pub struct Completion {
    pub text: String,
    /// The address and the title of each page that it cites.
    pub sources: Vec<(String, Option<String>)>,
    pub usage: Option<Usage>,
    pub cost: Option<Money>,
}

impl Provider {
    /// `None` keeps the connection's own.
    pub fn with_key(&self, key: Option<String>) -> Self {
        match (self, key) {
            (Self::Remote(remote), key @ Some(_)) => Self::Remote(Remote { key, ..remote.clone() }),
            _ => self.clone(),
        }
    }

    pub async fn models(&self) -> Outcome<Vec<Listed>> {
        match self {
            // This also opens the connection that the next reply takes.
            Self::Remote(remote) => remote.for_replies().models().await,
            Self::Local(local) => Ok(vec![local.model().await?]),
        }
    }

    /// The request's input tokens. Only for a model that is `Listed` as one that counts.
    pub async fn count(&self, request: &Request) -> Outcome<u32> {
        match self {
            Self::Remote(remote) => remote.count(request).await,
            Self::Local(local) => local.count(request).await,
        }
    }

    /// Whether it has a web search of its own.
    pub fn searches(&self) -> bool {
        matches!(self, Self::Remote(remote) if remote.protocol.searches())
    }

    /// For a chat's reply, which is committed before it is shown.
    pub async fn reply(&self, request: &Request) -> Outcome<Answer> {
        match self {
            Self::Remote(remote) => Self::Remote(remote.for_replies()).stream(request).await,
            Self::Local(_) => self.stream(request).await,
        }
    }

    pub async fn stream(&self, request: &Request) -> Outcome<Answer> {
        self.ask(request, true).await
    }

    /// For work in the background.
    pub async fn complete(&self, request: &Request) -> Outcome<Completion> {
        self.ask(request, false).await?.whole().await
    }

    pub async fn ask(&self, request: &Request, stream: bool) -> Outcome<Answer> {
        Ok(match self {
            Self::Remote(remote) => Answer::Remote(Box::new(remote.ask(request, stream).await?)),
            Self::Local(local) => Answer::Local(local.ask(request)?),
        })
    }
}

impl Answer {
    pub async fn whole(mut self) -> Outcome<Completion> {
        let mut whole = Completion::default();
        while let Some(outputs) = self.next().await? {
            for output in outputs {
                match output {
                    Output::Text(piece) => whole.text += &piece,
                    Output::Part(Part::Source { url, title }) => whole.sources.push((url, title)),
                    Output::WasReasoning => whole.text.clear(),
                    Output::Usage(usage) => whole.usage = Some(usage),
                    Output::Cost(cost) => whole.cost = Some(cost),
                    _ => {}
                }
            }
            if whole.text.len() > limits::REPLY_BYTES {
                return Err(failure::unreadable("an endless answer"));
            }
        }
        Ok(whole)
    }

    /// The next outputs, or `None` after a proper end.
    pub async fn next(&mut self) -> Outcome<Option<Vec<Output>>> {
        match self {
            Self::Remote(answer) => answer.next().await,
            Self::Local(answer) => answer.next().await,
        }
    }
}
