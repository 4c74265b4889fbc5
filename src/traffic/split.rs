//! Finds the frames of both directions in a serial stream, by lengths and checksums alone.

use std::collections::VecDeque;

use fieldhand_wire::{
    Adu, Direction, FrameError, Framing, Hex, Length, Scan, adam, ascii, rtu, tcp,
};

use super::hex::parse_hex;
use super::typed::parse_adam;
use super::{Conversation, Damage, Heard, Origin, RTU};
use crate::text::counted;

/// Noise is reported in pieces of at most this length.
const MAX_JUNK: usize = 520;

#[derive(Default)]
pub struct Splitter {
    bytes: Vec<u8>,
    /// No frame starts before this.
    searched: usize,
    /// The length and the origin of each piece of `bytes`, and whether noise ends with it.
    pieces: VecDeque<(usize, Origin, bool)>,
}

/// How long to wait for a frame that is not whole.
#[derive(Clone, Copy, PartialEq)]
enum Wait {
    Always,
    /// Not if that holds back a frame which ends where the bytes do.
    UnlessHiding,
    Never,
}

#[allow(clippy::large_enum_variant, reason = "it lives for one call")]
enum Found {
    Frame(Framing, Adu, usize),
    Incomplete,
    Nothing,
}

impl Splitter {
    /// Takes bytes from a line, in whatever pieces they come.
    pub fn push(&mut self, bytes: &[u8], origin: Origin) {
        self.bytes.extend_from_slice(bytes);
        self.pieces.push_back((bytes.len(), origin, false));
    }

    /// Takes a line of a log, which is mostly one frame.
    pub fn push_line(&mut self, bytes: &[u8], origin: Origin) {
        self.bytes.extend_from_slice(bytes);
        self.pieces.push_back((bytes.len(), origin, true));
    }

    pub fn next(&mut self, conversation: &Conversation) -> Option<Heard> {
        self.advance(conversation, Wait::Always)
    }

    /// After a pause, which may as well lie within a frame.
    pub fn next_after_pause(&mut self, conversation: &Conversation) -> Option<Heard> {
        self.advance(conversation, Wait::UnlessHiding)
    }

    /// When no more bytes will come.
    pub fn next_at_end(&mut self, conversation: &Conversation) -> Option<Heard> {
        self.advance(conversation, Wait::Never)
    }

    fn advance(&mut self, conversation: &Conversation, wait: Wait) -> Option<Heard> {
        let line = self.pieces.front().filter(|(.., is_line)| *is_line).map(|(length, ..)| *length);
        if let Some((length, (framing, adu))) =
            line.and_then(|length| Some((length, whole_line(&self.bytes[..length])?)))
        {
            return Some(self.take(length, framing, Ok(adu)));
        }
        let limit = line.unwrap_or(usize::MAX).min(MAX_JUNK);
        while self.searched < self.bytes.len().min(limit) {
            let rest = &self.bytes[self.searched..];
            let is_patient = match wait {
                Wait::UnlessHiding => !hides_frame(rest, conversation),
                _ => wait == Wait::Always,
            };
            match find(rest, conversation, is_patient, line.is_some()) {
                Found::Frame(framing, adu, length) if self.searched == 0 => {
                    return Some(self.take(length, framing, Ok(adu)));
                }
                Found::Frame(..) => return Some(self.take_junk()),
                Found::Incomplete => return None,
                Found::Nothing => self.searched += 1,
            }
        }
        let is_over = self.searched >= limit || wait == Wait::Never;
        (is_over && self.searched > 0).then(|| self.take_junk())
    }

    fn take_junk(&mut self) -> Heard {
        let junk = &self.bytes[..self.searched];
        // A frame of a function that we do not know ends where its CRC fits.
        let is_odd =
            junk.len() > 3 && Length::of(&junk[1..], Direction::Request) == Length::Unknown;
        let odd = (4..=junk.len())
            .filter(|_| is_odd)
            .find_map(|end| Some((end, rtu::parse(&junk[..end]).ok()?)));
        match odd.or_else(|| Some((junk.len(), rtu::parse(junk).ok()?))) {
            Some((length, adu)) => self.take(length, RTU, Ok(adu)),
            None => {
                let (framing, damage) = diagnose(junk);
                self.take(junk.len(), framing, Err(damage))
            }
        }
    }

    fn take(&mut self, length: usize, framing: Framing, content: Result<Adu, Damage>) -> Heard {
        let origin = self.pieces.front().map(|(_, origin, _)| origin.clone()).unwrap_or_default();
        let mut left = length;
        while let Some((piece, origin, _)) = self.pieces.front_mut().filter(|_| left > 0) {
            let taken = left.min(*piece);
            (*piece, left) = (*piece - taken, left - taken);
            // What follows a frame on its line may be the reply.
            origin.hint = origin.hint.filter(|_| content.is_err());
            if *piece == 0 {
                self.pieces.pop_front();
            }
        }
        self.searched = 0;
        Heard { bytes: self.bytes.drain(..length).collect(), framing, content, origin }
    }
}

fn has_its_length(pdu: &[u8]) -> bool {
    [Direction::Request, Direction::Reply]
        .into_iter()
        .any(|way| Length::of(pdu, way) == Length::Exactly(pdu.len()))
}

/// The frame that a line of a log is, if it is just one.
fn whole_line(bytes: &[u8]) -> Option<(Framing, Adu)> {
    match (rtu::parse(bytes), tcp::parse(bytes), adam::scan(bytes)) {
        (Ok(adu), ..) if has_its_length(&adu.pdu) => Some((RTU, adu)),
        // Many RTU requests, which have 8 bytes, would pass for a header and a function.
        (_, Ok(adu), _) if bytes.len() > 8 || has_its_length(&adu.pdu) => Some((Framing::Tcp, adu)),
        (.., Scan::Frame(adu, length)) if length == bytes.len() && ascii::parse(bytes).is_err() => {
            Some((Framing::Adam, adu))
        }
        _ => None,
    }
}

fn hides_frame(bytes: &[u8], conversation: &Conversation) -> bool {
    (0..bytes.len()).any(|start| {
        matches!(find(&bytes[start..], conversation, false, false), Found::Frame(.., length) if start + length == bytes.len())
    })
}

/// A frame followed by a zero passes the CRC at both lengths, so the likelier direction goes first.
fn find(bytes: &[u8], conversation: &Conversation, is_patient: bool, may_be_tcp: bool) -> Found {
    let ways = match conversation.expects_reply(bytes) {
        true => [Direction::Reply, Direction::Request],
        false => [Direction::Request, Direction::Reply],
    };
    let is_adam = |adu: &Adu| match adam::starts_command(adu.pdu[0]) {
        true => parse_adam(&adu.pdu).is_ok(),
        false => conversation.has_heard_adam(),
    };
    let text = [(Framing::Ascii, ascii::scan(bytes)), (Framing::Adam, adam::scan(bytes))];
    let binary = ways.into_iter().map(|way| (RTU, rtu::scan(bytes, way)));
    let network = may_be_tcp.then(|| (Framing::Tcp, tcp::scan(bytes)));
    for (framing, scan) in text.into_iter().chain(binary).chain(network) {
        match scan {
            Scan::Frame(adu, _) if framing == Framing::Adam && !is_adam(&adu) => {}
            Scan::Frame(adu, _) if framing == Framing::Tcp && !has_its_length(&adu.pdu) => {}
            Scan::Frame(adu, length) => return Found::Frame(framing, adu, length),
            Scan::Incomplete if is_patient => return Found::Incomplete,
            _ => {}
        }
    }
    Found::Nothing
}

/// What is wrong with bytes that are no frame.
fn diagnose(bytes: &[u8]) -> (Framing, Damage) {
    let damage = |why: String, body: &[u8]| Damage { why, body: body.to_vec() };
    if let ([b':', digits @ ..], Err(error), true) =
        (bytes, ascii::parse(bytes), bytes.trim_ascii_end().iter().all(u8::is_ascii_graphic))
    {
        let body = parse_hex(&String::from_utf8_lossy(digits)).unwrap_or_default();
        return (Framing::Ascii, damage(error.to_string(), &body[..body.len().saturating_sub(1)]));
    }
    let pdu = bytes.get(1..).unwrap_or_default();
    let lengths = [Direction::Request, Direction::Reply].map(|way| match Length::of(pdu, way) {
        Length::Exactly(length) if pdu[0] != 0xFF => Some(length),
        _ => None,
    });
    let body = &bytes[..bytes.len().saturating_sub(2)];
    let why = match (rtu::parse(bytes), tcp::parse(bytes)) {
        (Err(error @ FrameError::Crc { received, computed }), _)
            if lengths.contains(&pdu.len().checked_sub(2)) =>
        {
            let is_swapped = received == [computed[1], computed[0]];
            return (
                RTU,
                damage(
                    format!("{error}{}", if is_swapped { ": its bytes are swapped" } else { "" }),
                    body,
                ),
            );
        }
        _ if bytes.len() > 2 && lengths.contains(&Some(pdu.len())) => {
            return (
                RTU,
                damage(format!("it has no CRC, which would be {}", Hex(&rtu::crc(bytes))), bytes),
            );
        }
        (_, Err(error @ FrameError::LengthMismatch { .. })) if bytes.len() > 8 => {
            return (Framing::Tcp, damage(error.to_string(), &bytes[6..]));
        }
        (Err(error @ FrameError::Crc { .. }), _)
            if let Some(length) = lengths[1].or(lengths[0]) =>
        {
            let length = length + rtu::OVERHEAD;
            format!(
                "it has {} bytes where its start calls for {length}; as it stands, {error}",
                bytes.len()
            )
        }
        _ => {
            return (
                RTU,
                damage(format!("{}, in no frame", counted(bytes.len(), "stray byte")), &[]),
            );
        }
    };
    (RTU, damage(why, body))
}
