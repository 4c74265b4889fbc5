use crate::{FrameError, Pdu};

/// The contents of a frame.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Adu {
    /// The transaction id on TCP, and 0 on a serial line.
    pub transaction: u16,
    /// The device that is asked, or that answers.
    pub id: u8,
    /// The request or the reply.
    pub pdu: Pdu,
}

impl Adu {
    /// Splits an id from the PDU behind it.
    pub(crate) fn new(transaction: u16, body: &[u8]) -> Result<Self, FrameError> {
        match body {
            [id, pdu @ ..] if !pdu.is_empty() => Pdu::from_slice(pdu)
                .map(|pdu| Self { transaction, id: *id, pdu })
                .map_err(|_| FrameError::TooLong { limit: crate::MAX_PDU + 3 }),
            _ => Err(FrameError::TooShort { length: body.len(), needed: 2 }),
        }
    }
}

/// What lies at the very start of a stream.
#[derive(Debug, Clone, PartialEq, Eq)]
#[allow(clippy::large_enum_variant, reason = "there is no allocator to box it with")]
pub enum Scan {
    /// A sound frame, and how many bytes it takes.
    Frame(Adu, usize),
    /// Perhaps a frame; more bytes will tell.
    Incomplete,
    /// No frame starts here.
    Invalid(FrameError),
}

impl Scan {
    /// The result of parsing the first `length` bytes, if so many have come.
    pub(crate) fn first(
        bytes: &[u8],
        length: usize,
        parse: fn(&[u8]) -> Result<Adu, FrameError>,
    ) -> Self {
        match bytes.get(..length).map(parse) {
            None => Self::Incomplete,
            Some(Ok(adu)) => Self::Frame(adu, length),
            Some(Err(error)) => Self::Invalid(error),
        }
    }
}
