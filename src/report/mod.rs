//! What is made from history: exports, as files and as streams.

pub mod columns;
mod error;
mod export;
mod lines;
mod sheet;
mod steps;
pub mod when;

pub use error::{ExportError, TimeError};
pub use export::{Export, ExportFormat, ExportOptions, Statistic};

type Result<T = ()> = std::result::Result<T, ExportError>;
