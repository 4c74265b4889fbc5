//! Why typed frames, a log or a capture cannot be read.

use std::io;

use fieldhand_wire::{FrameError, PduError};
use thiserror::Error;

use crate::text::file::EncodingError;

/// A frame that a user has typed.
#[derive(Debug, PartialEq, Error)]
pub enum TypingError {
    #[error("`{0}` is not hex; write bytes as in 01 03 00 0A")]
    NotHex(String),
    #[error("`{0}` has an odd number of hex digits; each byte takes two")]
    OddDigits(String),
    #[error("there are no bytes; write them as in 01 03 00 0A")]
    Empty,
    #[error("{0}")]
    Checksum(FrameError),
    #[error("this is no request: {0}")]
    NoRequest(PduError),
    #[error("this is no ADAM command; they look like #01, #01F, $012 and %0102000600")]
    NoAdamCommand,
    #[error("ADAM takes a command such as '#01' or '$01M'")]
    HexForAdam,
}

/// A log or a capture.
#[derive(Debug, Error)]
pub enum TrafficError {
    #[error(transparent)]
    Read(io::Error),
    #[error(transparent)]
    Encoding(EncodingError),
    #[error("line {line} is not text; give a console's log in hex, or a pcap file")]
    NotText { line: u64 },
    #[error("line {line} is longer than the limit of 1 MB; is it the right file?")]
    LongLine { line: u64 },
    #[error(
        "the capture is damaged after {blocks} blocks; repair it with editcap, or capture again"
    )]
    DamagedCapture { blocks: u64 },
}

/// A setting that the user takes a device to hold.
#[derive(Debug, Error)]
pub enum AssumptionError {
    #[error("no device has a point `{0}`")]
    NoSuchPoint(String),
    #[error(transparent)]
    Value(#[from] fieldhand_device::ValueError),
}
