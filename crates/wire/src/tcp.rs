//! Modbus TCP framing: a header of seven bytes, then the PDU (TCP guide V1.0b, 3.1.3).

use crate::{Adu, Frame, FrameError, Pdu, Scan};

/// The bytes of the header that its length field does not count.
const UNCOUNTED: usize = 6;

/// Builds a frame.
pub fn encode(transaction: u16, id: u8, pdu: &Pdu) -> Frame {
    let mut frame = Frame::new();
    frame.extend(&transaction.to_be_bytes());
    frame.extend(&[0, 0, 0, pdu.len() as u8 + 1, id]);
    frame.extend(pdu);
    frame
}

/// Reads one whole frame.
pub fn parse(frame: &[u8]) -> Result<Adu, FrameError> {
    let length = frame.len();
    match stated_length(frame)? {
        None => Err(FrameError::TooShort { length, needed: UNCOUNTED + 2 }),
        Some(stated) if stated != length => Err(FrameError::LengthMismatch { stated, length }),
        Some(_) => Adu::new(u16::from_be_bytes([frame[0], frame[1]]), &frame[UNCOUNTED..]),
    }
}

/// Looks for a frame at the start of `bytes`.
pub fn scan(bytes: &[u8]) -> Scan {
    match stated_length(bytes) {
        Ok(Some(length)) => Scan::first(bytes, length, parse),
        Ok(None) => Scan::Incomplete,
        Err(error) => Scan::Invalid(error),
    }
}

fn stated_length(bytes: &[u8]) -> Result<Option<usize>, FrameError> {
    let word = |at: usize| bytes.get(at..at + 2).map(|pair| u16::from_be_bytes([pair[0], pair[1]]));
    match (word(2), word(4)) {
        (Some(id @ 1..), _) => Err(FrameError::ProtocolId { id }),
        (_, None) => Ok(None),
        (_, Some(stated @ 2..=254)) => Ok(Some(UNCOUNTED + usize::from(stated))),
        (_, Some(stated)) => Err(FrameError::LengthField { stated }),
    }
}
