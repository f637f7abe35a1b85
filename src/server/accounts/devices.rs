//! The browsers that a user is signed in with.

use super::{Accounts, Login};
use crate::{model::Result, server::secrets::digest};

impl Login {
    /// Safe to show: the cookie cannot be made from it.
    pub fn device(&self) -> String {
        digest(&self.secret)
    }
}

impl Accounts {
    pub async fn note_visit(&self, login: &Login, user_agent: &str) -> Result<()> {
        self.store.note_visit(&login.device(), &name(user_agent)).await
    }
}

/// Most browsers also claim to be those that are listed after them.
fn name(user_agent: &str) -> String {
    let first = |signs: &[(&str, &'static str)]| {
        signs.iter().find(|(sign, _)| user_agent.contains(sign)).map(|(_, name)| *name)
    };
    let browser = first(&[
        ("Edg", "Edge"),
        ("OPR/", "Opera"),
        ("SamsungBrowser/", "Samsung Internet"),
        ("Firefox/", "Firefox"),
        ("FxiOS/", "Firefox"),
        ("Chrome/", "Chrome"),
        ("CriOS/", "Chrome"),
        ("Safari/", "Safari"),
    ]);
    let system = first(&[
        ("iPhone", "iPhone"),
        ("iPad", "iPad"),
        ("Android", "Android"),
        ("CrOS", "ChromeOS"),
        ("Windows", "Windows"),
        ("Macintosh", "Mac"),
        ("Linux", "Linux"),
    ]);
    let browser = browser.unwrap_or("A browser");
    system.map_or(browser.into(), |system| format!("{browser} on {system}"))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_device_is_named_by_its_browser_and_system() {
        for (user_agent, name) in [
            (
                "Mozilla/5.0 (Linux; Android 10; K) Chrome/140.0 Mobile Safari/537.36",
                "Chrome on Android",
            ),
            (
                "Mozilla/5.0 (Windows NT 10.0) Chrome/140.0 Safari/537.36 Edg/140.0",
                "Edge on Windows",
            ),
            (
                "Mozilla/5.0 (iPhone; CPU iPhone OS 18_0 like Mac OS X) Safari/604.1",
                "Safari on iPhone",
            ),
            (
                "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0",
                "Firefox on Linux",
            ),
            ("<script>", "A browser"),
        ] {
            assert_eq!(super::name(user_agent), name);
        }
    }
}
