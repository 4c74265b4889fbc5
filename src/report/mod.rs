//! What is made from history: exports, as files and as streams.

pub mod columns;
mod error;
mod export;
mod lines;
mod rescalings;
mod sheet;
mod statistic;
mod step_samples;
mod stepped;
mod steps;
pub mod when;

pub use error::{ExportError, TimeError};
pub use export::{Export, ExportFormat, ExportOptions};
pub use statistic::Statistic;

type Result<T = ()> = std::result::Result<T, ExportError>;
