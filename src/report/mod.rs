//! What is made from history: exports, batch records and period reports.

pub mod columns;
mod counters;
mod document;
mod error;
mod export;
mod lines;
mod pdf;
pub mod period;
mod record;
mod sheet;
mod statistic;
mod step_samples;
mod stepped;
mod steps;
pub mod when;

pub use document::Look;
pub use error::{ExportError, TimeError};
pub use export::{Export, ExportFormat, ExportOptions};
pub use record::{probe_table, view_of, write_record};
pub use statistic::Statistic;

type Result<T = ()> = std::result::Result<T, ExportError>;
