//! The types that travel between the other parts. Their serde forms are the JSON that users get.

mod alarm;
mod cause;
mod degrees;
pub mod event;
pub mod fields;
pub mod link;
mod offset;
mod print;
mod problem;
pub mod process;
mod sample;
mod time;
mod tone;
mod value;
mod write;

pub use alarm::{Alarm, Level};
pub use cause::{Cause, Chore};
pub use degrees::Degrees;
pub use event::{Event, EventSink, LoggedEvent};
pub use offset::{LeftOutOffset, LeftOutOffsets};
pub use print::{FileKind, Paper, Period};
pub use problem::{Part, Problem};
pub use sample::{Quality, Sample, Side, ValueKind};
pub use time::Time;
pub use value::{Number, PointValue};
pub use write::{WriteContent, WriteOutcome, WriteRecord};
