//! Why a device's settings cannot be kept, copied, or given to a new module.

use thiserror::Error;

use crate::commission::write::Immovable;
use crate::text::whole_file::WriteError;

#[derive(Debug, Error)]
pub enum ModuleError {
    #[error("{device} has no backup {number}")]
    UnknownBackup { device: String, number: u32 },
    #[error(transparent)]
    NotSaved(#[from] WriteError),
    #[error("it now refuses to give {point}, so the earlier backup is kept")]
    Incomplete { point: String },
    #[error("a device cannot be given its own settings; leave {0} out")]
    OwnSettings(String),
    #[error(
        "id {id} belongs to {device}, which would be written too; give the new module a free id first, by its switches or on a line of its own\nNothing was written."
    )]
    NeighboursId { device: String, id: u8 },
    #[error(
        "every device on a serial line obeys a write to id 0; give the module another id first\nNothing was written."
    )]
    IdZero,
    #[error(
        "something still answers at id {0}; disconnect the old module, or choose the same id if that is the new one\nNothing was written."
    )]
    StillAnswers(u8),
    #[error("{0}\nNothing was written.")]
    Immovable(#[from] Immovable),
}
