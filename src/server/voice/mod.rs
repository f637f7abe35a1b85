//! Turns a user's speech into text, and text into speech. No sound is stored, and none outlives its request.

mod clip;

pub use clip::Clip;

use super::{App, connections::Route, providers::Sound};
use crate::model::{
    Error, ErrorKind, Refusal, Result, Setting, UserId, grouped, limits,
    voice::{SECOND_BYTES, Setup},
};
use parking_lot::Mutex;
use std::{collections::HashMap, sync::Arc};

/// Providers refuse less than a tenth of a second.
const LEAST_BYTES: usize = SECOND_BYTES / 10;

/// How many sockets and requests each user has open.
#[derive(Default)]
pub struct Voices(Mutex<HashMap<UserId, usize>>);

/// One of those, for as long as it lives.
pub struct Voice {
    app: Arc<App>,
    user: UserId,
}

pub fn setup(app: &App) -> Setup {
    let is_set = |setting| app.connections.named_by(setting).is_some();
    Setup { transcribes: is_set(Setting::TranscriptionModel), speaks: is_set(Setting::SpeechModel) }
}

async fn route(app: &App, setting: Setting) -> Result<Route> {
    let unset = || {
        Error::invalid(
            "No model is set up for this. An admin can pick one in Settings, under Models.",
        )
    };
    app.connections.route(Some(&app.connections.named_by(setting).ok_or_else(unset)?)).await
}

pub async fn voices(app: &App) -> Result<Vec<String>> {
    route(app, Setting::SpeechModel).await?.provider.voices().await
}

impl Voice {
    pub fn open(app: Arc<App>, user: UserId) -> Result<Self> {
        let mut all = app.voices.0.lock();
        let count = all.entry(user.clone()).or_default();
        if *count >= limits::VOICE_CALLS {
            let words = "Voice is in use in too many of your tabs. Close some, and try again.";
            return Err(
                Error::new(ErrorKind::RateLimit, words).because(Refusal::RetryAfterSeconds(5))
            );
        }
        *count += 1;
        drop(all);
        Ok(Self { app, user })
    }

    pub async fn transcribe(&self, sound: &[u8]) -> Result<String> {
        if !sound.len().is_multiple_of(2) {
            return Err(Error::invalid("The sound ends in the middle of a sample."));
        } else if sound.len() < LEAST_BYTES {
            return Ok(String::new());
        }
        let route = route(&self.app, Setting::TranscriptionModel).await?;
        Ok(self.app.ledger.transcribe(&self.user, &route, sound).await?)
    }

    pub async fn speak(&self, text: &str, voice: Option<&str>) -> Result<Sound> {
        if text.chars().count() > limits::SPOKEN_CHARS {
            let most = grouped(limits::SPOKEN_CHARS as u64);
            return Err(Error::too_large(format!(
                "{most} characters can be spoken at once, at most."
            )));
        } else if text.trim().is_empty() {
            return Err(Error::invalid("There is nothing to say."));
        }
        let route = route(&self.app, Setting::SpeechModel).await?;
        Ok(self.app.ledger.speak(&self.user, &route, voice, text).await?)
    }
}

impl Drop for Voice {
    fn drop(&mut self) {
        let mut all = self.app.voices.0.lock();
        all.entry(self.user.clone()).and_modify(|count| *count -= 1);
        all.retain(|_, count| *count > 0);
    }
}
