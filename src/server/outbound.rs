//! Requests to an address that a user has chosen. They must not reach into the server's own network.

use super::{config::Config, providers::tls_client, store::failure};
use crate::model::{Error, ErrorKind, Result};
use reqwest::{Client, Url, redirect::Policy};
use std::{
    net::{IpAddr, Ipv4Addr},
    time::Duration,
};

const TIMEOUT: Duration = Duration::from_secs(15);

/// A client for `url` alone. It is tied to the addresses that were checked, and follows no redirect.
pub async fn client_for(config: &Config, url: &Url) -> Result<Client> {
    let (Some(host), Some(port)) = (url.host_str(), url.port_or_known_default()) else {
        return Err(Error::invalid("This is not a web address."));
    };
    let listed = config.allowed_hosts.iter().any(|allowed| allowed == host);
    let refuse = |why| {
        Error::forbidden(format!("{host} {why}. An admin can list it in NATTER_ALLOWED_HOSTS."))
    };
    if url.scheme() != "https" && !listed {
        return Err(refuse("is not addressed by HTTPS"));
    }
    let found = tokio::net::lookup_host((host.trim_matches(['[', ']']), port)).await;
    let unknown = |_| Error::new(ErrorKind::Network, format!("The server cannot find {host}."));
    let addresses = Vec::from_iter(found.map_err(unknown)?);
    if !listed && !addresses.iter().all(|address| is_public(address.ip())) {
        return Err(refuse("is not a public host"));
    }
    let client = tls_client(TIMEOUT).timeout(TIMEOUT).redirect(Policy::none());
    let client = client.resolve_to_addrs(host, &addresses);
    // It reads the system's certificates.
    tokio::task::spawn_blocking(|| client.build()).await.map_err(failure)?.map_err(failure)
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
