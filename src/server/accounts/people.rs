//! Changes to an account that reach beyond its row.

use crate::{
    model::{Account, Error, GGUF, Result, UserId},
    server::{
        App,
        connections::parse_key,
        ledger::own_key_place,
        nodes::{self, Notice},
        store::Placement,
    },
};

pub async fn place(app: &App, user: &UserId, placement: &Placement) -> Result<()> {
    app.store.place(user, placement).await?;
    nodes::everywhere(app, Notice::Standings).await;
    Ok(())
}

pub async fn suspend(app: &App, user: &UserId) -> Result<()> {
    app.store.set_suspended(user, true).await?;
    nodes::everywhere(app, Notice::ShutOut(user.clone())).await;
    Ok(())
}

pub async fn delete(app: &App, user: &UserId) -> Result<()> {
    let has_budget = app.site.standing(user).await?.tier.budget.is_set();
    erase(app, &app.store.person(user).await?.account, has_budget).await
}

pub async fn erase(app: &App, account: &Account, has_budget: bool) -> Result<()> {
    app.store.delete_person(account, has_budget).await?;
    nodes::everywhere(app, Notice::ShutOut(account.id.clone())).await;
    app.sweep.notify_one();
    app.erase.notify_one();
    Ok(())
}

/// An empty key takes the user's own away.
pub async fn save_own_key(app: &App, user: &UserId, connection: &str, key: &str) -> Result<()> {
    let mut sealed = app.store.person(user).await?.sealed_keys;
    sealed.remove(connection);
    if let Some(key) = parse_key(key)? {
        if !app.site.rules().own_keys {
            return Err(Error::forbidden("This site does not allow keys of your own."));
        }
        let found = app
            .connections
            .list()
            .into_iter()
            .find(|one| one.name == connection && one.kind != GGUF);
        let found = found.ok_or_else(|| Error::not_found("connection"))?;
        app.connections.check_key(&found, &key).await?;
        sealed.insert(found.name, app.vault.seal(&key, &own_key_place(user, &found.address)));
    }
    app.store.save_own_keys(user, &sealed).await?;
    nodes::everywhere(app, Notice::Standings).await;
    Ok(())
}
