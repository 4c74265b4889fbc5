//! Modbus as bytes: requests and replies in both roles, and their RTU, ASCII and TCP frames.
//! [`adam`] has the ASCII protocol of ADAM modules.
//!
//! The crate needs neither `std` nor an allocator, and no input makes it panic. Each framing
//! module has the same verbs: `encode` builds a frame, `parse` reads one that is known to be whole,
//! and `scan` looks for one at the start of a stream. [`Framer`] does the buffering for a stream.
//!
//! ```
//! use fieldhand_wire::{Event, Framer, Framing, Reply, Request, Table, rtu};
//!
//! let request = Request::Read { table: Table::Holding, address: 10, count: 1 };
//! let frame = rtu::encode(5, &request.encode()?);
//! assert_eq!(*frame, [0x05, 0x03, 0x00, 0x0A, 0x00, 0x01, 0xA5, 0x8C]);
//!
//! let mut framer = Framer::new(Framing::RtuReplies);
//! framer.push(&[0x05, 0x03, 0x02]);
//! assert!(framer.next_event().is_none());
//! framer.push(&[0x00, 0x2A, 0xC8, 0x5B]);
//! let Some(Event::Frame(adu)) = framer.next_event() else { panic!() };
//! let Reply::Registers { registers, .. } = Reply::parse(&adu.pdu)? else { panic!() };
//! assert!(registers.iter().eq([42]));
//! # Ok::<(), fieldhand_wire::PduError>(())
//! ```
#![no_std]

pub mod adam;
pub mod ascii;
pub mod rtu;
pub mod tcp;

mod buffer;
mod data;
mod error;
mod fields;
mod frame;
mod framer;
pub mod function;
mod length;
mod line;
mod reply;
mod request;
mod shape;
mod table;

pub use buffer::{Buffer, Frame, Hex, MAX_PDU, Pdu};
pub use data::{Bits, Objects, Registers};
pub use error::{FrameError, PduError};
pub use frame::{Adu, Scan};
pub use framer::{Event, Framer, Framing};
pub use length::{Direction, Length};
pub use line::{LineSettings, Parity, Protocol};
pub use reply::Reply;
pub use request::Request;
pub use shape::ReplyShape;
pub use table::Table;
