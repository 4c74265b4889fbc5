//! From points to the requests that read or write them.

mod group;
mod read;
mod write;

pub use read::{ReadPlan, ReadRequest};
pub use write::{Assignment, WritePlan, WriteRequest};
