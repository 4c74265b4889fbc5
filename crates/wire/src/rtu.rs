//! RTU framing: an id, the PDU and a CRC (serial line guide V1.02, 2.5.1).

use crc::{CRC_16_MODBUS, Crc};

use crate::{Adu, Direction, Frame, FrameError, Length, Pdu, Scan};

/// The bytes that a frame adds to its PDU.
pub const OVERHEAD: usize = 3;

static CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_MODBUS);

/// The CRC of `bytes`, in the order of the wire.
pub fn crc(bytes: &[u8]) -> [u8; 2] {
    CRC.checksum(bytes).to_le_bytes()
}

/// Builds a frame.
pub fn encode(id: u8, pdu: &Pdu) -> Frame {
    let mut frame = Frame::new();
    frame.extend(&[id]);
    frame.extend(pdu);
    let checksum = crc(&frame);
    frame.extend(&checksum);
    frame
}

/// Reads one whole frame.
pub fn parse(frame: &[u8]) -> Result<Adu, FrameError> {
    let Some((body @ [_, _, ..], &received)) = frame.split_last_chunk() else {
        return Err(FrameError::TooShort { length: frame.len(), needed: 4 });
    };
    let computed = crc(body);
    if received != computed {
        return Err(FrameError::Crc { received, computed });
    }
    Adu::new(0, body)
}

/// Looks for a frame at the start of `bytes`.
///
/// A frame needs both its length and its CRC. The CRC alone would end one frame in 256 a byte early.
pub fn scan(bytes: &[u8], direction: Direction) -> Scan {
    let pdu = bytes.get(1..).unwrap_or_default();
    match Length::of(pdu, direction) {
        Length::Exactly(length) => Scan::first(bytes, length + OVERHEAD, parse),
        Length::NeedMore => Scan::Incomplete,
        Length::Unknown => Scan::Invalid(FrameError::UnknownLength { function: pdu[0] }),
    }
}
