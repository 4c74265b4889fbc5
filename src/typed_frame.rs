//! A request that a user has typed, with or without its checksum.

use fieldhand_bus::{Medium, Settings};
use fieldhand_wire::{Adu, Direction, FrameError, Length, Pdu, Protocol, ascii, rtu, tcp};

use crate::frame_text::{parse_hex, without_ending};

pub enum Typed {
    Hex(Vec<u8>),
    /// A line of Modbus ASCII, without its ending.
    Ascii(String),
}

impl Typed {
    pub fn parse(text: &str) -> Result<Self, String> {
        match without_ending(text) {
            line if line.starts_with(':') => Ok(Self::Ascii(line.split_whitespace().collect())),
            _ => parse_hex(text).map(Self::Hex),
        }
    }

    /// The protocol, where the spelling tells it.
    pub fn protocol(&self) -> Option<Protocol> {
        matches!(self, Self::Ascii(_)).then_some(Protocol::Ascii)
    }

    pub fn verbatim(&self) -> Vec<u8> {
        match self {
            Self::Hex(bytes) => bytes.clone(),
            Self::Ascii(line) => format!("{line}\r\n").into_bytes(),
        }
    }

    /// The id and the PDU.
    pub fn request(&self, settings: &Settings) -> Result<Adu, String> {
        match self {
            Self::Ascii(line) => {
                with_checksum(&parse_hex(&line[1..])?, 1, ascii::parse(line.as_bytes()))
            }
            // Many RTU requests, which have 8 bytes, would pass for a header and a function.
            Self::Hex(bytes)
                if settings.medium == Medium::Tcp
                    && bytes.len() > 8
                    && rtu::parse(bytes).is_err()
                    && let Ok(adu) = tcp::parse(bytes) =>
            {
                Ok(adu)
            }
            Self::Hex(bytes)
                if settings.is_text()
                    && let Ok(adu) = ascii::parse(bytes) =>
            {
                Ok(adu)
            }
            Self::Hex(bytes) if settings.is_text() => {
                let digits: String = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
                Self::Ascii(format!(":{digits}")).request(settings)
            }
            Self::Hex(bytes) => with_checksum(bytes, 2, rtu::parse(bytes)),
        }
    }
}

/// `checked` is what `bytes` are if they end in a checksum of `size` bytes.
fn with_checksum(
    bytes: &[u8],
    size: usize,
    checked: Result<Adu, FrameError>,
) -> Result<Adu, String> {
    let [id, rest @ ..] = bytes else { return Err("there are no bytes".to_owned()) };
    match (Length::of(rest, Direction::Request), checked) {
        // The last bytes of a bare request can be a right checksum by chance.
        (Length::Exactly(length), _) if length == rest.len() => {}
        (_, Ok(adu)) => return Ok(adu),
        (Length::Exactly(length), Err(error)) if length + size == rest.len() => {
            return Err(format!(
                "{error}; leave the checksum out to have it added, or use --verbatim"
            ));
        }
        _ => {}
    }
    let pdu = Pdu::from_slice(rest).map_err(|error| format!("this is no request: {error}"))?;
    Ok(Adu { transaction: 0, id: *id, pdu })
}

/// Reads one whole frame of the link's kind.
pub fn parse_frame(bytes: &[u8], settings: &Settings) -> Result<Adu, FrameError> {
    match settings.medium {
        Medium::Tcp => tcp::parse(bytes),
        _ if settings.is_text() => ascii::parse(bytes),
        _ => rtu::parse(bytes),
    }
}
