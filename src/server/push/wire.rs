//! A push message on the wire: encrypted for one browser (RFC 8291), and signed by the server
//! (RFC 8292).

use crate::{model::PushSubscription, server::secrets::random_bytes};
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD as BASE64};
use ring::{
    aead::{AES_128_GCM, Aad, LessSafeKey, Nonce, UnboundKey},
    agreement::{ECDH_P256, EphemeralPrivateKey, UnparsedPublicKey, agree_ephemeral},
    error::Unspecified,
    hmac,
    rand::SystemRandom,
    signature::{ECDSA_P256_SHA256_FIXED_SIGNING as ES256, EcdsaKeyPair, KeyPair},
};
use serde_json::json;

const RECORD_BYTES: u32 = 4096;
/// Ends the last record's content.
const DELIMITER: u8 = 2;
const TOKEN_SECONDS: i64 = 12 * 60 * 60;

type Result<T> = std::result::Result<T, Unspecified>;

/// The key by which push services know this server.
pub struct ServerKey(EcdsaKeyPair);

impl ServerKey {
    /// In the form that `read` takes.
    pub fn generate() -> Result<String> {
        Ok(BASE64.encode(EcdsaKeyPair::generate_pkcs8(&ES256, &SystemRandom::new())?))
    }

    pub fn read(text: &str) -> Result<Self> {
        Ok(Self(EcdsaKeyPair::from_pkcs8(&ES256, &decode(text)?, &SystemRandom::new())?))
    }

    pub fn public(&self) -> String {
        BASE64.encode(self.0.public_key())
    }

    /// The `Authorization` header for the push service at `origin`. `now` is in Unix seconds.
    pub fn authorization(&self, origin: &str, contact: &str, now: i64) -> Result<String> {
        let header = json!({"typ": "JWT", "alg": "ES256"});
        let claims = json!({"aud": origin, "sub": contact, "exp": now + TOKEN_SECONDS});
        let token = [header, claims].map(|part| BASE64.encode(part.to_string())).join(".");
        let signature = BASE64.encode(self.0.sign(&SystemRandom::new(), token.as_bytes())?);
        Ok(format!("vapid t={token}.{signature}, k={}", self.public()))
    }
}

/// The body of the request, as one `aes128gcm` record. Fails if the keys are not valid.
pub fn encrypt(subscription: &PushSubscription, content: &[u8]) -> Result<Vec<u8>> {
    let (theirs, auth) = (decode(&subscription.keys.p256dh)?, decode(&subscription.keys.auth)?);
    if auth.len() != 16 {
        return Err(Unspecified);
    }
    let (private, salt) =
        (EphemeralPrivateKey::generate(&ECDH_P256, &SystemRandom::new())?, random_bytes::<16>());
    let ours = private.compute_public_key()?;
    let info = [b"WebPush: info\0", &theirs[..], ours.as_ref()].concat();
    let peer = UnparsedPublicKey::new(&ECDH_P256, &theirs);
    let secret = agree_ephemeral(private, &peer, |shared| hkdf(&auth, shared, &info))?;
    let key = hkdf(&salt, secret.as_ref(), b"Content-Encoding: aes128gcm\0");
    let nonce = hkdf(&salt, secret.as_ref(), b"Content-Encoding: nonce\0");

    let key = LessSafeKey::new(UnboundKey::new(&AES_128_GCM, &key.as_ref()[..16])?);
    let nonce = Nonce::try_assume_unique_for_key(&nonce.as_ref()[..12])?;
    let mut record = [content, &[DELIMITER]].concat();
    key.seal_in_place_append_tag(nonce, Aad::empty(), &mut record)?;
    let key_length = [ours.as_ref().len() as u8];
    Ok([&salt[..], &RECORD_BYTES.to_be_bytes(), &key_length, ours.as_ref(), &record].concat())
}

/// Its first block, which is all that is needed.
fn hkdf(salt: &[u8], secret: &[u8], info: &[u8]) -> hmac::Tag {
    let mac = |key: &[u8], data: &[u8]| hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, key), data);
    mac(mac(salt, secret).as_ref(), &[info, &[1]].concat())
}

fn decode(text: &str) -> Result<Vec<u8>> {
    BASE64.decode(text.trim_end_matches('=')).map_err(|_| Unspecified)
}
