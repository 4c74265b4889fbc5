//! What is done to a database by hand: checks, backups, restores and packing.

mod backup;
mod check;
mod guest;

use std::path::{Path, PathBuf};

use thiserror::Error;

use super::{DatabaseError, OpenError};
use crate::text::whole_file::WriteError;
pub(super) use backup::finish_restore;
pub use backup::{back_up, copy_beside, restore};
pub use check::check;
pub(super) use guest::Guest;
pub use guest::pack;

type Result<T = ()> = std::result::Result<T, CareError>;

/// Is told the share that is done, from 0 to 1, and answers whether to go on.
pub type Progress<'a> = &'a (dyn Fn(f64) -> bool + Sync);

#[derive(Debug, Error)]
pub enum CareError {
    #[error(transparent)]
    Open(#[from] OpenError),
    #[error(transparent)]
    Write(#[from] WriteError),
    #[error("{error}{}", if super::is_damage(error) { "; `fieldhand db salvage` saves what can be read" } else { "; check the free space and the permissions" })]
    Database {
        #[from]
        error: DatabaseError,
    },
    #[error("cannot read {path}: {error}")]
    Read { path: PathBuf, error: std::io::Error },
    #[error("fieldhand is recording into {0}; stop it first")]
    Recording(PathBuf),
    #[error("an older fieldhand is recording into {0}; restart it with this one first")]
    OlderRecording(PathBuf),
    #[error("{0} is no backup, so it is not replaced; name another file")]
    NoBackup(PathBuf),
    #[error("{0} is the site's own database; name a backup")]
    OwnDatabase(PathBuf),
    #[error("{0} holds nothing that fieldhand has recorded, or nothing that can still be read")]
    NothingToSalvage(PathBuf),
    #[error(
        "the disk of the database has no room for a copy of it; use `fieldhand db backup` with another disk"
    )]
    NoRoom,
    #[error("interrupted; nothing is lost")]
    Stopped,
}

impl CareError {
    pub fn is_input_mistake(&self) -> bool {
        !matches!(self, Self::Database { .. } | Self::Stopped | Self::NoRoom)
    }
}

pub(super) fn reach(progress: Progress, share: f64) -> Result {
    if progress(share.clamp(0.0, 1.0)) { Ok(()) } else { Err(CareError::Stopped) }
}

pub fn is_same_file(one: &Path, other: &Path) -> bool {
    one == other || one.canonicalize().is_ok_and(|one| other.canonicalize().ok() == Some(one))
}

/// The recorder's lock, for work that cannot be done while it runs.
pub(super) fn lock_out_recorder(database: &Path) -> Result<super::files::Lock> {
    super::files::Lock::for_recording(database).map_err(|error| match error {
        OpenError::InUse { path } => CareError::Recording(path),
        other => other.into(),
    })
}
