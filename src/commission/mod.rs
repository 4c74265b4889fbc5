//! The only way to scan, write, restore and send, for the command line, the page and the gateway.
//!
//! Everything here works on a [`Master`](fieldhand_bus::Master) that the caller lends, and touches
//! no file, so it can run on a bus's own thread.

pub mod byte_order;
mod error;
mod id_zero;
mod note;
pub mod offsets;
pub mod registers;
pub mod scan;
pub mod send;
pub mod settings;
pub mod trial;
pub mod write;

pub use error::{BroadcastError, CommissionError, Doubt, Refusal, Shortfall};
pub use id_zero::{IdChoice, reaches_every_device};
pub use note::{Note, Reach};

pub type Result<T = ()> = std::result::Result<T, CommissionError>;
