use super::{Error, Result, UserId, limits};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Account {
    pub id: UserId,
    pub email: String,
    pub admin: bool,
}

/// Returns the address in the one spelling that accounts are kept under.
pub fn check_email(email: &str) -> Result<String> {
    let email = email.trim();
    let plain = email.len() <= limits::EMAIL_BYTES
        && !email.contains(|c: char| c.is_whitespace() || c.is_control());
    match email.rsplit_once('@') {
        Some((name, host)) if plain && !name.is_empty() && !host.is_empty() => {
            Ok(email.to_lowercase())
        }
        _ => Err(Error::invalid("Enter an email address, such as you@example.com.")),
    }
}

pub fn check_password(password: &str) -> Result<()> {
    let range = limits::PASSWORD_CHARS;
    if range.contains(&password.chars().count()) {
        return Ok(());
    }
    let (least, most) = range.into_inner();
    Err(Error::invalid(format!("A password needs {least} to {most} characters.")))
}
