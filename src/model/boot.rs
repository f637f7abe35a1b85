use super::{Account, Branch, ChatId, ChatList, Clock, Error, Lineup, Profile, Revision};
use serde::{Deserialize, Serialize};

/// All that a page is first drawn from. It travels in the HTML, so the server and the browser
/// draw the same thing, and hydration waits for no request.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Boot {
    /// The sub-path that the site is served under: empty, or like `/tools/chat`.
    pub base: String,
    /// The folder of the client's files, whose name differs in each release.
    pub release: String,
    pub screen: Screen,
    #[cfg(feature = "ssr")]
    #[serde(skip)]
    pub fringe: Fringe,
}

/// What the server adds around the app. The client knows nothing of it.
#[cfg(feature = "ssr")]
#[derive(Clone, Debug, Default)]
pub struct Fringe {
    /// The other ways in, for the sign-in page: the address of single sign-on, and whether sign-up is open.
    pub sso: Option<String>,
    pub sign_up: bool,
    pub admins_read: bool,
}

/// A form that was sent before hydration comes back with its `error`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Screen {
    SignIn {
        error: Option<Error>,
    },
    App(Box<Snapshot>),
    /// The page that the service worker keeps. It is drawn from the browser's copy of the chats.
    FromCopy,
}

/// A user's data as of one revision.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Snapshot {
    pub account: Account,
    pub rev: Revision,
    /// The pinned chats, and the first page of the recent ones.
    pub chats: ChatList,
    pub profile: Profile,
    pub clock: Clock,
    /// The chat in the page's address, and the end of it if it exists.
    pub open: Option<(ChatId, Option<Branch>)>,
    pub lineup: Lineup,
    /// What the user last picked, which new chats prefer to the default.
    pub picked_model: Option<String>,
}
