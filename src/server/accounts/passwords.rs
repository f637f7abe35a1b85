//! Argon2id, off the async threads and a few at a time, since each takes 19 MB.

use crate::model::{Error, ErrorKind, Refusal, Result};
use argon2::{
    Argon2,
    password_hash::{self, PasswordHasher, PasswordVerifier, phc::PasswordHash},
};
use tokio::sync::Semaphore;

pub struct Passwords {
    waiting: Semaphore,
    working: Semaphore,
}

impl Default for Passwords {
    fn default() -> Self {
        Self { waiting: Semaphore::new(256), working: Semaphore::new(2) }
    }
}

impl Passwords {
    pub async fn hash(&self, password: String) -> Result<String> {
        self.work(move || Ok(Argon2::default().hash_password(password.as_bytes())?.to_string()))
            .await
    }

    /// Without a hash it takes as long to say no, so the time does not tell who has an account.
    pub async fn verify(&self, password: String, hash: Option<String>) -> Result<bool> {
        let Some(hash) = hash else { return self.hash(password).await.map(|_| false) };
        self.work(move || {
            let hash = PasswordHash::new(&hash)?;
            Ok(Argon2::default().verify_password(password.as_bytes(), &hash).is_ok())
        })
        .await
    }

    async fn work<T: Send + 'static>(
        &self,
        job: impl FnOnce() -> password_hash::Result<T> + Send + 'static,
    ) -> Result<T> {
        let _place = self.waiting.try_acquire().map_err(|_| {
            Error::new(ErrorKind::RateLimit, "Many people are signing in. Try again in a moment.")
                .because(Refusal::RetryAfterSeconds(5))
        })?;
        let _turn = self.working.acquire().await.map_err(failure)?;
        tokio::task::spawn_blocking(job).await.map_err(failure)?.map_err(failure)
    }
}

fn failure(cause: impl std::fmt::Display) -> Error {
    tracing::error!("password check: {cause}");
    Error::new(ErrorKind::Internal, "Natter could not check the password. Try again.")
}
