//! Turns a user's speech into text, and text into speech. No sound is stored, and none outlives its request.

mod clip;

pub use clip::Clip;

use super::{App, connections::Route, providers::Sound, tally::Counted};
use crate::model::{
    Error, ErrorKind, Refusal, Result, Setting, UserId, grouped, limits,
    voice::{SECOND_BYTES, Setup},
};
use std::sync::Arc;

/// Providers refuse less than a tenth of a second.
const LEAST_BYTES: usize = SECOND_BYTES / 10;

/// A socket or a request, of which a user may have only so many.
pub struct Voice {
    app: Arc<App>,
    user: UserId,
    _counted: Counted,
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
        let counted = app.voices.add(&user);
        if counted.count > limits::VOICE_CALLS {
            let words = "Voice is in use in too many of your tabs. Close some, and try again.";
            return Err(
                Error::new(ErrorKind::RateLimit, words).because(Refusal::RetryAfterSeconds(5))
            );
        }
        Ok(Self { app, user, _counted: counted })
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
