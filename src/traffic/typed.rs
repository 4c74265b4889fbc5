//! A request that a user has typed, with or without its checksum.

use fieldhand_bus::{Medium, Settings};
use fieldhand_wire::{
    Adu, Direction, FrameError, Length, Pdu, Protocol, Scan, adam, ascii, rtu, tcp,
};

use super::hex::{parse_hex, without_ending};

use super::TypingError;

pub enum Typed {
    Hex(Vec<u8>),
    /// A line of Modbus ASCII, without its ending.
    Ascii(String),
    /// An ADAM command, without its CR.
    Adam(String),
}

impl Typed {
    pub fn parse(text: &str) -> Result<Self, TypingError> {
        match without_ending(text) {
            line if line.starts_with(':') => Ok(Self::Ascii(line.split_whitespace().collect())),
            // `$01 $03` is hex as Pascal writes it.
            line if line.starts_with(['#', '$', '%']) && line.matches('$').count() < 2 => {
                Ok(Self::Adam(line.to_owned()))
            }
            _ => parse_hex(text).map(Self::Hex),
        }
    }

    /// The protocol, where the spelling tells it.
    pub fn protocol(&self) -> Option<Protocol> {
        match self {
            Self::Hex(_) => None,
            Self::Ascii(_) => Some(Protocol::Ascii),
            Self::Adam(_) => Some(Protocol::Adam),
        }
    }

    /// Whether it is an ADAM command that ends in its checksum.
    pub fn has_adam_checksum(&self) -> bool {
        matches!(self, Self::Adam(line) if parse_adam(line.as_bytes()).is_ok_and(|(_, has_checksum)| has_checksum))
    }

    pub fn verbatim(&self) -> Vec<u8> {
        match self {
            Self::Hex(bytes) => bytes.clone(),
            Self::Ascii(line) => format!("{line}\r\n").into_bytes(),
            Self::Adam(line) => format!("{line}\r").into_bytes(),
        }
    }

    /// The id and the PDU.
    pub fn request(&self, settings: &Settings) -> Result<Adu, TypingError> {
        match self {
            Self::Adam(line) => parse_adam(line.as_bytes()).map(|(adu, _)| adu),
            Self::Hex(_) if settings.is_adam() => Err(TypingError::HexForAdam),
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
) -> Result<Adu, TypingError> {
    let [id, rest @ ..] = bytes else { return Err(TypingError::Empty) };
    match (Length::of(rest, Direction::Request), checked) {
        // The last bytes of a bare request can be a right checksum by chance.
        (Length::Exactly(length), _) if length == rest.len() => {}
        (_, Ok(adu)) => return Ok(adu),
        (Length::Exactly(length), Err(error)) if length + size == rest.len() => {
            return Err(TypingError::Checksum(error));
        }
        _ => {}
    }
    let pdu = Pdu::from_slice(rest).map_err(TypingError::NoRequest)?;
    Ok(Adu { transaction: 0, id: *id, pdu })
}

/// Reads one whole frame of the link's kind.
pub fn parse_frame(bytes: &[u8], settings: &Settings) -> Result<Adu, FrameError> {
    match settings.medium {
        Medium::Tcp => tcp::parse(bytes),
        _ if settings.is_adam() => match adam::scan(bytes) {
            Scan::Frame(adu, _) if settings.checksum => Ok(Adu {
                pdu: Pdu::from_slice(adam::without_checksum(&adu.pdu)?)
                    .unwrap_or_else(|_| adu.pdu.clone()),
                ..adu
            }),
            Scan::Frame(adu, _) => Ok(adu),
            Scan::Incomplete => {
                Err(FrameError::TooShort { length: bytes.len(), needed: bytes.len() + 1 })
            }
            Scan::Invalid(error) => Err(error),
        },
        _ if settings.is_text() => ascii::parse(bytes),
        _ => rtu::parse(bytes),
    }
}

/// An ADAM command without its checksum, and whether it had one.
pub fn parse_adam(line: &[u8]) -> Result<(Adu, bool), TypingError> {
    let checked = adam::without_checksum(line);
    let whole = adam::Request::parse(line);
    let is_known = |request: &adam::Request| !matches!(request.command, adam::Command::Other(_));
    // A wide mask can end in its narrow self's checksum by chance, and is then taken whole.
    let (request, has_checksum) =
        match (whole.clone().filter(is_known), checked.map(adam::Request::parse), whole) {
            (Some(request), ..) => (request, false),
            (_, Ok(Some(request)), _) => (request, true),
            (.., Some(request)) => (request, false),
            (_, Err(error), _)
                if adam::Request::parse(&line[..line.len().saturating_sub(2)]).is_some() =>
            {
                return Err(TypingError::Checksum(error));
            }
            _ => return Err(TypingError::NoAdamCommand),
        };
    Ok((Adu { transaction: 0, id: request.id, pdu: request.encode() }, has_checksum))
}
