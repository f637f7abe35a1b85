//! Reads the environment once. A malformed value stops the start and names its variable.

use super::connections::parse_base_url;
use anyhow::{Context, Result, anyhow, bail, ensure};
use reqwest::Url;
use std::{
    env::VarError,
    net::{SocketAddr, ToSocketAddrs},
    path::PathBuf,
    time::Duration,
};

pub const SECRET_KEY_CHARS: usize = 32;

pub struct Config {
    pub addr: SocketAddr,
    pub data_dir: PathBuf,
    pub public_url: Option<Url>,
    pub secret_key: Option<String>,
    pub database_url: Option<String>,
    pub openai: Option<OpenAi>,
    pub default_model: Option<String>,
    pub provider_timeout: Duration,
}

pub struct OpenAi {
    pub base_url: String,
    pub key: Option<String>,
}

impl Config {
    pub fn from_env() -> Result<Self> {
        Self::read(Variables(&|name| std::env::var(name)))
    }

    fn read(env: Variables) -> Result<Self> {
        let addr = env.parse("NATTER_ADDR", |text| {
            let addr = text.to_socket_addrs().ok().and_then(|mut addrs| addrs.next());
            addr.context("must be an address and a port, such as 127.0.0.1:3000")
        })?;
        let data_dir = match env.parse("NATTER_DATA_DIR", |text| Ok(std::path::absolute(text)?))? {
            Some(dir) => dir,
            None => dirs::data_local_dir().context("NATTER_DATA_DIR must be set")?.join("natter"),
        };
        let secret_key = env.parse("NATTER_SECRET_KEY", |text| {
            let long = text.chars().count() >= SECRET_KEY_CHARS;
            ensure!(long, "must have {SECRET_KEY_CHARS} characters or more");
            Ok(text.to_owned())
        })?;
        let database_url = env.parse("DATABASE_URL", |text| {
            let postgres = |url: Url| matches!(url.scheme(), "postgres" | "postgresql");
            let valid = Url::parse(text).is_ok_and(postgres);
            ensure!(valid, "must be like postgres://user:password@host/name, or unset for SQLite");
            Ok(text.to_owned())
        })?;
        let timeout = env.parse("NATTER_PROVIDER_TIMEOUT", |text| {
            let seconds = text.parse().ok().filter(|seconds| (1..=86_400).contains(seconds));
            seconds.context("must be a number of seconds from 1 to 86400")
        })?;
        Ok(Self {
            addr: addr.unwrap_or(([127, 0, 0, 1], 3000).into()),
            data_dir,
            public_url: env.parse("NATTER_PUBLIC_URL", parse_public_url)?,
            secret_key,
            database_url,
            openai: OpenAi::read(&env)?,
            default_model: env.parse("NATTER_DEFAULT_MODEL", |text| Ok(text.to_owned()))?,
            provider_timeout: Duration::from_secs(timeout.unwrap_or(120)),
        })
    }

    /// The sub-path that the site is served under: empty, or like `/tools/chat`.
    pub fn base(&self) -> &str {
        self.public_url.as_ref().map_or("", |url| url.path().trim_end_matches('/'))
    }
}

impl OpenAi {
    fn read(env: &Variables) -> Result<Option<Self>> {
        env.parse("NATTER_OPENAI_API", |text| match text {
            "chat" => Ok(()),
            "responses" => bail!("must be `chat`: this version does not speak `responses`"),
            _ => bail!("must be `chat` or `responses`"),
        })?;
        let base_url = env.parse("OPENAI_BASE_URL", |text| Ok(parse_base_url(text)?))?;
        let key = env.parse("OPENAI_API_KEY", |text| {
            ensure!(text.bytes().all(|b| b.is_ascii_graphic()), "has a space or an odd character");
            Ok(text.to_owned())
        })?;
        let base_url = base_url.or(key.as_ref().map(|_| "https://api.openai.com/v1".into()));
        Ok(base_url.map(|base_url| Self { base_url, key }))
    }
}

fn parse_public_url(text: &str) -> Result<Url> {
    let plain_path = |b: u8| b.is_ascii_alphanumeric() || b"/-_.~".contains(&b);
    let url = Url::parse(text).ok().filter(|url| {
        matches!(url.scheme(), "http" | "https")
            && url.query().is_none()
            && url.path().bytes().all(plain_path)
            && !url.path().contains("//")
    });
    url.context("must be like https://chat.example.com or https://example.com/chat")
}

struct Variables<'a>(&'a dyn Fn(&str) -> Result<String, VarError>);

impl Variables<'_> {
    /// An empty value counts as unset. No error repeats the value, which may be a secret.
    fn parse<T>(&self, name: &str, parse: impl Fn(&str) -> Result<T>) -> Result<Option<T>> {
        match self.0(name) {
            Err(VarError::NotPresent) => Ok(None),
            Err(VarError::NotUnicode(_)) => bail!("{name}: is not UTF-8"),
            Ok(text) if text.trim().is_empty() => Ok(None),
            Ok(text) => parse(text.trim()).map(Some).map_err(|why| anyhow!("{name}: {why}")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn config(variables: &[(&str, &str)]) -> Result<Config> {
        Config::read(Variables(&|name| {
            let mut all = variables.iter().chain(&[("NATTER_DATA_DIR", "data")]);
            let found = all.find(|(key, _)| *key == name);
            found.map(|(_, value)| value.to_string()).ok_or(VarError::NotPresent)
        }))
    }

    #[test]
    fn a_malformed_value_names_its_variable_and_not_itself() {
        for (name, value) in [
            ("NATTER_ADDR", "4000"),
            ("NATTER_PUBLIC_URL", "ftp://files"),
            ("NATTER_SECRET_KEY", "short"),
            ("DATABASE_URL", "mysql://a:hunter2@db/x"),
            ("OPENAI_BASE_URL", "ftp://files"),
            ("OPENAI_API_KEY", "sk one"),
            ("NATTER_OPENAI_API", "soap"),
            ("NATTER_PROVIDER_TIMEOUT", "-1"),
        ] {
            let error = config(&[(name, value)]).err().unwrap().to_string();
            assert!(error.starts_with(name) && !error.contains(value), "{error}");
        }
    }

    #[test]
    fn a_key_alone_means_openai_and_a_url_needs_no_key() {
        assert!(config(&[("OPENAI_API_KEY", " ")]).unwrap().openai.is_none());
        let openai = config(&[("OPENAI_API_KEY", "k\r\n")]).unwrap().openai.unwrap();
        assert_eq!((&*openai.base_url, &*openai.key.unwrap()), ("https://api.openai.com/v1", "k"));
        let local = config(&[("OPENAI_BASE_URL", "http://box:1/v1/")]).unwrap().openai.unwrap();
        assert_eq!((&*local.base_url, local.key), ("http://box:1/v1", None));
    }

    #[test]
    fn the_public_url_gives_the_sub_path() {
        let base = |url| config(&[("NATTER_PUBLIC_URL", url)]).unwrap().base().to_owned();
        assert_eq!(base("https://example.com"), "");
        assert_eq!(base("https://example.com/tools/chat/"), "/tools/chat");
    }
}
