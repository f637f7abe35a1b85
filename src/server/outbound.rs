//! Requests to an address that a user or a model has chosen. They must not reach into the server's own
//! network.

use super::{config::Config, providers::tls_client, store::failure};
use crate::model::{Error, ErrorKind, Result, limits};
use reqwest::{Client, Response, Url, header, redirect::Policy};
use std::{
    io,
    net::{IpAddr, Ipv4Addr, SocketAddr},
    time::Duration,
};

const REDIRECTS: usize = 5;
const TIMEOUT: Duration = Duration::from_secs(15);

/// A client for `url` alone. It is tied to the addresses that were checked, and follows no redirect.
pub async fn client_for(config: &Config, url: &Url) -> Result<Client> {
    let resolve =
        |place| async { tokio::net::lookup_host::<(String, u16)>(place).await.map(Vec::from_iter) };
    let addresses = addresses(&config.allowed_hosts, url, resolve).await?;
    let client = tls_client(TIMEOUT).timeout(2 * TIMEOUT).redirect(Policy::none());
    let client = client.resolve_to_addrs(url.host_str().unwrap_or_default(), &addresses);
    // It reads the system's certificates.
    tokio::task::spawn_blocking(|| client.build()).await.map_err(failure)?.map_err(failure)
}

/// Follows redirects, each under the same rule. Returns the address that has answered too.
pub async fn fetch(config: &Config, mut url: Url) -> Result<(Url, Response)> {
    for _ in 0..=REDIRECTS {
        let failed = |why: String| {
            Error::new(ErrorKind::Network, format!("{} {why}.", url.host_str().unwrap_or_default()))
        };
        let request = client_for(config, &url)
            .await?
            .get(url.clone())
            .header(header::ACCEPT, "text/html, */*;q=0.8");
        let response = request.send().await.map_err(|_| failed("cannot be reached".into()))?;
        let next = response
            .headers()
            .get(header::LOCATION)
            .and_then(|next| url.join(next.to_str().ok()?).ok());
        match (response.status(), next) {
            (status, _) if status.is_success() => return Ok((url, response)),
            (status, Some(next)) if status.is_redirection() => url = next,
            (status, _) => return Err(failed(format!("answered with {status}"))),
        }
    }
    Err(Error::new(ErrorKind::Network, "The page redirects too often."))
}

pub async fn body(mut response: Response, most: usize) -> Result<Vec<u8>> {
    let (mut bytes, announced) = (Vec::new(), response.content_length().unwrap_or(0));
    let broke = |_| Error::new(ErrorKind::Network, "The answer broke off, or took too long.");
    while announced.max(bytes.len() as u64) <= most as u64 {
        match response.chunk().await.map_err(broke)? {
            Some(chunk) => bytes.extend(chunk),
            None => return Ok(bytes),
        }
    }
    Err(Error::too_large(format!(
        "The answer is larger than the limit of {} MB.",
        most / limits::MB
    )))
}

/// For what must not be read on its way.
pub fn check_https(config: &Config, url: &Url) -> Result<()> {
    let host = url.host_str().unwrap_or_default();
    match url.scheme() == "https"
        || !url.has_host()
        || config.allowed_hosts.iter().any(|listed| listed == host)
    {
        true => Ok(()),
        false => Err(refusal(host, "is not addressed by HTTPS")),
    }
}

fn refusal(host: &str, why: &str) -> Error {
    Error::forbidden(format!("{host} {why}. An admin can list it in NATTER_ALLOWED_HOSTS."))
}

/// Those that a request for `url` may go to: all of its host's, or none.
async fn addresses<F: Future<Output = io::Result<Vec<SocketAddr>>>>(
    listed: &[String],
    url: &Url,
    resolve: impl FnOnce((String, u16)) -> F,
) -> Result<Vec<SocketAddr>> {
    let (Some(host), Some(port), "http" | "https") =
        (url.host_str(), url.port_or_known_default(), url.scheme())
    else {
        return Err(Error::invalid("This is not a web address."));
    };
    let bare = host.trim_matches(['[', ']']);
    let found = match bare.parse() {
        Ok(address) => vec![SocketAddr::new(address, port)],
        Err(_) => resolve((bare.into(), port)).await.unwrap_or_default(),
    };
    if found.is_empty() {
        Err(Error::new(ErrorKind::Network, format!("The server cannot find {host}.")))
    } else if listed.iter().any(|listed| listed == host)
        || found.iter().all(|found| is_public(found.ip()))
    {
        Ok(found)
    } else {
        Err(refusal(host, "is not a public host"))
    }
}

/// By IANA's registries of special-purpose addresses.
fn is_public(address: IpAddr) -> bool {
    match address.to_canonical() {
        IpAddr::V4(v4) => {
            let reserved = matches!(
                v4.octets(),
                [0 | 224.., ..] | [100, 64..128, ..] | [192, 0, 0, _] | [198, 18 | 19, ..]
            );
            let local = v4.is_private() || v4.is_loopback() || v4.is_link_local();
            !(reserved || local || v4.is_documentation())
        }
        IpAddr::V6(v6) => match v6.segments() {
            // NAT64 and 6to4 carry an IPv4 address.
            [0x64, 0xff9b, 0, 0, 0, 0, high, low] | [0x2002, high, low, ..] => {
                is_public(Ipv4Addr::from(u32::from(high) << 16 | u32::from(low)).into())
            }
            [0x2001, ..0x200 | 0xdb8, ..] => false,
            [first, ..] => (0x2000..0x3fff).contains(&first),
        },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Nothing is looked up, and nothing is sent.
    async fn verdict(url: &str, answer: &str) -> String {
        let found =
            answer.split_whitespace().map(|ip| SocketAddr::new(ip.parse().unwrap(), 80)).collect();
        let listed = ["wiki.lan".into()];
        match addresses(&listed, &url.parse().unwrap(), |_| async { Ok(found) }).await {
            Ok(found) => Vec::from_iter(found.iter().map(|one| one.ip().to_string())).join(" "),
            Err(error) => error.message,
        }
    }

    #[tokio::test]
    async fn a_request_goes_only_to_the_public_addresses_that_were_checked() {
        assert_eq!(verdict("http://a.example/x", "1.2.3.4 2a00::1").await, "1.2.3.4 2a00::1");
        assert_eq!(verdict("http://WIKI.lan:8080", "10.0.0.5").await, "10.0.0.5");
        for (url, answer, words) in [
            ("https://a.example", "10.0.0.5", "not a public host"),
            ("https://a.example", "1.2.3.4 127.0.0.1", "not a public host"),
            ("https://a.example", "::ffff:192.168.0.1", "not a public host"),
            ("https://wiki.lan.a.example", "10.0.0.5", "not a public host"),
            ("https://wiki.lan@a.example", "10.0.0.5", "not a public host"),
            ("http://2130706433", "1.2.3.4", "127.0.0.1 is not a public host"),
            ("http://0x7f.1", "1.2.3.4", "127.0.0.1 is not a public host"),
            ("http://[::1]:80", "1.2.3.4", "not a public host"),
            ("https://a.example", "", "cannot find"),
            ("ftp://a.example", "1.2.3.4", "not a web address"),
            ("file:///notes", "1.2.3.4", "not a web address"),
        ] {
            let said = verdict(url, answer).await;
            assert!(said.contains(words), "{url}: {said}");
        }
    }

    #[test]
    fn only_the_open_internet_is_public() {
        let is_public = |address: &str| super::is_public(address.parse().unwrap());
        let private = "0.0.0.0 10.1.2.3 100.64.0.1 127.0.0.1 169.254.0.7 172.31.0.1 192.168.1.1 \
            198.18.0.1 224.0.0.1 255.255.255.255 :: ::1 ::ffff:10.0.0.1 64:ff9b::a00:1 \
            2002:7f00:1:: 2001::1 fc00::1 fe80::1 ff02::1";
        assert_eq!(private.split(' ').find(|address| is_public(address)), None);
        let public = "1.2.3.4 100.128.0.1 172.32.0.1 ::ffff:1.2.3.4 64:ff9b::102:304 2a00::1";
        assert_eq!(public.split(' ').find(|address| !is_public(address)), None);
    }
}
