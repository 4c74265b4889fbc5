//! The two files beside a database that its seals rest on: the key, and the register of what was sealed.
//!
//! Somebody who can change only the database can neither sign anew nor remove a batch unseen.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use indexmap::IndexMap;
use ring::rand::{SystemRandom, generate};
use ring::signature::{ED25519, Ed25519KeyPair, KeyPair, UnparsedPublicKey};
use serde::{Deserialize, Serialize};

use super::{BatchError, Result};
use crate::store::namesake;
use crate::text::os;
use crate::text::whole_file::{self, WriteError};

const KEY_FORMAT: &str = "fieldhand-seal-key-1:";

pub struct SealKey(Ed25519KeyPair);

/// A line of the register, as JSON. Lines are only ever added, and one that is not understood is passed over.
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Line {
    Format(u32),
    Key(String),
    Batch {
        fingerprint: String,
        number: String,
    },
    Remark {
        fingerprint: String,
        batch: String,
    },
    /// The backup that was restored at this time did not have it.
    Lost {
        fingerprint: String,
        time: i64,
    },
}

#[derive(Default)]
pub struct Register {
    pub exists: bool,
    pub keys: HashSet<String>,
    /// By fingerprint, the number.
    pub batches: IndexMap<String, String>,
    /// By batch, their fingerprints.
    pub remarks: HashMap<String, Vec<String>>,
    pub lost: HashMap<String, i64>,
}

/// `None` if there is no such file.
fn read(path: &Path) -> Result<Option<String>> {
    match fs::read(path) {
        Ok(bytes) => Ok(Some(String::from_utf8_lossy(&bytes).into_owned())),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(error) => Err(BatchError::Read { path: path.to_owned(), error }),
    }
}

/// Makes `path` whole, for the database's owner. If another has been quicker, that one stays.
fn create(path: &Path, text: &str, database: &Path, is_secret: bool) -> io::Result<()> {
    let folder = path.parent().unwrap_or(Path::new("."));
    // Only its owner can read a temporary file.
    let mut draft = tempfile::Builder::new().prefix(".fieldhand-").tempfile_in(folder)?;
    let like = database.metadata()?;
    os::copy_owner(&like, draft.as_file());
    if !is_secret {
        draft.as_file().set_permissions(like.permissions()).ok();
    }
    draft.write_all(text.as_bytes())?;
    draft.as_file().sync_all()?;
    let placed = draft.persist_noclobber(path);
    whole_file::sync_folder(folder);
    placed.map(drop).or_else(|failed| if path.exists() { Ok(()) } else { Err(failed.error) })
}

pub fn is_signed(text: &str, signature: &str, key: &str) -> bool {
    let (Ok(signature), Ok(key)) = (STANDARD.decode(signature), STANDARD.decode(key)) else {
        return false;
    };
    UnparsedPublicKey::new(&ED25519, key).verify(text.as_bytes(), &signature).is_ok()
}

impl SealKey {
    /// It is made at its first use.
    pub fn of(database: &Path) -> Result<Self> {
        let path = namesake(database, "seal-key");
        if read(&path)?.is_none() {
            let made = generate::<[u8; 32]>(&SystemRandom::new())
                .or(Err(io::ErrorKind::Unsupported.into()));
            let text = made.map(|seed| format!("{KEY_FORMAT}{}\n", STANDARD.encode(seed.expose())));
            text.and_then(|text| create(&path, &text, database, true))
                .map_err(|error| WriteError::io(&path, error))?;
        }
        let text = read(&path)?.unwrap_or_default();
        let seed =
            text.split_once(KEY_FORMAT).and_then(|(_, seed)| STANDARD.decode(seed.trim()).ok());
        let pair = seed.and_then(|seed| Ed25519KeyPair::from_seed_unchecked(&seed).ok());
        pair.map(Self).ok_or(BatchError::BadKey(path))
    }

    pub fn public(&self) -> String {
        STANDARD.encode(self.0.public_key())
    }

    pub fn sign(&self, text: &str) -> String {
        STANDARD.encode(self.0.sign(text.as_bytes()))
    }
}

impl Register {
    pub fn of(database: &Path) -> Result<Self> {
        let Some(text) = read(&namesake(database, "seals"))? else { return Ok(Self::default()) };
        let mut register = Self { exists: true, ..Self::default() };
        for line in text.lines().filter_map(|line| serde_json::from_str(line).ok()) {
            match line {
                Line::Format(_) => {}
                Line::Key(key) => drop(register.keys.insert(key)),
                Line::Batch { fingerprint, number } => {
                    drop(register.batches.insert(fingerprint, number))
                }
                Line::Remark { fingerprint, batch } => {
                    register.remarks.entry(batch).or_default().push(fingerprint)
                }
                Line::Lost { fingerprint, time } => drop(register.lost.insert(fingerprint, time)),
            }
        }
        Ok(register)
    }

    pub fn add(database: &Path, lines: &[Line]) -> Result {
        let path = namesake(database, "seals");
        // Each starts a line, in case a loss of power has cut the one before short.
        let text = |lines: &[Line]| {
            String::from_iter(
                lines.iter().flat_map(serde_json::to_string).map(|line| format!("\n{line}")),
            )
        };
        let append = || {
            if !path.exists() {
                create(&path, text(&[Line::Format(1)]).trim(), database, false)?;
            }
            let mut file = File::options().append(true).open(&path)?;
            file.write_all(text(lines).as_bytes())?;
            file.sync_all()
        };
        Ok(append().map_err(|error| WriteError::io(&path, error))?)
    }
}
