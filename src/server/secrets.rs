//! Random values, digests of credentials, and the encryption of providers' keys.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD as BASE64};
use chacha20poly1305::{
    XChaCha20Poly1305,
    aead::{Aead, KeyInit, Payload},
};
use sha2::{Digest, Sha256};

pub const SECRET_KEY_CHARS: usize = 32;

pub fn random_bytes<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).expect("the system has a source of randomness");
    bytes
}

/// Not negative.
pub fn random_number() -> i64 {
    i64::from_be_bytes(random_bytes()) & i64::MAX
}

pub fn random_secret() -> String {
    BASE64.encode(random_bytes::<32>())
}

/// What is stored in place of a random secret, which needs no salt.
pub fn digest(secret: &str) -> String {
    BASE64.encode(Sha256::digest(secret))
}

pub struct Vault(XChaCha20Poly1305);

impl Vault {
    pub fn new(secret_key: &str) -> Self {
        let key = Sha256::new().chain_update("natter provider keys\0").chain_update(secret_key);
        Self(XChaCha20Poly1305::new(&key.finalize()))
    }

    /// The result opens only for the same `address`, so editing that in the database cannot send
    /// a key elsewhere.
    pub fn seal(&self, key: &str, address: &str) -> String {
        let nonce = random_bytes::<24>();
        let payload = Payload { msg: key.as_bytes(), aad: address.as_bytes() };
        let sealed = self.0.encrypt(&nonce.into(), payload).expect("a key is short");
        BASE64.encode([&nonce[..], &sealed].concat())
    }

    pub fn open(&self, sealed: &str, address: &str) -> Option<String> {
        let bytes = BASE64.decode(sealed).ok()?;
        let (nonce, msg) = bytes.split_first_chunk::<24>()?;
        let key = self.0.decrypt(&(*nonce).into(), Payload { msg, aad: address.as_bytes() });
        String::from_utf8(key.ok()?).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_opens_only_with_its_secret_and_its_address() {
        let vault = Vault::new("one");
        let sealed = vault.seal("sk-123", "https://a");
        assert_eq!(vault.open(&sealed, "https://a").unwrap(), "sk-123");
        assert_ne!(vault.seal("sk-123", "https://a"), sealed);
        assert_eq!(vault.open(&sealed, "https://b"), None);
        assert_eq!(Vault::new("two").open(&sealed, "https://a"), None);
        assert_eq!(vault.open("rubbish", "https://a"), None);
    }
}
