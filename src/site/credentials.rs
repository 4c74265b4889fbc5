//! Passwords and tokens, which are only ever stored as hashes.

use argon2::Argon2;
use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};

use ring::rand::{SystemRandom, generate};

use super::services::Account;
use crate::text::digest::{hex, sha256};

pub const MIN_PASSWORD: usize = 8;

#[derive(Debug, thiserror::Error)]
pub enum CredentialError {
    #[error("cannot hash the password: {0}")]
    Hash(argon2::password_hash::Error),
    #[error("the system gives no random numbers")]
    NoRandomNumbers,
}

pub fn hash_password(password: &str) -> Result<String, CredentialError> {
    let hash = Argon2::default().hash_password(password.as_bytes());
    hash.map(|hash| hash.to_string()).map_err(CredentialError::Hash)
}

pub fn is_password_hash(text: &str) -> bool {
    text.starts_with("$argon2") && PasswordHash::new(text).is_ok()
}

/// It takes as long for an unknown name as for a known one.
pub fn identify<'a>(users: &'a [Account], name: &str, password: &str) -> Option<&'a Account> {
    let named = users.iter().find(|user| user.name.eq_ignore_ascii_case(name.trim()));
    let is_right = named.or(users.first()).is_some_and(|user| is_password(password, &user.hash));
    named.filter(|_| is_right)
}

pub fn is_password(password: &str, hash: &str) -> bool {
    PasswordHash::new(hash)
        .is_ok_and(|hash| Argon2::default().verify_password(password.as_bytes(), &hash).is_ok())
}

pub fn new_token() -> Result<String, CredentialError> {
    let bytes =
        generate::<[u8; 32]>(&SystemRandom::new()).or(Err(CredentialError::NoRandomNumbers))?;
    Ok(hex(&bytes.expose()))
}

/// A token cannot be guessed, so a quick hash will do.
pub fn hash_token(token: &str) -> String {
    format!("sha256:{}", sha256(token))
}

pub fn is_token_hash(text: &str) -> bool {
    text.strip_prefix("sha256:").is_some_and(|digits| digits.len() == 64)
}
