//! How to reach a server: from the usual `mcpServers` file, or as an admin types it.

use crate::model::{Error, Result, ToolServerForm, limits};
use anyhow::{Context, bail, ensure};
use reqwest::{
    Url,
    header::{HeaderName, HeaderValue},
};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::collections::{BTreeMap, HashMap};

/// The JSON of this type is stored, sealed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct ServerConfig {
    pub command: String,
    pub args: Vec<String>,
    pub env: BTreeMap<String, String>,
    pub cwd: Option<String>,
    #[serde(alias = "serverUrl", alias = "httpUrl")]
    pub url: String,
    pub headers: BTreeMap<String, String>,
    pub oauth: OAuthClient,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct OAuthClient {
    pub client_id: String,
    pub client_secret: String,
}

pub fn check_name(name: &str) -> Result<&str> {
    let (name, most) = (name.trim(), limits::NAME_CHARS);
    match (1..=most).contains(&name.chars().count()) && !name.contains(char::is_control) {
        true if name == crate::model::Caller::SERVER => {
            Err(Error::invalid("Give the server another name."))
        }
        true => Ok(name),
        false => {
            Err(Error::invalid(format!("A server’s name has 1 to {most} characters, on one line.")))
        }
    }
}

impl ServerConfig {
    pub fn from_form(form: &ToolServerForm) -> Result<Self> {
        let ToolServerForm { target, secrets, client_id, client_secret, .. } = form;
        if target.len() + secrets.len() + client_id.len() + client_secret.len()
            > limits::TOOL_SERVER_BYTES
        {
            let most = limits::TOOL_SERVER_BYTES / 1_000;
            return Err(Error::too_large(format!(
                "A server’s settings may be {most} KB long at most."
            )));
        }
        let (target, mut config) = (target.trim(), Self::default());
        let is_url = target.split_whitespace().next().is_some_and(|word| word.contains("://"));
        let (sign, example) =
            if is_url { (':', "Authorization: Bearer abc") } else { ('=', "API_KEY=abc") };
        let pair = |line: &str| {
            let (name, value) = line
                .split_once(sign)
                .ok_or_else(|| Error::invalid(format!("Write each line like “{example}”.")))?;
            Ok((name.trim().to_owned(), value.trim().trim_matches('"').to_owned()))
        };
        let pairs = secrets
            .lines()
            .filter(|line| !line.trim().is_empty())
            .map(pair)
            .collect::<Result<_>>()?;
        if is_url {
            (config.url, config.headers) = (target.into(), pairs);
            config.oauth = OAuthClient {
                client_id: client_id.trim().into(),
                client_secret: client_secret.trim().into(),
            };
        } else {
            let words = shlex::split(target)
                .ok_or_else(|| Error::invalid("The command has an unclosed quote."))?;
            let mut words = words.into_iter();
            (config.command, config.env) = (words.next().unwrap_or_default(), pairs);
            config.args = words.collect();
            if config.args.is_empty() && target.ends_with("/mcp") && !target.starts_with(['/', '.'])
            {
                return Err(Error::invalid("An address begins with https:// or http://."));
            }
        }
        config.check().map(|()| config).map_err(|why| Error::invalid(format!("This server {why}.")))
    }

    fn check(&self) -> anyhow::Result<()> {
        ensure!(
            self.command.is_empty() != self.url.is_empty(),
            "needs either a command or an address"
        );
        let is_web = |url: Url| matches!(url.scheme(), "http" | "https");
        ensure!(
            self.url.is_empty() || Url::parse(&self.url).is_ok_and(is_web),
            "needs an address like https://example.com/mcp"
        );
        self.header_map().map(drop)
    }

    pub fn header_map(&self) -> anyhow::Result<HashMap<HeaderName, HeaderValue>> {
        let header = |(name, value): (&String, &String)| {
            let mut value = HeaderValue::try_from(value).ok()?;
            value.set_sensitive(true);
            Some((name.parse().ok()?, value))
        };
        self.headers
            .iter()
            .map(header)
            .collect::<Option<_>>()
            .context("has a header with a character that headers cannot have")
    }

    /// Enough to know it by, and to see a slip in. A key may be in a long piece of a path, in a query or in
    /// a later argument.
    pub fn target(&self) -> String {
        let Ok(url) = Url::parse(&self.url) else {
            let first = self
                .args
                .iter()
                .find(|word| *word != "-y")
                .filter(|word| !word.starts_with('-') && !word.contains([':', '=']));
            return Vec::from_iter([&self.command].into_iter().chain(first).cloned()).join(" ");
        };
        let pieces = url.path().split('/').map(|piece| if piece.len() > 12 { "…" } else { piece });
        url.origin().ascii_serialization() + &Vec::from_iter(pieces).join("/")
    }

    pub fn without_secrets(&self, text: &str) -> String {
        let text =
            if self.url.is_empty() { text.into() } else { text.replace(&self.url, &self.target()) };
        let values =
            self.env.values().chain(self.headers.values()).chain([&self.oauth.client_secret]);
        let secrets = values.flat_map(|value| value.split(' ')).filter(|word| word.len() > 7);
        secrets.fold(text, |text, secret| text.replace(secret, "[secret]"))
    }
}

/// `variable` gives the values for `${NAME}` and `${NAME:-default}`.
pub fn parse_file(
    text: &str,
    variable: &dyn Fn(&str) -> Option<String>,
) -> anyhow::Result<Vec<(String, ServerConfig)>> {
    let mut file: Value = serde_json::from_str(text).map_err(|why| {
        anyhow::anyhow!(
            "is not JSON, which has no comments and no comma before a closing bracket: {why}"
        )
    })?;
    // The second is VS Code's name for it.
    let key = ["mcpServers", "servers"].into_iter().find(|key| file[key].is_object());
    let Some(Value::Object(servers)) = key.map(|key| file[key].take()) else {
        bail!("must have an object `mcpServers`");
    };
    ensure!(
        servers.len() <= limits::TOOL_SERVERS,
        "may have {} servers at most",
        limits::TOOL_SERVERS
    );
    let read = |(name, mut entry): (String, Value)| {
        let name = check_name(&name)?;
        let config = expand(&mut entry, variable).and_then(|()| {
            ensure!(entry["type"] != "sse", "uses the old SSE transport; give its streamable HTTP address");
            // The parser's own words may quote a secret.
            let config = ServerConfig::deserialize(&entry).ok();
            let config = config.context("needs a text as `command` or `url`, a list as `args`, and objects as `env` and `headers`")?;
            config.check().map(|()| config)
        });
        Ok((name.to_owned(), config.map_err(|why| anyhow::anyhow!("the server {name} {why}"))?))
    };
    servers.into_iter().filter(|(_, entry)| entry["disabled"] != true).map(read).collect()
}

fn expand(value: &mut Value, variable: &dyn Fn(&str) -> Option<String>) -> anyhow::Result<()> {
    match value {
        Value::Array(items) => items.iter_mut().try_for_each(|item| expand(item, variable))?,
        Value::Object(fields) => fields.values_mut().try_for_each(|item| expand(item, variable))?,
        // People write a port without quotes.
        Value::Number(_) | Value::Bool(_) => *value = value.to_string().into(),
        Value::String(text) => {
            let (mut whole, mut rest) = (String::new(), text.as_str());
            while let Some((before, (name, after))) = rest
                .split_once("${")
                .and_then(|(before, open)| Some((before, open.split_once('}')?)))
            {
                let (name, default) = name
                    .split_once(":-")
                    .map_or((name, None), |(name, default)| (name, Some(default.into())));
                let found = variable(name.trim_start_matches("env:")).or(default);
                whole += &format!(
                    "{before}{}",
                    found
                        .with_context(|| format!("needs the variable {name}, which is not set"))?
                );
                rest = after;
            }
            *text = whole + rest;
        }
        Value::Null => {}
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parsed(servers: &str) -> anyhow::Result<Vec<(String, ServerConfig)>> {
        parse_file(&format!(r#"{{"mcpServers": {servers}}}"#), &|name| {
            (name == "KEY").then(|| "hunter2-${X}".into())
        })
    }

    #[test]
    fn the_usual_file_is_read_with_its_variables() {
        let all = parsed(
            r#"{"a": {"command": "npx", "args": ["-y", "${DIR:-/srv}"], "env": {"PORT": 80}}, "off": {"disabled": true},
                "b": {"type": "http", "url": "https://e.com/a-key-in-the-path/mcp", "headers": {"X-Key": "${KEY}"}}}"#,
        );
        let [(_, a), (_, b)] = &all.unwrap()[..] else { panic!() };
        assert_eq!((a.args.join(" "), a.env["PORT"].as_str()), ("-y /srv".into(), "80"));
        assert_eq!(
            b.without_secrets("https://e.com/a-key-in-the-path/mcp hunter2-${X}"),
            "https://e.com/…/mcp [secret]"
        );
    }

    #[test]
    fn a_fault_names_its_server_and_no_secret() {
        for (entry, words) in [
            ("{}", "either a command or an address"),
            (r#"{"url": "ftp://hunter2"}"#, "an address like"),
            (r#"{"command": "x", "args": "hunter2"}"#, "a list as `args`"),
            (r#"{"command": "${NONE}"}"#, "variable NONE"),
            (r#"{"type": "sse", "url": "http://e"}"#, "old SSE"),
            (r#"{"url": "http://e", "headers": {"a": "hunter2\n"}}"#, "header"),
        ] {
            let error = parsed(&format!(r#"{{"mine": {entry}}}"#)).unwrap_err().to_string();
            assert!(
                error.contains("mine") && error.contains(words) && !error.contains("hunter2"),
                "{error}"
            );
        }
    }

    #[test]
    fn a_typed_command_is_split_as_a_shell_would_and_run_by_none() {
        let form = |target: &str, secrets: &str| {
            ServerConfig::from_form(&ToolServerForm {
                target: target.into(),
                secrets: secrets.into(),
                ..Default::default()
            })
        };
        let config = form(" node 'my server.js' $HOME;ls", "A = b=c\r\n\n").unwrap();
        assert_eq!(
            (config.args, config.env["A"].as_str()),
            (vec!["my server.js".into(), "$HOME;ls".into()], "b=c")
        );
        assert_eq!(form("https://e.com/mcp", "X-Key: a:b").unwrap().headers["X-Key"], "a:b");
        assert!(
            [("", ""), ("a 'b", ""), ("box:80/mcp", ""), ("a", "no sign")]
                .iter()
                .all(|(a, b)| form(a, b).is_err())
        );
    }
}
