//! ASCII framing: a colon, hex digits, an LRC and CR LF (serial line guide V1.02, 2.5.2).
//!
//! Devices in the field also send lower case, start with `>` or leave out the CR. All are accepted.

use crate::{Adu, Buffer, Frame, FrameError, Pdu, Scan};

const MAX_FRAME: usize = 513;

/// The LRC of `bytes`, which are the id and the PDU, not their digits.
pub fn lrc(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0u8, |sum, byte| sum.wrapping_sub(*byte))
}

/// Builds a frame, with its CR LF.
pub fn encode(id: u8, pdu: &Pdu) -> Frame {
    let mut frame = Frame::new();
    frame.extend(b":");
    for byte in [id].iter().chain(pdu.iter()).chain(&[lrc(pdu).wrapping_sub(id)]) {
        frame.extend(&hex_digits(*byte));
    }
    frame.extend(b"\r\n");
    frame
}

pub(crate) fn hex_digits(byte: u8) -> [u8; 2] {
    [byte >> 4, byte & 0xF].map(|nibble| b"0123456789ABCDEF"[usize::from(nibble)])
}

/// Reads one whole frame, with or without its line ending.
pub fn parse(frame: &[u8]) -> Result<Adu, FrameError> {
    let frame = frame.trim_ascii_end();
    let digits = match frame {
        _ if frame.len() > MAX_FRAME - 2 => return Err(FrameError::TooLong { limit: MAX_FRAME }),
        [b':' | b'>', digits @ ..] => digits,
        [byte, ..] => return Err(FrameError::NoStart { byte: *byte }),
        [] => frame,
    };
    let nibble = |index: usize| {
        let (byte, position) = (digits[index], index + 1);
        char::from(byte).to_digit(16).ok_or(FrameError::NotHex { byte, position })
    };
    let mut bytes = Buffer::<255>::new();
    for index in 0..digits.len() / 2 {
        bytes.extend(&[(nibble(2 * index)? << 4 | nibble(2 * index + 1)?) as u8]);
    }
    if !digits.len().is_multiple_of(2) {
        return Err(FrameError::OddDigits { digits: digits.len() });
    }
    let Some((&received, body @ [_, _, ..])) = bytes.split_last() else {
        return Err(FrameError::TooShort { length: frame.len(), needed: 7 });
    };
    let computed = lrc(body);
    if received != computed {
        return Err(FrameError::Lrc { received, computed });
    }
    Adu::new(0, body)
}

/// Looks for a frame at the start of `bytes`.
pub fn scan(bytes: &[u8]) -> Scan {
    let digits = match bytes {
        [] => return Scan::Incomplete,
        [b':' | b'>', rest @ ..] => rest.iter().take_while(|byte| byte.is_ascii_hexdigit()).count(),
        [byte, ..] => return Scan::Invalid(FrameError::NoStart { byte: *byte }),
    };
    let position = 1 + digits;
    match bytes[position..] {
        _ if position > MAX_FRAME - 2 => Scan::Invalid(FrameError::TooLong { limit: MAX_FRAME }),
        [] | [b'\r'] => Scan::Incomplete,
        [b'\r', b'\n', ..] => Scan::first(bytes, position + 2, parse),
        [b'\n', ..] => Scan::first(bytes, position + 1, parse),
        [byte, ..] => Scan::Invalid(FrameError::NotHex { byte, position }),
    }
}
