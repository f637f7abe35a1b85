//! A second step at sign-in: a code from an authenticator app (RFC 6238), or a recovery code.

use super::{Accounts, Login};
use crate::{
    model::{Account, Error, Result, UserId},
    server::{
        secrets::{Vault, digest, random_bytes},
        store::{ActKind, Actor, CredentialKind, now},
    },
};
use data_encoding::BASE32_NOPAD as BASE32;
use ring::hmac;
use std::net::IpAddr;

const STEP_MS: i64 = 30_000;
const RECOVERY_CODES: usize = 10;

/// An app's secret, as Base32.
pub struct Totp(pub String);

impl Totp {
    pub fn new() -> Self {
        Self(BASE32.encode(&random_bytes::<20>()))
    }

    pub fn seal(&self, vault: &Vault, user: &UserId) -> String {
        vault.seal(&self.0, &format!("totp {user}"))
    }

    pub fn open(vault: &Vault, user: &UserId, sealed: &str) -> Option<Self> {
        vault.open(sealed, &format!("totp {user}")).map(Self)
    }

    pub fn address(&self, email: &str) -> String {
        let name: String = form_urlencoded::byte_serialize(email.as_bytes()).collect();
        format!("otpauth://totp/Natter:{name}?secret={}&issuer=Natter", self.0)
    }

    fn code(&self, step: i64) -> Option<String> {
        let key = hmac::Key::new(
            hmac::HMAC_SHA1_FOR_LEGACY_USE_ONLY,
            &BASE32.decode(self.0.as_bytes()).ok()?,
        );
        let tag = hmac::sign(&key, &step.to_be_bytes());
        let tag = tag.as_ref();
        let number = u32::from_be_bytes(*tag[usize::from(tag[19] & 15)..].first_chunk()?);
        Some(format!("{:06}", (number & 0x7fff_ffff) % 1_000_000))
    }

    /// A phone's clock may be a step off.
    fn step_of(&self, code: &str, time: i64) -> Option<i64> {
        (time / STEP_MS - 1..=time / STEP_MS + 1)
            .rfind(|step| self.code(*step).as_deref() == Some(code))
    }
}

/// Without the spaces and dashes that codes are shown with.
fn bare(code: &str) -> String {
    code.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect()
}

fn wrong_code() -> Error {
    Error::forbidden("This code is wrong, or it has been used. Try the next one.")
}

impl Accounts {
    /// Gives the recovery codes, which are not kept.
    pub async fn turn_on_two_step(
        &self,
        vault: &Vault,
        user: &UserId,
        totp: &Totp,
        code: &str,
    ) -> Result<Vec<String>> {
        let step = totp.step_of(&bare(code), now()).ok_or_else(wrong_code)?;
        let new_code = |_| {
            let code = BASE32.encode(&random_bytes::<10>()).to_lowercase();
            [0, 4, 8, 12].map(|at| &code[at..at + 4]).join("-")
        };
        let codes = Vec::from_iter((0..RECOVERY_CODES).map(new_code));
        let hashes = Vec::from_iter(codes.iter().map(|code| digest(&bare(code))));
        self.store.set_totp(user, Some((&totp.seal(vault, user), step)), &hashes).await?;
        Ok(codes)
    }

    /// Whose cookie this is, if it still lacks its second step.
    pub async fn half_login(&self, secret: &str) -> Result<Option<Account>> {
        Ok(self.store.credential(CredentialKind::Half, &digest(secret)).await?.map(|found| found.0))
    }

    pub async fn finish_sign_in(
        &self,
        vault: &Vault,
        secret: &str,
        code: &str,
        from: IpAddr,
    ) -> Result<Login> {
        let account = self.half_login(secret).await?.ok_or_else(Error::signed_out)?;
        let how = self.check_code(vault, &account, code, from).await?;
        self.store.delete_credential(&digest(secret)).await?;
        let by = Actor { user: Some(&account.id), address: Some(from) };
        self.store.audit(by, ActKind::SignIn, &format!("Signed in with {how}"), "").await?;
        self.add_login(account, CredentialKind::Login).await
    }

    /// Says which kind of code it was.
    pub async fn check_code(
        &self,
        vault: &Vault,
        account: &Account,
        code: &str,
        from: IpAddr,
    ) -> Result<&'static str> {
        // Apart from the password's count, which each right password clears.
        let (user, code, counted) = (&account.id, bare(code), format!("code {}", account.email));
        self.throttle.attempt(&counted, from).await?;
        if code.len() == 6 && !self.store.try_totp(user).await? {
            return Err(Error::forbidden(
                "Too many codes were wrong. Use a recovery code, or wait some hours. If it was not you, change your password.",
            ));
        }
        let sealed = self.store.person(user).await?.sealed_totp.unwrap_or_default();
        let how = match Totp::open(vault, user, &sealed).and_then(|totp| totp.step_of(&code, now()))
        {
            Some(step) if self.store.use_totp_step(user, step).await? => "a code",
            None if self.store.use_recovery_code(user, &digest(&code)).await? => "a recovery code",
            _ => {
                let by = Actor { user: Some(user), address: Some(from) };
                self.store.audit(by, ActKind::SignIn, "Gave a wrong code", "").await?;
                return Err(wrong_code());
            }
        };
        self.throttle.succeeded(&counted, from).await;
        Ok(how)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The times and codes are those of RFC 6238's appendix B.
    #[test]
    fn a_code_holds_for_its_own_step_and_its_neighbours() {
        let totp = Totp(BASE32.encode(b"12345678901234567890"));
        assert_eq!(totp.step_of("287082", 59_000), Some(1));
        assert_eq!(totp.step_of("005924", 1_234_567_890_000), Some(41_152_263));
        assert_eq!(totp.step_of("287082", 89_000), Some(1));
        assert_eq!(totp.step_of("287082", 90_000), None);
    }
}
