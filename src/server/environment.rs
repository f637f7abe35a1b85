//! Reads the environment once. A malformed value stops the start and names its variable.

use super::{
    config::Config,
    connections::{parse_address, parse_base_url, parse_cache_seconds, parse_ollama_host},
    documents,
    logging::Logging,
    mcp::{self, ServerConfig},
    providers::Engine,
    secrets::SECRET_KEY_CHARS,
    site::{Pinned, parse_origins},
    tools,
};
use crate::model::{Connection, GGUF, PRESETS, Setting, ToolSetting};
use anyhow::{Context, Result, anyhow, bail, ensure};
use ipnet::IpNet;
use reqwest::Url;
use std::{
    collections::HashMap,
    env::VarError,
    net::{IpAddr, ToSocketAddrs},
    time::Duration,
};

impl Config {
    pub fn from_env() -> Result<Self> {
        Self::read(Variables(&|name| std::env::var(name)))
    }

    /// The variables that look like Natter's, and that it does not read.
    pub fn unknown_variables() -> Result<Vec<String>> {
        let asked = std::cell::RefCell::new(Vec::new());
        Self::read(Variables(&|name| {
            asked.borrow_mut().push(name.to_owned());
            std::env::var(name)
        }))?;
        let (asked, all) = (
            asked.into_inner(),
            std::env::vars_os().filter_map(|(name, _)| name.into_string().ok()),
        );
        Ok(all.filter(|name| name.starts_with("NATTER_") && !asked.contains(name)).collect())
    }

    #[cfg(test)]
    pub fn of(variables: &[(&str, &str)]) -> Result<Self> {
        Self::read(Variables(&|name| {
            let mut all = variables.iter().chain(&[("NATTER_DATA_DIR", "data")]);
            let found = all.find(|(key, _)| *key == name);
            found.map(|(_, value)| value.to_string()).ok_or(VarError::NotPresent)
        }))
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
        let redis = env.parse("REDIS_URL", |text| {
            redis::Client::open(text).ok().context("must be like redis://:password@host:6379")
        })?;
        let files_url = env.parse("NATTER_FILES_URL", |text| {
            let url = Url::parse(text).ok().filter(|url| url.scheme() == "s3" && url.has_host());
            url.context(
                "must be like s3://bucket or s3://bucket/folder, or unset for the data folder",
            )
        })?;
        let timeout = env.parse("NATTER_PROVIDER_TIMEOUT", |text| {
            let seconds = text.parse().ok().filter(|seconds| (1..=86_400).contains(seconds));
            seconds.context("must be a number of seconds from 1 to 86400")
        })?;
        let local_threads = env.parse("NATTER_LOCAL_THREADS", |text| {
            let threads = text.parse().ok().filter(|threads| (1..=512).contains(threads));
            threads.context("must be a number from 1 to 512")
        })?;
        let ollama = env.parse("OLLAMA_HOST", |text| {
            parse_ollama_host(text).ok().context("must be like 127.0.0.1:11434")
        })?;
        let hub = env.parse("HF_ENDPOINT", |text| Ok(parse_base_url(text)?))?;
        Ok(Self {
            addr: addr.unwrap_or(([127, 0, 0, 1], 3000).into()),
            data_dir,
            public_url: env.parse("NATTER_PUBLIC_URL", parse_public_url)?,
            secret_key,
            database_url,
            redis,
            files_url,
            connections: connections(&env)?,
            settings: settings(&env)?,
            tool_servers: env
                .parse("NATTER_MCP_CONFIG", |path| tool_servers(&env, path))?
                .unwrap_or_default(),
            tool_settings: tool_settings(&env)?,
            local_threads,
            pinned: pinned_rules(&env)?,
            logging: Logging {
                json: env.parse("NATTER_LOG_FORMAT", Logging::parse_format)?.unwrap_or_default(),
                level: env
                    .parse("NATTER_LOG_LEVEL", Logging::parse_level)?
                    .unwrap_or(Logging::USUAL.level),
            },
            allowed_hosts: env.parse("NATTER_ALLOWED_HOSTS", parse_hosts)?.unwrap_or_default(),
            trusted_proxies: env
                .parse("NATTER_TRUSTED_PROXIES", parse_networks)?
                .unwrap_or_default(),
            ollama: ollama.unwrap_or_else(|| "http://127.0.0.1:11434/v1".into()),
            hub: hub.unwrap_or_else(|| "https://huggingface.co".into()),
            provider_timeout: Duration::from_secs(timeout.unwrap_or(120)),
        })
    }
}

fn connections(env: &Variables) -> Result<Vec<(Connection, Option<String>)>> {
    let api = env.parse("NATTER_OPENAI_API", |text| {
        let known = ["chat", "responses"].into_iter().find(|api| *api == text);
        known.context("must be `chat` or `responses`")
    })?;
    let pinned = |name: &str, kind: &str, address| Connection {
        name: name.into(),
        kind: kind.into(),
        address,
        pinned: true,
    };
    let mut connections = Vec::new();
    for preset in PRESETS.iter().filter(|p| ["openai", "anthropic", "gemini"].contains(&p.id)) {
        let prefix = preset.id.to_uppercase();
        let address =
            env.parse(&format!("{prefix}_BASE_URL"), |text| Ok(parse_address(preset.id, text)?))?;
        let key = env.parse(&format!("{prefix}_API_KEY"), |text| {
            ensure!(text.bytes().all(|b| b.is_ascii_graphic()), "has a space or an odd character");
            Ok(text.to_owned())
        })?;
        let Some(address) = address.or(key.as_ref().map(|_| preset.base_url.into())) else {
            continue;
        };
        let kind = match preset.id {
            "openai" => {
                api.unwrap_or(if address == preset.base_url { "responses" } else { "chat" })
            }
            kind => kind,
        };
        connections.push((pinned(preset.id, kind, address), key));
    }
    let local = env.parse("NATTER_LOCAL_MODEL", |text| {
        Engine::check()?;
        let path = std::path::absolute(text)?;
        ensure!(path.is_file(), "must be the path of a GGUF file, and there is no file there");
        Ok(path.to_string_lossy().into_owned())
    })?;
    connections.extend(local.map(|path| (pinned("local", GGUF, path), None)));
    Ok(connections)
}

fn settings(env: &Variables) -> Result<HashMap<Setting, String>> {
    let mut settings = HashMap::new();
    for setting in Setting::ALL {
        let value = env.parse(&setting.variable(), |text| match setting {
            Setting::CacheSeconds => Ok(parse_cache_seconds(text)?.to_string()),
            _ => Ok(text.to_owned()),
        })?;
        settings.extend(value.map(|value| (setting, value)));
    }
    Ok(settings)
}

fn pinned_rules(env: &Variables) -> Result<Pinned> {
    let limit = |name| {
        env.parse(name, |text| {
            text.parse().ok().context("must be a whole number, or 0 for no limit")
        })
    };
    let issuer = env.parse("NATTER_OIDC_ISSUER", |text| {
        let is_web = Url::parse(text).is_ok_and(|url| matches!(url.scheme(), "http" | "https"));
        ensure!(is_web, "must be like https://id.example.com");
        // As it is written, since the provider must name itself exactly so.
        Ok(text.to_owned())
    })?;
    let [client_id, secret] = ["NATTER_OIDC_CLIENT_ID", "NATTER_OIDC_CLIENT_SECRET"]
        .map(|name| env.parse(name, |text| Ok(text.to_owned())));
    let (client_id, sso_secret) = (client_id?, secret?);
    ensure!(
        issuer.is_none() || client_id.is_some(),
        "NATTER_OIDC_CLIENT_ID: must be set with NATTER_OIDC_ISSUER"
    );
    ensure!(
        issuer.is_some() || (client_id.is_none() && sso_secret.is_none()),
        "NATTER_OIDC_ISSUER: must be set with the client's id and secret"
    );
    Ok(Pinned {
        auto_continue: env.parse("NATTER_AUTO_CONTINUE", |text| {
            match text.to_lowercase().as_str() {
                "on" | "true" | "1" => Ok(true),
                "off" | "false" | "0" => Ok(false),
                _ => bail!("must be on or off"),
            }
        })?,
        messages_per_minute: limit("NATTER_MESSAGES_PER_MINUTE")?,
        concurrent_replies: limit("NATTER_CONCURRENT_REPLIES")?,
        sso: issuer.zip(client_id),
        sso_secret,
        api_origins: env.parse("NATTER_API_ORIGINS", |text| {
            parse_origins(text)
                .ok()
                .context("must be origins, such as https://app.example.com,http://localhost:5173")
        })?,
    })
}

fn tool_servers(env: &Variables, path: &str) -> Result<Vec<(String, ServerConfig)>> {
    let bytes =
        std::fs::read(path).map_err(|why| anyhow!("must be the path of a JSON file: {why}"))?;
    mcp::parse_file(&documents::decode(&bytes)?, &|name| env.0(name).ok())
}

fn tool_settings(env: &Variables) -> Result<HashMap<ToolSetting, String>> {
    let mut settings = HashMap::new();
    for setting in ToolSetting::ALL {
        let value = env.parse(&setting.variable(), |text| {
            tools::parse_setting(setting, text).map_err(anyhow::Error::msg)
        })?;
        settings.extend(value.map(|value| (setting, value)));
    }
    Ok(settings)
}

fn parse_hosts(text: &str) -> Result<Vec<String>> {
    let host = |name: &str| {
        let url = Url::parse(&format!("none://{name}")).ok();
        let host =
            url.and_then(|url| url.host_str().filter(|host| *host == name).map(str::to_lowercase));
        host.context("must be host names or addresses without ports, such as push.lan,10.0.0.5")
    };
    text.split([',', ' ']).filter(|name| !name.is_empty()).map(host).collect()
}

fn parse_networks(text: &str) -> Result<Vec<IpNet>> {
    let network =
        |text: &str| text.parse().ok().or_else(|| Some(text.parse::<IpAddr>().ok()?.into()));
    let all: Option<_> =
        text.split([',', ' ']).filter(|one| !one.is_empty()).map(network).collect();
    all.context("must be addresses or networks, such as 127.0.0.1,10.0.0.0/8")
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

    #[test]
    fn a_malformed_value_names_its_variable_and_not_itself() {
        for (name, value) in [
            ("NATTER_ADDR", "4000"),
            ("NATTER_PUBLIC_URL", "ftp://files"),
            ("NATTER_SECRET_KEY", "short"),
            ("DATABASE_URL", "mysql://a:hunter2@db/x"),
            ("OPENAI_BASE_URL", "ftp://files"),
            ("NATTER_FILES_URL", "/var/files"),
            ("OPENAI_API_KEY", "sk one"),
            ("NATTER_OPENAI_API", "soap"),
            ("NATTER_PROVIDER_TIMEOUT", "-1"),
            ("ANTHROPIC_BASE_URL", "ftp://files"),
            ("GEMINI_API_KEY", "two words"),
            ("NATTER_CACHE_SECONDS", "1h"),
            ("NATTER_LOCAL_MODEL", "absent.gguf"),
            ("NATTER_LOCAL_THREADS", "0"),
            ("NATTER_MCP_CONFIG", "absent.json"),
            ("NATTER_SEARCH_ENGINE", "altavista"),
            ("NATTER_SEARCH_KEY", "two words"),
            ("NATTER_TOOL_STEPS", "many"),
            ("NATTER_TOOL_DOLLARS", "-1"),
            ("OLLAMA_HOST", "two words"),
            ("NATTER_MESSAGES_PER_MINUTE", "many"),
            ("NATTER_CONCURRENT_REPLIES", "-1"),
            ("NATTER_OIDC_ISSUER", "ldap://people"),
            ("NATTER_TRUSTED_PROXIES", "nginx"),
            ("NATTER_API_ORIGINS", "*"),
            ("NATTER_LOG_FORMAT", "xml"),
            ("NATTER_LOG_LEVEL", "loud"),
            ("NATTER_ALLOWED_HOSTS", "http://box:1"),
        ] {
            let error = Config::of(&[(name, value)]).err().unwrap().to_string();
            assert!(error.starts_with(name) && !error.contains(value), "{error}");
        }
    }

    #[test]
    fn a_key_alone_means_the_vendor_and_a_url_needs_no_key() {
        let found = |variables| {
            let connections = Config::of(variables).unwrap().connections.into_iter();
            Vec::from_iter(connections.map(|(c, key)| format!("{} {} {key:?}", c.kind, c.address)))
        };
        assert!(found(&[("OPENAI_API_KEY", " ")]).is_empty());
        let openai = r#"responses https://api.openai.com/v1 Some("k")"#;
        assert_eq!(found(&[("OPENAI_API_KEY", "k\r\n")]), [openai]);
        let own = [("OPENAI_BASE_URL", "http://box:1/v1/"), ("NATTER_OPENAI_API", "responses")];
        assert_eq!(found(&own[..1]), ["chat http://box:1/v1 None"]);
        assert_eq!(found(&own), ["responses http://box:1/v1 None"]);
        assert_eq!(
            found(&[("GEMINI_BASE_URL", "http://box:2"), ("ANTHROPIC_API_KEY", "k")]),
            [r#"anthropic https://api.anthropic.com Some("k")"#, "gemini http://box:2 None"]
        );
    }

    #[test]
    fn the_public_url_gives_the_sub_path() {
        let base = |url| Config::of(&[("NATTER_PUBLIC_URL", url)]).unwrap().base().to_owned();
        assert_eq!(base("https://example.com"), "");
        assert_eq!(base("https://example.com/tools/chat/"), "/tools/chat");
    }
}
