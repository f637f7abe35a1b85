//! Signing in and out. Each ends in a fresh page, so nothing of one user is left for the next.

use super::{Client, browser, copy, drafts};
use crate::{
    api::account,
    model::{Refusal, Result},
};
use leptos::{prelude::*, server_fn::ServerFn};

pub use crate::api::account::change_password;

/// Where the form posts before the page is hydrated.
pub const SIGN_IN_PATH: &str = account::SignIn::PATH;

pub async fn sign_in(email: String, password: String) -> Result<()> {
    account::sign_in(email, password).await?;
    // Another tab may have been signed in as someone else since this page was drawn.
    copy::wipe().await;
    browser::reload();
    Ok(())
}

impl Client {
    /// Leaves nothing of the user in the browser, not even what is unsent.
    pub fn sign_out(self) {
        self.leaving.set_value(true);
        self.act(async move {
            if let Err(error) = account::sign_out().await
                && !error.is(Refusal::SignedOut)
            {
                self.leaving.set_value(false);
                return Err(error);
            }
            for item in self.outbox.items().get_untracked() {
                self.outbox.remove(&item.id);
            }
            self.attachments.drafts.set(Vec::new());
            self.wipe_files();
            drafts::clear();
            copy::wipe().await;
            browser::load("/");
            Ok(())
        });
    }

    /// For when the login has ended, or the server has gone back to older data. The outbox and the
    /// drafts stay, since nothing else holds their words.
    pub(super) async fn start_over(self) {
        if !self.leaving.get_value() {
            self.leaving.set_value(true);
            copy::wipe().await;
            browser::reload();
        }
    }
}
