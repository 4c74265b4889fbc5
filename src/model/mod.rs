//! The types that travel between the other parts. Their serde forms are the JSON that users get.

mod cause;
pub mod fields;
pub mod link;
mod sample;
mod time;
mod value;

pub use cause::Cause;
pub use sample::{Quality, Sample};
pub use time::Time;
pub use value::{Number, PointValue};
