//! The history of a site, in SQLite. Times are milliseconds since 1970, in UTC.

mod archive;
mod batches;
mod care;
mod cell;
mod commit;
mod counter;
mod encoding;
mod events;
mod expiry;
mod files;
mod item;
mod open;
mod reader;
mod retime;
mod rollup;
mod room;
mod salvage;
mod saved;
mod scan;
mod summarize;
mod summary;
#[cfg(test)]
mod tests;
mod timeline;
mod writer;

pub use batches::{BatchEntry, BatchRow, Ledger, RemarkRow, Standstill};
pub use care::{CareError, Progress, back_up, check, copy_beside, is_same_file, pack, restore};
pub use commit::{Pending, Store};
pub use encoding::{Encoder, Series, SeriesKind};
pub use events::EventFilter;
pub use expiry::Retention;
pub use files::{has_been_recorded_into, is_part_of, namesake};
pub use item::Item;
pub use open::OpenError;
pub use reader::{Position, Reader, Stored};
pub use salvage::{Loss, Salvaged, salvage};
pub use saved::{SavedChannel, SavedState, StateChange};
pub use scan::Selection;
pub use summarize::Detail;
pub use summary::Summary;
pub use writer::{ClockState, LostSamples, Opened, StoreHealth, Writer};

pub const MINUTE: i64 = 60_000;
pub const DAY: i64 = 1440 * MINUTE;

pub type DatabaseError = rusqlite::Error;
pub type Result<T = ()> = std::result::Result<T, DatabaseError>;

fn failure(code: i32, words: &str) -> DatabaseError {
    DatabaseError::SqliteFailure(rusqlite::ffi::Error::new(code), Some(words.to_owned()))
}

/// Damage that we find and SQLite does not.
fn damage(words: &str) -> DatabaseError {
    failure(rusqlite::ffi::SQLITE_CORRUPT, words)
}

fn is_damage(error: &DatabaseError) -> bool {
    use rusqlite::ErrorCode::{ConstraintViolation, DatabaseCorrupt, NotADatabase};
    let is_misread = matches!(
        error,
        DatabaseError::InvalidColumnType(..)
            | DatabaseError::Utf8Error(..)
            | DatabaseError::FromSqlConversionFailure(..)
    );
    is_misread
        || matches!(
            error.sqlite_error_code(),
            Some(ConstraintViolation | DatabaseCorrupt | NotADatabase)
        )
}
