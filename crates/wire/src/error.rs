use thiserror::Error;

use crate::Hex;

/// Why bytes are not a request or a reply, or why one cannot be encoded.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum PduError {
    #[error("there is no function code")]
    Empty,
    #[error("{length} bytes are more than the {limit} that fit")]
    TooLong { length: usize, limit: usize },
    #[error("function {function} needs at least {needed} bytes of data here, and has {length}")]
    CutShort { function: u8, needed: usize, length: usize },
    #[error("function {function} has {extra} byte(s) left over after its last field")]
    LeftOver { function: u8, extra: usize },
    #[error("function {function} takes a quantity from 1 to {limit}, not {count}")]
    Quantity { function: u8, count: usize, limit: u16 },
    #[error("the byte count is {stated} where {needed} is needed")]
    ByteCount { stated: usize, needed: usize },
    #[error("registers take two bytes each, so {length} bytes cannot be registers")]
    OddLength { length: usize },
    #[error("{count} addresses from {address} run past the last address, 65535")]
    AddressRange { address: u16, count: u16 },
    #[error("a coil is written as 0000 or FF00, not {value:04X}")]
    CoilValue { value: u16 },
}

/// Why bytes are not a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum FrameError {
    #[error("{length} bytes are too few for a frame, which needs {needed}")]
    TooShort { length: usize, needed: usize },
    #[error("the frame is longer than the limit of {limit} bytes")]
    TooLong { limit: usize },
    #[error("the CRC is {} and should be {}", Hex(.received), Hex(.computed))]
    Crc { received: [u8; 2], computed: [u8; 2] },
    #[error("the LRC is {received:02X} and should be {computed:02X}")]
    Lrc { received: u8, computed: u8 },
    #[error("the checksum is {} and should be {computed:02X}", .received.escape_ascii())]
    Sum { received: [u8; 2], computed: u8 },
    #[error("byte {byte:02X} at position {position} has no place in an ADAM line")]
    NotAdam { byte: u8, position: usize },
    #[error("these bytes do not tell where a frame of function {function} ends")]
    UnknownLength { function: u8 },
    #[error("an ASCII frame starts with ':', not with byte {byte:02X}")]
    NoStart { byte: u8 },
    #[error("byte {byte:02X} at position {position} is not a hex digit")]
    NotHex { byte: u8, position: usize },
    #[error("{digits} hex digits do not make whole bytes")]
    OddDigits { digits: usize },
    #[error("the protocol id is {id}, and Modbus is 0")]
    ProtocolId { id: u16 },
    #[error("the length field is {stated}, and must be from 2 to 254")]
    LengthField { stated: u16 },
    #[error("the length field makes the frame {stated} bytes long, and it has {length}")]
    LengthMismatch { stated: usize, length: usize },
}
