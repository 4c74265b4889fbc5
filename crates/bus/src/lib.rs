//! The master of a Modbus line: it reads and writes the points of profiles, and polls many devices.
//!
//! It never credits a reply to the wrong request, whatever echoes, noise and late replies the line
//! adds. All calls block. Time comes from the [`Link`], so tests can run on a virtual clock.
//!
//! ```no_run
//! use std::sync::Arc;
//!
//! use fieldhand_bus::{Device, Master, Medium, Settings};
//! use fieldhand_device::Profile;
//!
//! let profile = Arc::new(Profile::builtin("flex4025", &[])?);
//! let settings = Settings::new(Medium::Serial, profile.link());
//! let mut master = Master::new("/dev/ttyUSB0".parse()?, settings);
//!
//! let points = profile.select(&["ch*.value"])?;
//! for sample in Device::new(1, profile).read(&mut master, &points) {
//!     println!("{} {:?} {:?}", sample.point.name(), sample.value, sample.unit);
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod adam;
mod busy;
mod counts;
mod device;
mod doubt;
mod failure;
mod identify;
mod link;
mod listener;
mod master;
mod order;
mod poll;
mod question;
mod read;
mod scan;
mod serial;
mod settings;
mod tcp;
mod unanswered;
mod write;

pub use counts::Counts;
pub use device::Device;
pub use failure::{Failure, FailureKind};
pub use identify::Identity;
pub use link::Link;
pub use listener::show_frame;
pub use master::{Fallback, Master};
pub use order::WrongOrder;
pub use poll::{Event, Handle, JobId, Load, Poller};
pub use question::Question;
pub use read::{Sample, StepwiseRead};
pub use scan::{Find, Scan, ScanPlan};
pub use settings::{Echo, Medium, Settings};
pub use write::{Outcome, PrepareError, Write, WriteReport};
