//! Batches: how they are judged, sealed, verified and reviewed.
//!
//! The runtime starts and stops them. All here works on the database alone, with or without a running site.

mod book;
mod context;
mod digests;
mod error;
mod evidence;
mod judge;
mod keys;
mod lethality;
mod record;
mod remark;
mod seal;
#[cfg(test)]
mod tests;
mod trace;
mod view;
pub mod words;

pub use book::{Book, Examined, Search, Verified};
pub use error::BatchError;
pub use judge::{Findings, GapCause};
pub use record::{
    Actor, Batch, Details, Field, Marking, Numbers, Recorder, clean_number, clean_text,
};
pub use remark::{Decision, Remark, RemarkKind};
pub use seal::{Finding, note_restore};
pub use view::{BatchSummary, BatchView, State, floored};

pub type Result<T = ()> = std::result::Result<T, BatchError>;
