//! The token with which a host page's server vouches for its user: a JSON Web Token, signed with HS256.

use crate::model::{Error, Result};
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD as BASE64};
use ring::hmac;
use serde_json::{Map, Value};

const TOKEN_BYTES: usize = 4_000;
/// Two servers' clocks differ.
const LEEWAY_SECONDS: f64 = 60.0;

fn key(secret: &str) -> hmac::Key {
    hmac::Key::new(hmac::HMAC_SHA256, secret.as_bytes())
}

pub fn sign(secret: &str, claims: &Value) -> String {
    let signed = format!(
        "{}.{}",
        BASE64.encode(r#"{"alg":"HS256","typ":"JWT"}"#),
        BASE64.encode(claims.to_string())
    );
    format!("{signed}.{}", BASE64.encode(hmac::sign(&key(secret), signed.as_bytes())))
}

/// Its claims about the user, among which is a `sub`. The header is never read, so it cannot pick the algorithm.
pub fn verify(secret: &str, token: &str, now_ms: i64) -> Result<Map<String, Value>> {
    let refuse = |why: &str| Error {
        message: format!("The site’s token for you {why}. Reload the page."),
        ..Error::signed_out()
    };
    let read = || {
        let (signed, signature) = token.rsplit_once('.').filter(|_| token.len() <= TOKEN_BYTES)?;
        hmac::verify(&key(secret), signed.as_bytes(), &BASE64.decode(signature).ok()?).ok()?;
        serde_json::from_slice::<Map<_, _>>(&BASE64.decode(signed.split_once('.')?.1).ok()?).ok()
    };
    let (mut claims, now) = (
        read().ok_or_else(|| refuse("is not signed with this assistant’s key, by HS256"))?,
        now_ms as f64 / 1_000.0,
    );
    let has_subject = claims
        .get("sub")
        .is_some_and(|sub| sub.is_number() || sub.as_str().is_some_and(|sub| !sub.is_empty()));
    let mut time = |name| claims.remove(name).as_ref().and_then(Value::as_f64);
    match (time("exp").filter(|_| has_subject), time("nbf")) {
        (None, _) => return Err(refuse("lacks `sub` or `exp`")),
        (Some(end), _) if end + LEEWAY_SECONDS < now => return Err(refuse("has expired")),
        (_, Some(start)) if start - LEEWAY_SECONDS > now => return Err(refuse("is not valid yet")),
        _ => claims.retain(|name, _| !["iat", "iss", "aud", "jti"].contains(&name.as_str())),
    }
    Ok(claims)
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    #[test]
    fn only_a_current_token_with_our_signature_vouches() {
        let verdict = |token: &str| {
            verify("key", token, 1_000_000).map(Value::Object).map_err(|error| error.message)
        };
        let good = sign("key", &json!({"sub": 7, "name": "Ann", "exp": 1_001, "iat": 1}));
        assert_eq!(verdict(&good), Ok(json!({"sub": 7, "name": "Ann"})));
        for (token, words) in [
            (sign("other", &json!({"sub": "a", "exp": 2_000})), "not signed"),
            (format!("{}.", good.rsplit_once('.').unwrap().0), "not signed"),
            (sign("key", &json!({"sub": "a"})), "lacks"),
            (sign("key", &json!({"sub": "", "exp": 2_000})), "lacks"),
            (sign("key", &json!({"sub": "a", "exp": 900})), "expired"),
            (sign("key", &json!({"sub": "a", "exp": 3_000, "nbf": 2_000})), "not valid yet"),
        ] {
            assert!(verdict(&token).unwrap_err().contains(words), "{words}");
        }
    }
}
