//! Starts Natter, and plays both its model and its readers, on one thread.

mod http;
mod load;
mod provider;
mod reader;
mod record;
mod server;
mod soak;
mod token;

use anyhow::{Context, Result, bail};
use std::{env, num::NonZeroU32, process::ExitCode};
use tokio::task::LocalSet;

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<ExitCode> {
    let tasks = LocalSet::new();
    let holds = match env::args().nth(1).as_deref() {
        Some("load") => tasks.run_until(load::run()).await?,
        Some("soak") => tasks.run_until(soak::run()).await?,
        _ => bail!("usage: natter-load load | soak"),
    };
    Ok(if holds { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn setting(name: &str, default: u32) -> Result<u32> {
    let Some(text) = env::var_os(name) else { return Ok(default) };
    let number = text.to_str().and_then(|text| text.parse::<NonZeroU32>().ok());
    Ok(number.with_context(|| format!("{name} must be a whole number above 0"))?.get())
}
