//! The `natter` command.

use super::{
    accounts::Accounts, config::Config, data_dir, diagrams, documents, http::Shell, pictures,
    serve, store::Store,
};
use anyhow::{Context, Result};
use clap::{Parser, Subcommand};
use std::{
    io::{BufRead, Read, Write},
    process::ExitCode,
};
use tokio::runtime::Runtime;
use tracing::Level;
use tracing_subscriber::{filter::Targets, prelude::*};

/// A self-hosted AI chat app. Environment variables hold its settings: see docs/settings.md.
#[derive(Parser)]
#[command(name = "natter", version)]
enum Command {
    /// Run the server
    Serve,
    /// Manage accounts
    #[command(subcommand)]
    User(UserCommand),
    /// Manage API tokens
    #[command(subcommand)]
    Token(TokenCommand),
    /// For the server's own use
    #[command(hide = true)]
    DrawDiagram,
    /// For the server's own use
    #[command(hide = true)]
    ReadDocument,
    /// For the server's own use
    #[command(hide = true)]
    PreparePicture,
    /// For the server's own use
    #[command(hide = true)]
    Calculate,
}

#[derive(Subcommand)]
enum UserCommand {
    /// Make an account
    Add {
        email: String,
        /// Read the password from the first line of standard input
        #[arg(long, required = true)]
        password_stdin: bool,
        /// Let this user connect models
        #[arg(long)]
        admin: bool,
    },
}

#[derive(Subcommand)]
enum TokenCommand {
    /// Print a new API token for a user; it cannot be shown again
    Add { email: String },
}

pub fn run(shell: Shell) -> ExitCode {
    let command = Command::parse();
    let levels = Targets::new().with_default(Level::WARN).with_target("natter", Level::INFO);
    // Its lines may quote a server's address or a tool's result.
    let levels = levels.with_target("rmcp", tracing::level_filters::LevelFilter::OFF);
    let log = tracing_subscriber::fmt().with_writer(std::io::stderr).with_target(false);
    // A log that cannot be written, as on a full disk, must not take a reply with it.
    log.log_internal_errors(false).finish().with(levels).init();
    match execute(command, shell) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("natter: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn execute(command: Command, shell: Shell) -> Result<()> {
    match command {
        Command::DrawDiagram => Ok(diagrams::draw_here()?),
        Command::ReadDocument => Ok(documents::read_here()?),
        Command::PreparePicture => Ok(pictures::prepare_here()?),
        Command::Calculate => Ok(super::tools::calculate_here()?),
        Command::Serve => {
            let (config, runtime) = prepare()?;
            let _lock = data_dir::lock(&config.data_dir)?;
            let store = open_store(&config, &runtime)?;
            let identity = serve::Identity::load(&config)?;
            let served = runtime.block_on(serve::serve(config, identity, store, shell));
            // A child process may be reading a file that nobody waits for any more.
            runtime.shutdown_timeout(std::time::Duration::from_secs(1));
            served
        }
        Command::User(UserCommand::Add { email, admin, .. }) => {
            let (config, runtime) = prepare()?;
            let password = read_password(std::io::stdin().lock())?;
            let accounts = Accounts::new(open_store(&config, &runtime)?);
            let account = runtime.block_on(accounts.add(&email, password, admin))?;
            eprintln!("Added {}{}.", account.email, if admin { " as an admin" } else { "" });
            Ok(())
        }
        Command::Token(TokenCommand::Add { email }) => {
            let (config, runtime) = prepare()?;
            let token = runtime
                .block_on(Accounts::new(open_store(&config, &runtime)?).add_token(&email))?;
            Ok(writeln!(std::io::stdout(), "{token}")?)
        }
    }
}

fn prepare() -> Result<(Config, Runtime)> {
    let config = Config::from_env()?;
    data_dir::create(&config.data_dir)?;
    Ok((config, Runtime::new()?))
}

fn open_store(config: &Config, runtime: &Runtime) -> Result<Store> {
    match &config.database_url {
        Some(url) => {
            runtime.block_on(Store::open_postgres(url)).context("DATABASE_URL: cannot be opened")
        }
        None => {
            let file = data_dir::database(&config.data_dir)?;
            let store = runtime.block_on(Store::open_sqlite(&file));
            store.with_context(|| format!("cannot open {}", file.display()))
        }
    }
}

fn read_password(input: impl BufRead) -> Result<String> {
    let mut line = Vec::new();
    Read::take(input, 8_000).read_until(b'\n', &mut line).context("cannot read the password")?;
    // UTF-16 without a byte-order mark is valid UTF-8, but full of zeros.
    let line = String::from_utf8(line).ok().filter(|line| !line.contains('\0'));
    let line = line.context("the password is not UTF-8; save it as UTF-8 and try again")?;
    Ok(line.trim_start_matches('\u{feff}').lines().next().unwrap_or_default().replace('\r', ""))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_reads_the_same_however_it_was_saved() {
        for saved in [" pä ss ", " pä ss \n", " pä ss \r\nmore", "\u{feff} pä ss \r"] {
            assert_eq!(read_password(saved.as_bytes()).unwrap(), " pä ss ");
        }
        for saved in [&b"p\xe4ss"[..], b"\xff\xfep\0a\0", b"p\0a\0"] {
            assert!(read_password(saved).unwrap_err().to_string().contains("not UTF-8"));
        }
    }
}
