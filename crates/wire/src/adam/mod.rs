//! The ASCII protocol of Advantech's ADAM-4000 modules: a line of text, perhaps a checksum, and CR.
//!
//! A [`Pdu`] holds the text of a line. For modules of 16 channels, channel numbers run to `F` and
//! masks have four digits.
//!
//! ```
//! use fieldhand_wire::adam::{self, Command, Reply, Request};
//!
//! let request = Request { id: 5, command: Command::ReadAll };
//! assert_eq!(*adam::encode(&request.encode(), true), *b"#0588\r");
//!
//! let text = adam::without_checksum(b">+3.56719D")?;
//! let Some(Reply::Values(values)) = Reply::parse(&request, text) else { panic!() };
//! assert!(values.iter().eq([Some("+3.5671")]));
//! # Ok::<(), fieldhand_wire::FrameError>(())
//! ```

mod reply;
mod request;

use crate::ascii::hex_digits;
use crate::{Adu, Frame, FrameError, MAX_PDU, Pdu, Scan};
pub use reply::{Reply, Values};
pub use request::{Command, Configuration, Mask, Request};

/// The checksum of `text`: the sum of its characters.
pub fn checksum(text: &[u8]) -> u8 {
    text.iter().fold(0, |sum, byte| sum.wrapping_add(*byte))
}

/// Builds a frame, with its CR.
pub fn encode(text: &Pdu, with_checksum: bool) -> Frame {
    let mut frame = Frame::new();
    frame.extend(text);
    if with_checksum {
        frame.extend(&hex_digits(checksum(text)));
    }
    frame.extend(b"\r");
    frame
}

/// The text of a line that must end in its checksum.
pub fn without_checksum(line: &[u8]) -> Result<&[u8], FrameError> {
    let Some((text @ [_, ..], digits)) = line.split_last_chunk::<2>() else {
        return Err(FrameError::TooShort { length: line.len(), needed: 3 });
    };
    let computed = checksum(text);
    match number(digits) {
        Some(received) if received == u16::from(computed) => Ok(text),
        _ => Err(FrameError::Sum { received: *digits, computed }),
    }
}

/// Whether a line that starts with `byte` is a command rather than a reply.
pub fn starts_command(byte: u8) -> bool {
    matches!(byte, b'#' | b'$' | b'%')
}

fn starts_line(byte: u8) -> bool {
    starts_command(byte) || matches!(byte, b'>' | b'!' | b'?')
}

/// Looks for a line at the start of `bytes`.
///
/// The PDU is the line with any checksum, since only a module's settings tell whether there is one.
/// The id is 0 for a `>` reply, which has none.
pub fn scan(bytes: &[u8]) -> Scan {
    let length = match bytes {
        [] => return Scan::Incomplete,
        [start, rest @ ..] if starts_line(*start) => {
            1 + rest
                .iter()
                .take_while(|byte| matches!(byte, b' '..=b'~') && !starts_line(**byte))
                .count()
        }
        [byte, ..] => return Scan::Invalid(FrameError::NotAdam { byte: *byte, position: 0 }),
    };
    let Ok(pdu) = Pdu::from_slice(&bytes[..length]) else {
        return Scan::Invalid(FrameError::TooLong { limit: MAX_PDU });
    };
    let id = if bytes[0] == b'>' { Some(0) } else { pdu.get(1..3).and_then(byte) };
    match (bytes.get(length), id) {
        (None, _) => Scan::Incomplete,
        (Some(b'\r'), Some(id)) => Scan::Frame(Adu { transaction: 0, id, pdu }, length + 1),
        (Some(b'\r'), None) => Scan::Invalid(FrameError::NotAdam { byte: bytes[1], position: 1 }),
        (Some(&byte), _) => Scan::Invalid(FrameError::NotAdam { byte, position: length }),
    }
}

/// Up to four hex digits.
fn number(digits: &[u8]) -> Option<u16> {
    let digit = |sum: u16, digit: &u8| Some(sum << 4 | char::from(*digit).to_digit(16)? as u16);
    digits.iter().try_fold(0, digit).filter(|_| (1..=4).contains(&digits.len()))
}

fn byte(digits: &[u8]) -> Option<u8> {
    number(digits).filter(|_| digits.len() == 2).map(|number| number as u8)
}

/// A start character, an id and `parts`. What does not fit is left off.
fn line(start: u8, id: u8, parts: &[&[u8]]) -> Pdu {
    let mut text = Pdu::new();
    for part in [&[start][..], &hex_digits(id)].iter().chain(parts) {
        text.extend(part);
    }
    text
}

/// `CiRrr`: a channel and its type.
fn channel_and_type(channel: u8, code: u8) -> [u8; 5] {
    let [high, low] = hex_digits(code);
    [b'C', hex_digits(channel)[1], b'R', high, low]
}

fn parse_channel_and_type(text: &[u8]) -> Option<(u8, u8)> {
    let [b'C', channel, b'R', code @ ..] = text else { return None };
    Some((number(&[*channel])? as u8, byte(code)?))
}
