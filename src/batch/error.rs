//! Why something cannot be done with a batch.

use std::io;
use std::path::PathBuf;

use thiserror::Error;

use crate::store::{CareError, DatabaseError, OpenError};
use crate::text::whole_file::WriteError;

#[derive(Debug, Error)]
pub enum BatchError {
    #[error("there is no process `{name}`; {hint}")]
    UnknownProcess { name: String, hint: String },
    #[error("there is no batch `{0}`")]
    UnknownBatch(String),
    #[error("there is a batch `{0}` already; give another number")]
    NumberTaken(String),
    #[error("a batch number has 1 to {most} characters, and not only dots")]
    BadNumber { most: usize },
    #[error("a text of a batch has at most {most} characters")]
    LongText { most: usize },
    #[error("batch `{0}` of this process is still running; stop it first")]
    Running(String),
    #[error("no batch of this process is running")]
    NotRunning,
    #[error("batch `{0}` is not sealed yet; it is sealed a few seconds after it stops")]
    NotSealed(String),
    #[error("a marked batch must lie in the past, and end after it starts")]
    BadRange,
    #[error("a batch of this process lasts at most {0}; mark a shorter time")]
    TooLong(String),
    #[error("no probe of this process has samples in that time; check the times and their zone")]
    NoSamples,
    #[error("give a comment that says why")]
    NoComment,
    #[error("this is what the record says already")]
    NoChange,
    #[error("a review needs a named user; make one with `fieldhand password SITE.toml NAME`")]
    NoUsers,
    #[error("a viewer cannot release or reject a batch")]
    Viewer,
    #[error(
        "batch `{0}` has been altered, so it cannot be released; `fieldhand batch verify` tells how"
    )]
    Altered(String),
    #[error(
        "the record of batch `{0}` cannot be read; it is damaged, or a newer fieldhand has made it"
    )]
    Unreadable(String),
    #[error("the database is not open yet; try again in a moment")]
    NoDatabase,
    #[error(
        "{0} is no key for seals; put it back from your copy, or move it away to start a new key"
    )]
    BadKey(PathBuf),
    #[error("cannot read {path}: {error}")]
    Read { path: PathBuf, error: io::Error },
    #[error(transparent)]
    Write(#[from] WriteError),
    #[error(transparent)]
    Open(#[from] OpenError),
    #[error(transparent)]
    Store(#[from] CareError),
}

impl From<DatabaseError> for BatchError {
    fn from(error: DatabaseError) -> Self {
        Self::Store(error.into())
    }
}

impl BatchError {
    /// Whether the request is at fault.
    pub fn is_input_mistake(&self) -> bool {
        !matches!(
            self,
            Self::Unreadable(_)
                | Self::NoDatabase
                | Self::BadKey(_)
                | Self::Read { .. }
                | Self::Write(_)
                | Self::Open(_)
                | Self::Store(_)
        )
    }
}
