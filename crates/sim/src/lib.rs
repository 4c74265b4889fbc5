//! Simulated devices, and the line that they hang on.
//!
//! A [`Device`] serves any profile, with its limits, access rules and exception codes. The
//! built-in instruments also measure what an [`Input`] wires to them, in the time of their [`Rack`]. A [`Line`]
//! turns bytes from a master into bytes for it; it does no I/O and reads no clock, so tests can
//! drive it in virtual time. [`serve`] connects one to a real port.
//!
//! ```
//! use std::sync::Arc;
//! use std::time::Instant;
//!
//! use fieldhand_device::Profile;
//! use fieldhand_sim::{Line, LineOptions, Rack};
//!
//! let now = Instant::now();
//! let rack = Rack::default();
//! rack.add(Arc::new(Profile::builtin("temp-transmitter", &[])?), 192)?;
//! rack.with(0, |device| device.set(&[("value", "147.8")])).unwrap()?;
//!
//! let mut line = Line::new(rack, LineOptions::default());
//! line.hear(&[0xC0, 0x03, 0x00, 0x01, 0x00, 0x01, 0xC5, 0x1B], None, now);
//! assert_eq!(line.speak(now), [0xC0, 0x03, 0x02, 0x05, 0xC6, 0x06, 0x97]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod device;
mod input;
mod line;
mod model;
mod rack;
mod sensor;
mod server;
mod udp;

pub use device::{Damage, Device, Reach, Wiring};
pub use input::{Input, Waypoint};
pub use line::{Exchange, Fault, FaultKind, Line, LineOptions};
pub use rack::Rack;
pub use sensor::{Quantity, Sensor, Unit};
pub use server::{serve, serve_tcp};
pub use udp::serve_udp;
