//! The history of a site, in SQLite. Times are milliseconds since 1970, in UTC.
//!
//! Nothing here uses the rest of the binary, so that the benchmark can take it by itself.

mod entry;
mod expiry;
mod open;
mod reader;
mod rollup;
mod store;
mod summary;
#[cfg(test)]
mod tests;

pub use entry::{Batch, Event, Item, Kind, Reading, Series, Shape};
pub use expiry::Retention;
pub use reader::{EventFilter, Position, Reader, Stored};
pub use rollup::Summary;
pub use store::Store;

pub type Result<T = ()> = rusqlite::Result<T>;
