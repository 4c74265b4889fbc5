//! The ways to a line: serial ports, pseudo-terminals, TCP connections and UDP sockets, all read with
//! deadlines fine enough to time the silence between frames.
//!
//! ```
//! use std::net::TcpListener;
//! use std::time::{Duration, Instant};
//!
//! use fieldhand_port::{Address, Port, PortOptions};
//!
//! let listener = TcpListener::bind("127.0.0.1:0")?;
//! let address: Address = format!("serial+tcp://{}", listener.local_addr()?).parse()?;
//! let mut near = Port::open(&address, &PortOptions::default())?;
//! let mut far = Port::from_stream(listener.accept()?.0)?;
//!
//! near.write(b"hello")?;
//! let mut buffer = [0; 16];
//! let count = far.read(&mut buffer, Instant::now() + Duration::from_secs(5))?;
//! assert_eq!(&buffer[..count], b"hello");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod address;
mod error;
mod list;
mod os;
mod port;
mod signals;
mod udp;

pub use address::Address;
pub use error::OpenError;
pub use list::{PortInfo, list_ports};
pub use port::{Port, PortOptions};
