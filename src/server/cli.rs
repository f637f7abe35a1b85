//! The `natter` command.

use super::{
    accounts::Accounts,
    backup,
    config::Config,
    data_dir, diagrams, doctor, documents,
    http::Shell,
    moving, pictures, serve,
    store::{ActKind, Actor, Store},
};
use crate::model::check_email;
use anyhow::{Context, Result};
use clap::{CommandFactory, Parser, Subcommand};
use std::{
    io::{BufRead, Read, Write},
    path::PathBuf,
    process::ExitCode,
};
use tokio::runtime::Runtime;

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
    /// Add the chats of an export to a user's: from ChatGPT, Claude, Open WebUI, LibreChat or Natter
    Import { email: String, file: PathBuf },
    /// Write all of a user's data into a ZIP file
    Export { email: String, file: PathBuf },
    /// Write the whole site, with its files, into one file
    Backup { file: PathBuf },
    /// Make a site from a backup, on SQLite or on PostgreSQL; the server must be stopped
    Restore {
        file: PathBuf,
        /// Delete the site that is there now
        #[arg(long)]
        replace: bool,
    },
    /// Check the settings, the database, the file storage and the connections
    Doctor,
    /// Print the script that completes these commands in a shell
    Completions { shell: clap_complete::Shell },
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
        /// Let this user run the site
        #[arg(long)]
        admin: bool,
    },
    /// Print a link that sets a new password, and turn two-step sign-in off
    Reset { email: String },
}

#[derive(Subcommand)]
enum TokenCommand {
    /// Print a new API token for a user; it cannot be shown again
    Add { email: String },
}

pub fn run(shell: Shell) -> ExitCode {
    match execute(Command::parse(), shell) {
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
        Command::Completions { shell } => {
            // The generator panics where it cannot write, as into a closed pipe.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "natter", &mut script);
            Ok(std::io::stdout().write_all(&script)?)
        }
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
            let (password, store) =
                (read_password(std::io::stdin().lock())?, open_store(&config, &runtime)?);
            let account =
                runtime.block_on(Accounts::new(store.clone()).add(&email, password, admin))?;
            runtime.block_on(audit(
                &store,
                if admin { "Added an admin" } else { "Added a member" },
                &account.email,
            ))?;
            eprintln!("Added {}{}.", account.email, if admin { " as an admin" } else { "" });
            Ok(())
        }
        Command::User(UserCommand::Reset { email }) => {
            let (config, runtime) = at_site()?;
            if config.public_url.is_none() {
                eprintln!(
                    "Without NATTER_PUBLIC_URL, the link's host may need changing to the one that you use."
                );
            }
            let token =
                runtime.block_on(reset(open_store(&config, &runtime)?, &check_email(&email)?))?;
            Ok(writeln!(std::io::stdout(), "{}/reset?token={token}", config.address(config.addr))?)
        }
        Command::Token(TokenCommand::Add { email }) => {
            let (config, runtime) = prepare()?;
            let store = open_store(&config, &runtime)?;
            let user = runtime.block_on(store.account_named(&email))?.id;
            let token = runtime.block_on(Accounts::new(store.clone()).add_token(
                &user,
                "Made on the command line".into(),
                None,
                None,
            ))?;
            runtime.block_on(audit(&store, "Made an API token", &check_email(&email)?))?;
            Ok(writeln!(std::io::stdout(), "{token}")?)
        }
        Command::Import { email, file } => {
            let (config, runtime) = at_site()?;
            let store = open_store(&config, &runtime)?;
            runtime.block_on(moving::command::import(&config, &store, &email, &file))
        }
        Command::Export { email, file } => {
            let (config, runtime) = at_site()?;
            moving::command::export(
                &runtime,
                &config,
                &open_store(&config, &runtime)?,
                &email,
                &file,
            )
        }
        Command::Backup { file } => {
            let (config, runtime) = at_site()?;
            // Not upgraded, so that a new release can back a site up before it changes anything.
            let store = connect(&config, &runtime)?;
            eprintln!(
                "Backed up to {} ({}).",
                file.display(),
                runtime.block_on(backup::backup(&config, &store, &file))?
            );
            Ok(())
        }
        Command::Restore { file, replace } => {
            let (config, runtime) = configure()?;
            eprintln!(
                "Restored ({}).",
                runtime.block_on(backup::restore(&config, &file, replace))?
            );
            Ok(())
        }
        Command::Doctor => {
            let (config, runtime) = configure()?;
            let store = has_site(&config).then(|| connect(&config, &runtime));
            runtime.block_on(doctor::examine(&config, store))
        }
    }
}

async fn audit(store: &Store, what: &str, email: &str) -> Result<()> {
    Ok(store
        .audit(Actor::default(), ActKind::Admin, &format!("{what} on the command line"), email)
        .await?)
}

/// For an admin who is locked out.
async fn reset(store: Store, email: &str) -> Result<String> {
    store.set_totp(&store.account_named(email).await?.id, None, &[]).await?;
    audit(&store, "Made a reset link and turned two-step sign-in off", email).await?;
    Ok(Accounts::new(store).reset_link(None, email).await?)
}

fn configure() -> Result<(Config, Runtime)> {
    let config = Config::from_env()?;
    config.logging.start();
    Ok((config, Runtime::new()?))
}

fn prepare() -> Result<(Config, Runtime)> {
    let (config, runtime) = configure()?;
    data_dir::create(&config.data_dir)?;
    Ok((config, runtime))
}

fn has_site(config: &Config) -> bool {
    config.database_url.is_some() || config.data_dir.join(data_dir::DATABASE).exists()
}

/// For a command that must not make an empty site in a mistyped folder.
fn at_site() -> Result<(Config, Runtime)> {
    let (config, runtime) = configure()?;
    let folder = config.data_dir.display();
    anyhow::ensure!(
        has_site(&config),
        "there is no site in {folder}; check NATTER_DATA_DIR and DATABASE_URL"
    );
    Ok((config, runtime))
}

fn cannot_open(config: &Config) -> String {
    match config.database_url {
        Some(_) => "DATABASE_URL: cannot be opened".into(),
        None => format!("cannot open {}", config.data_dir.join(data_dir::DATABASE).display()),
    }
}

fn connect(config: &Config, runtime: &Runtime) -> Result<Store> {
    let store = match &config.database_url {
        Some(url) => runtime.block_on(Store::connect_postgres(url)),
        None => runtime.block_on(Store::connect_sqlite(&data_dir::database(&config.data_dir)?)),
    };
    store.with_context(|| cannot_open(config))
}

fn open_store(config: &Config, runtime: &Runtime) -> Result<Store> {
    runtime.block_on(connect(config, runtime)?.migrated()).with_context(|| cannot_open(config))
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
