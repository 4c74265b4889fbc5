//! The history of a site, in SQLite. Times are milliseconds since 1970, in UTC.

mod commit;
mod encoding;
mod expiry;
mod open;
mod reader;
mod rollup;
mod saved;
mod summary;
#[cfg(test)]
mod tests;
mod writer;

pub use commit::{Pending, Store};
pub use encoding::{Encoder, Series, SeriesKind};
pub use expiry::Retention;
pub use open::OpenError;
pub use reader::{EventFilter, Layouts, Position, Reader, Stored};
pub use rollup::Summary;
pub use saved::{SavedState, StateChange};
pub use writer::{LostSamples, StoreHealth, Writer};

pub type DatabaseError = rusqlite::Error;
pub type Result<T = ()> = std::result::Result<T, DatabaseError>;
