//! Tells what starts at one place in the bytes from a serial line.

use fieldhand_wire::{Adu, Direction, FrameError, Length, Pdu, Protocol, Scan, adam, ascii, rtu};

use crate::{Question, Settings};

#[allow(clippy::large_enum_variant, reason = "it lives for one call")]
pub(super) enum Start {
    /// A sound frame of this length.
    Frame(Adu, usize),
    /// The start of the very reply that is awaited, of which more must come.
    Awaited,
    /// Perhaps the start of some frame, or perhaps noise.
    Possible,
    /// A whole reply of this length with the right head and a wrong checksum.
    Damaged(usize),
    Nothing,
}

/// `awaited` is the request that is out, and `owed` all whose replies may yet come.
pub(super) fn start<'a>(
    bytes: &[u8],
    settings: &Settings,
    awaited: Option<&Question>,
    owed: impl Iterator<Item = &'a Question>,
) -> Start {
    if settings.is_text() {
        let scan = if settings.protocol == Protocol::Adam {
            adam_reply(bytes, settings.checksum)
        } else {
            ascii::scan(bytes)
        };
        return match scan {
            Scan::Frame(adu, length) => Start::Frame(adu, length),
            Scan::Incomplete if awaited.is_some() => Start::Awaited,
            Scan::Incomplete => Start::Possible,
            Scan::Invalid(_) => Start::Nothing,
        };
    }
    match awaited.map(|question| reply_to(question, bytes)) {
        None | Some(Start::Nothing) => {}
        Some(start) => return start,
    }
    let mut start = match rtu::scan(bytes, Direction::Reply) {
        // Zero is what an unbiased line reads as; only a device that was asked as 0 replies as 0.
        _ if bytes.first() == Some(&0) => Start::Nothing,
        Scan::Frame(adu, length) => return Start::Frame(adu, length),
        Scan::Incomplete => Start::Possible,
        Scan::Invalid(_) => Start::Nothing,
    };
    for question in owed {
        match reply_to(question, bytes) {
            frame @ Start::Frame(..) => return frame,
            Start::Awaited | Start::Possible => start = Start::Possible,
            Start::Damaged(_) | Start::Nothing => {}
        }
    }
    start
}

/// An ADAM reply at the start of `bytes`, with its checksum checked and taken off.
pub(super) fn adam_reply(bytes: &[u8], has_checksum: bool) -> Scan {
    match adam::scan(bytes) {
        Scan::Frame(..) | Scan::Incomplete
            if let Some(&byte) = bytes.first().filter(|byte| adam::starts_command(**byte)) =>
        {
            Scan::Invalid(FrameError::NotAdam { byte, position: 0 })
        }
        Scan::Frame(adu, length) if has_checksum => match adam::without_checksum(&adu.pdu) {
            Ok(text) => Scan::Frame(
                Adu { pdu: Pdu::from_slice(text).unwrap_or_else(|_| adu.pdu.clone()), ..adu },
                length,
            ),
            Err(error) => Scan::Invalid(error),
        },
        scan => scan,
    }
}

/// Whether `bytes` start with an RTU reply to `question`, allowing for the device's quirks.
pub(super) fn reply_to(question: &Question, bytes: &[u8]) -> Start {
    let Some((_, pdu)) = bytes.split_first().filter(|(id, _)| question.is_from(**id)) else {
        return Start::Nothing;
    };
    let (length, is_fixed) = match expected_length(question, pdu) {
        None => return Start::Nothing,
        Some(Length::Exactly(length)) => {
            (length + rtu::OVERHEAD, question.shape.length().is_some())
        }
        Some(Length::NeedMore | Length::Unknown) => return Start::Possible,
    };
    match bytes.get(..length).map(|frame| checked(question, frame)) {
        None if is_fixed => Start::Awaited,
        None => Start::Possible,
        Some(Some(adu)) => Start::Frame(adu, length),
        Some(None) => Start::Damaged(length),
    }
}

pub(super) fn expected_length(question: &Question, pdu: &[u8]) -> Option<Length> {
    let shape = &question.shape;
    match pdu {
        [function, ..] if shape.exception(&[*function, 0]).is_some() => Some(Length::Exactly(2)),
        [function, 0, rest @ ..] if question.quirks.two_byte_count && question.is_read() => {
            shape.length_of(&[&[*function], &rest[..rest.len().min(1)]].concat())?;
            shape.length().map(|length| Length::Exactly(length + 1))
        }
        [function, count, ..] if question.takes_byte_count(*function, *count) => {
            Some(Length::Exactly(2 + usize::from(*count)))
        }
        _ => shape.length_of(pdu),
    }
}

/// The contents of `frame`, if its CRC is right.
pub(super) fn checked(question: &Question, frame: &[u8]) -> Option<Adu> {
    let (body @ [id, pdu @ ..], &[first, second]) = frame.split_last_chunk()? else { return None };
    let crc = rtu::crc(body);
    let is_sound = crc == [first, second] || question.quirks.swapped_crc && crc == [second, first];
    Some(Adu { transaction: 0, id: *id, pdu: Pdu::from_slice(pdu).ok().filter(|_| is_sound)? })
}

/// A reply whose length only the silence after it tells: the longest that has a right CRC.
pub(super) fn unsized_reply(question: &Question, bytes: &[u8]) -> Option<(Adu, usize)> {
    (question.is_unsized() && question.adam.is_none()).then_some(())?;
    (4..=bytes.len().min(256)).rev().find_map(|length| {
        let adu =
            checked(question, &bytes[..length]).filter(|adu| question.answer_in(adu).is_some())?;
        Some((adu, length))
    })
}
