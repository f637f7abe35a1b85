//! Finds the address that a request has come from, behind the proxies that the admin trusts.

use axum::extract::{ConnectInfo, Request};
use ipnet::IpNet;
use std::net::{IpAddr, SocketAddr};

pub const FORWARDED_FOR: &str = "x-forwarded-for";

/// Puts it in the place of the connection's own.
pub fn see_through(trusted: &[IpNet], request: &mut Request) {
    let Some(ConnectInfo(peer)) = request.extensions().get::<ConnectInfo<SocketAddr>>().copied()
    else {
        return;
    };
    let lines = request
        .headers()
        .get_all(FORWARDED_FOR)
        .iter()
        .map(|line| line.to_str().unwrap_or_default());
    let client = client(trusted, peer.ip(), lines.flat_map(|line| line.split(',')));
    request.extensions_mut().insert(ConnectInfo(SocketAddr::new(client, peer.port())));
}

/// Each proxy adds the address that it was called from. What stands before an untrusted one, anyone may have written.
fn client<'a>(
    trusted: &[IpNet],
    peer: IpAddr,
    mut forwarded: impl DoubleEndedIterator<Item = &'a str>,
) -> IpAddr {
    let parse =
        |text: &str| text.parse().ok().or_else(|| Some(text.parse::<SocketAddr>().ok()?.ip()));
    let mut address = peer.to_canonical();
    while trusted.iter().any(|net| net.contains(&address))
        && let Some(before) = forwarded.next_back().and_then(|text| parse(text.trim()))
    {
        address = IpAddr::to_canonical(&before);
    }
    address
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_a_trusted_proxy_is_believed() {
        let trusted = ["10.0.0.0/8".parse().unwrap()];
        for (peer, header, wanted) in [
            ("192.0.2.1", "192.0.2.9", "192.0.2.1"),
            ("10.0.0.1", "192.0.2.9, 192.0.2.1", "192.0.2.1"),
            ("::ffff:10.0.0.1", "192.0.2.9,192.0.2.1:5000, 10.0.0.2", "192.0.2.1"),
            ("10.0.0.1", "[2001:db8::1]:443", "2001:db8::1"),
            ("10.0.0.1", "192.0.2.9, unknown", "10.0.0.1"),
            ("10.0.0.1", "", "10.0.0.1"),
        ] {
            assert_eq!(
                super::client(&trusted, peer.parse().unwrap(), header.split(',')).to_string(),
                wanted,
                "{header}"
            );
        }
    }
}
