//! The types that travel between the other parts. Their serde forms are the JSON that users get.

mod cause;
pub mod fields;
pub mod link;
mod offset;
mod sample;
mod time;
mod value;
mod write;

pub use cause::Cause;
pub use offset::{LeftOutOffset, LeftOutOffsets};
pub use sample::{Quality, Sample};
pub use time::Time;
pub use value::{Number, PointValue};
pub use write::{WriteContent, WriteOutcome, WriteRecord};
