//! Why an edit is refused, in words for somebody who does not see the file.

use std::fmt;

use fieldhand_device::file::FileError;
use thiserror::Error;
use toml_edit::{Item, Table};

use crate::site::SiteFileError;
use crate::site::credentials::{CredentialError, MIN_PASSWORD};

#[derive(Debug, Error)]
pub enum SetupError {
    #[error("only an admin may change {0}")]
    NeedsAdmin(&'static str),
    #[error("`{key}` cannot be changed here")]
    UnknownKey { key: String },
    #[error(
        "`{key}` takes only network addresses here; to give a path, edit the site file by hand"
    )]
    Path { key: &'static str },
    #[error("`{key}` does not take this kind of value")]
    WrongValue { key: &'static str },
    #[error("`{key}` must be given")]
    Required { key: &'static str },
    #[error("`{key}` has an empty number; give all of them, or none")]
    Incomplete { key: &'static str },
    #[error("the site has no such entry; load it again")]
    NoEntry,
    #[error("the site has no point {0}")]
    NoPoint(String),
    #[error("a stored `{key}` is never sent to a new address; give it again, or remove it")]
    SecretAgain { key: &'static str },
    #[error("a password has at least {MIN_PASSWORD} characters")]
    ShortPassword,
    #[error("nobody could change the users after this; give one user the role admin")]
    NoAdmin,
    #[error("the formula of {computed} would no longer match {device}; change the formula first")]
    FormulaLoses { computed: String, device: String },
    #[error(
        "the notifier {0} is only for what would be removed; change or remove that notifier first"
    )]
    NotifierLoses(String),
    #[error("something still needs what would be removed; change that first\n{0}")]
    StillNeeded(Mistake),
    #[error(transparent)]
    Mistake(#[from] Mistake),
    #[error(transparent)]
    File(#[from] SiteFileError),
    #[error(transparent)]
    Credential(#[from] CredentialError),
}

/// A mistake in a site file, with the names that lead to it in place of a drawing.
#[derive(Debug, Clone, PartialEq)]
pub struct Mistake {
    /// As in `oven (id)`. It is empty if the text is not TOML.
    pub place: String,
    pub line: usize,
    pub words: String,
}

impl Mistake {
    pub fn new(error: &FileError, text: &str) -> Self {
        let offset = error.offset();
        let document = toml_edit::Document::parse(text).ok();
        let place = document.and_then(|document| place(document.as_table(), "", offset));
        let line = text.bytes().take(offset).filter(|byte| *byte == b'\n').count() + 1;
        Self { place: place.unwrap_or_default(), line, words: error.words().to_owned() }
    }
}

/// The entry and the key that hold `offset`. `section` is what to call a table that has no name.
fn place(table: &Table, section: &str, offset: usize) -> Option<String> {
    let name = ["name", "point"].into_iter().find_map(|key| table.get(key)?.as_str());
    let name = name.filter(|_| !section.is_empty()).unwrap_or(section);
    for (key, item) in table {
        let found = match item {
            Item::Table(inner) => place(inner, key, offset),
            Item::ArrayOfTables(all) => all.iter().find_map(|inner| place(inner, key, offset)),
            _ => {
                item.span().filter(|span| span.contains(&offset)).map(|_| format!("{name} ({key})"))
            }
        };
        if let Some(found) = found {
            return Some(found.trim_start().to_owned());
        }
    }
    table.span().filter(|span| span.start == offset && !name.is_empty()).map(|_| name.to_owned())
}

impl fmt::Display for Mistake {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &*self.place {
            "" => f.write_str(&self.words),
            place => write!(f, "{place}:\n{}", self.words),
        }
    }
}

impl std::error::Error for Mistake {}
