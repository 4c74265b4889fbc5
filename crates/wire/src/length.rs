use crate::function::*;
use crate::{MAX_PDU, Table};

/// Which way a frame travels.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    /// From the master.
    Request,
    /// From a device.
    Reply,
}

/// What the first bytes of a PDU say about its length.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Length {
    /// The PDU is this long.
    Exactly(usize),
    /// More bytes will tell.
    NeedMore,
    /// The function is unknown, or its counts are impossible.
    Unknown,
}

impl Length {
    /// The length of the PDU that `start` begins. Bytes beyond the PDU do no harm.
    pub fn of(start: &[u8], direction: Direction) -> Self {
        let length = match direction {
            Direction::Request => request(start),
            Direction::Reply => reply(start),
        };
        match length {
            Some(Self::Exactly(length)) if length > MAX_PDU => Self::Unknown,
            Some(length) => length,
            None => Self::NeedMore,
        }
    }
}

/// `None` where a byte that decides has not come yet.
fn request(pdu: &[u8]) -> Option<Length> {
    let counted = |table: Table, at: usize| {
        let count = u16::from_be_bytes([*pdu.get(at)?, *pdu.get(at + 1)?]);
        let bytes = usize::from(*pdu.get(at + 2)?);
        Some(possible(bytes == table.byte_count(count), at + 3 + bytes))
    };
    Some(match *pdu.first()? {
        READ_COILS..=WRITE_REGISTER | DIAGNOSTICS => Length::Exactly(5),
        WRITE_COILS => counted(Table::Coil, 3)?,
        WRITE_REGISTERS => counted(Table::Holding, 3)?,
        REPORT_SERVER_ID => Length::Exactly(1),
        MASK_WRITE => Length::Exactly(7),
        READ_WRITE => counted(Table::Holding, 7)?,
        ENCAPSULATED => possible(*pdu.get(1)? == DEVICE_IDENTIFICATION, 4),
        _ => Length::Unknown,
    })
}

fn reply(pdu: &[u8]) -> Option<Length> {
    let counted = |unit: usize| {
        let bytes = usize::from(*pdu.get(1)?);
        Some(possible(bytes > 0 && bytes.is_multiple_of(unit), 2 + bytes))
    };
    Some(match *pdu.first()? {
        READ_COILS | READ_DISCRETE_INPUTS | REPORT_SERVER_ID => counted(1)?,
        READ_HOLDING_REGISTERS | READ_INPUT_REGISTERS | READ_WRITE => counted(2)?,
        WRITE_COIL | WRITE_REGISTER | DIAGNOSTICS | WRITE_COILS | WRITE_REGISTERS => {
            Length::Exactly(5)
        }
        MASK_WRITE => Length::Exactly(7),
        ENCAPSULATED if *pdu.get(1)? == DEVICE_IDENTIFICATION => identification(pdu)?,
        EXCEPTION_BIT.. => Length::Exactly(2),
        _ => Length::Unknown,
    })
}

fn identification(pdu: &[u8]) -> Option<Length> {
    let mut length = 7;
    for _ in 0..*pdu.get(6)? {
        if length + 2 > MAX_PDU {
            return Some(Length::Unknown);
        }
        length += 2 + usize::from(*pdu.get(length + 1)?);
    }
    Some(Length::Exactly(length))
}

fn possible(is_possible: bool, length: usize) -> Length {
    if is_possible { Length::Exactly(length) } else { Length::Unknown }
}
