//! The log, on standard error. No line has a chat's words or a secret.

use anyhow::{Result, bail};
use tracing::level_filters::LevelFilter;
use tracing_subscriber::{filter::Targets, prelude::*};

#[derive(Clone, Copy)]
pub struct Logging {
    pub json: bool,
    pub level: LevelFilter,
}

impl Logging {
    pub const USUAL: Self = Self { json: false, level: LevelFilter::INFO };

    pub fn parse_format(text: &str) -> Result<bool> {
        match text.to_lowercase().as_str() {
            "json" => Ok(true),
            "text" => Ok(false),
            _ => bail!("must be `text` or `json`"),
        }
    }

    pub fn parse_level(text: &str) -> Result<LevelFilter> {
        match text.to_lowercase().as_str() {
            "error" => Ok(LevelFilter::ERROR),
            "warn" => Ok(LevelFilter::WARN),
            "info" => Ok(LevelFilter::INFO),
            "debug" => Ok(LevelFilter::DEBUG),
            _ => bail!("must be `error`, `warn`, `info` or `debug`"),
        }
    }

    pub fn start(self) {
        // Other crates' details may quote a request, and rmcp's warnings a tool's result.
        let levels = Targets::new()
            .with_default(self.level.min(LevelFilter::WARN))
            .with_target("natter", self.level)
            .with_target("rmcp", LevelFilter::OFF);
        let log = tracing_subscriber::fmt().with_writer(std::io::stderr).with_target(false);
        // A log that cannot be written, as on a full disk, must not take a reply with it.
        let log = log.with_max_level(self.level).log_internal_errors(false);
        match self.json {
            true => {
                log.json().flatten_event(true).with_span_list(false).finish().with(levels).init()
            }
            false => log.finish().with(levels).init(),
        }
    }
}
