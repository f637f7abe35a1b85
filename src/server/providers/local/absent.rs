//! Takes the engine's place in a build without the `local` feature.

use super::{Listed, Outcome, Output, Request};
use crate::model::{Error, Result};
use std::{path::PathBuf, sync::Arc};

pub struct Engine;

#[derive(Clone)]
pub enum Local {}
pub enum Answer {}

impl Engine {
    pub fn new(_threads: Option<u32>) -> Arc<Self> {
        Arc::new(Self)
    }

    pub fn check() -> Result<()> {
        Err(Error::invalid(
            "This build of Natter cannot run models itself. Build it with `--features local`.",
        ))
    }

    pub fn open(self: &Arc<Self>, _file: PathBuf) -> Result<Local> {
        Self::check().map(|()| unreachable!("the check never passes"))
    }
}

impl Local {
    pub(super) async fn model(&self) -> Outcome<Listed> {
        match *self {}
    }

    pub(super) async fn count(&self, _request: &Request) -> Outcome<u32> {
        match *self {}
    }

    pub(super) fn ask(&self, _request: &Request) -> Outcome<Answer> {
        match *self {}
    }
}

impl Answer {
    pub async fn next(&mut self) -> Outcome<Option<Vec<Output>>> {
        match *self {}
    }
}
