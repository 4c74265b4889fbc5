//! Tells requests from replies on one line or to one server, and pairs them.

use std::collections::{BTreeMap, BTreeSet};

use fieldhand_bus::show_frame;
use fieldhand_wire::function::EXCEPTION_BIT;
use fieldhand_wire::{
    Adu, Direction, Framing, Length, Pdu, Protocol, Reply, ReplyShape, Request, adam, rtu,
};

use super::explain::{Explainer, Explanation};
use super::typed::parse_adam;
use super::{Heard, RTU};
use crate::model::Cause;

/// Requests that wait for their replies. Beyond this the oldest is given up.
const MAX_WAITING: usize = 1024;

/// The connection, the transaction and the id. On a serial line each id has one request out.
type Slot = (u64, u16, u8);

struct Waiting {
    number: u64,
    pdu: Pdu,
    shape: ReplyShape,
    /// An earlier, different request of the same shape had no reply, so a reply could be that one's.
    has_rival: bool,
}

pub struct Conversation {
    explainer: Explainer,
    waiting: BTreeMap<Slot, Waiting>,
    /// Ids that left their last request unanswered.
    silent: BTreeSet<u8>,
    /// The id of the last ADAM command, since not every reply names it, and whether it had a checksum.
    adam: Option<(u8, bool)>,
    /// The log is a device's, so that what it sent are replies.
    are_hints_reversed: bool,
}

pub struct Turn {
    pub explanation: Explanation,
    /// The number of the request that it answers.
    pub answers: Option<u64>,
    /// The number of an earlier request that has turned out to have no reply.
    pub supersedes: Option<u64>,
    pub caution: Option<&'static str>,
}

impl Waiting {
    fn is_answered_by(&self, pdu: &[u8]) -> bool {
        self.shape.fits(pdu) || self.shape.exception(pdu).is_some()
    }
}

impl Conversation {
    pub fn new(explainer: Explainer) -> Self {
        Self {
            explainer,
            waiting: BTreeMap::new(),
            silent: BTreeSet::new(),
            adam: None,
            are_hints_reversed: false,
        }
    }

    pub fn has_heard_adam(&self) -> bool {
        self.adam.is_some()
    }

    /// Whether `bytes` start like the RTU reply to a request that is out, and not like its repetition.
    pub fn expects_reply(&self, bytes: &[u8]) -> bool {
        let Some((id, pdu)) = bytes.split_first() else { return false };
        self.waiting.get(&(0, 0, *id)).is_some_and(|waiting| {
            let is_repeated = rtu::encode(*id, &waiting.pdu).iter().zip(bytes).all(|(a, b)| a == b);
            waiting.shape.length_of(pdu).is_some() && !is_repeated
        })
    }

    /// `number` is the frame's place in the traffic.
    pub fn take(&mut self, heard: &Heard, number: u64) -> Turn {
        let frame =
            show_frame(&heard.bytes, matches!(heard.framing, Framing::Ascii | Framing::Adam));
        let turn =
            |explanation| Turn { explanation, answers: None, supersedes: None, caution: None };
        let adu = match &heard.content {
            Ok(adu) => adu,
            Err(damage) => return turn(self.damaged(heard, frame, &damage.body, &damage.why)),
        };
        let (protocol, adu, direction) = match heard.framing {
            Framing::Adam => match self.adam_line(adu) {
                Ok((adu, direction)) => (Protocol::Adam, adu, direction),
                Err((direction, why)) => return turn(Explanation::invalid(direction, frame, why)),
            },
            _ => (Protocol::Rtu, adu.clone(), self.direction(adu, heard)),
        };
        let slot = (heard.origin.connection, adu.transaction, adu.id);
        if direction == Direction::Request {
            let supersedes = self.note_request(slot, &adu, number, heard.framing);
            return Turn { supersedes, ..turn(self.explainer.request(protocol, frame, &adu)) };
        }
        let fits =
            |waiting: &Waiting| protocol == Protocol::Adam || waiting.is_answered_by(&adu.pdu);
        let request =
            self.waiting.get(&slot).is_some_and(fits).then(|| self.waiting.remove(&slot)).flatten();
        self.silent.remove(&adu.id);
        let has_rival = request.as_ref().is_some_and(|request| request.has_rival);
        let asked = request.as_ref().map(|request| &request.pdu);
        Turn {
            answers: request.as_ref().map(|request| request.number),
            caution: has_rival.then_some(
                "it may be the late reply to the request before, so its values are not named",
            ),
            ..turn(self.explainer.reply(protocol, frame, &adu, asked.filter(|_| !has_rival)))
        }
    }

    fn note_request(
        &mut self,
        slot: Slot,
        adu: &Adu,
        number: u64,
        framing: Framing,
    ) -> Option<u64> {
        let shape = ReplyShape::of(&adu.pdu);
        let old = self.waiting.remove(&slot);
        let has_rival = matches!(framing, RTU | Framing::Ascii)
            && old.as_ref().is_some_and(|old| old.shape == shape && old.pdu != adu.pdu);
        if old.is_some() {
            self.silent.insert(adu.id);
        }
        if self.waiting.len() >= MAX_WAITING {
            self.waiting.retain(|_, waiting| waiting.number + MAX_WAITING as u64 / 2 > number);
        }
        self.waiting.insert(slot, Waiting { number, pdu: adu.pdu.clone(), shape, has_rival });
        old.map(|old| old.number)
    }

    fn hint(&self, heard: &Heard) -> Option<Direction> {
        heard.origin.hint.map(|hint| way((hint == Direction::Request) != self.are_hints_reversed))
    }

    fn direction(&mut self, adu: &Adu, heard: &Heard) -> Direction {
        let has_length = |way| matches!(Length::of(&adu.pdu, way), Length::Exactly(length) if length == adu.pdu.len());
        let (is_request, is_reply) =
            match (has_length(Direction::Request), has_length(Direction::Reply)) {
                (true, true) => (Request::parse(&adu.pdu).is_ok(), Reply::parse(&adu.pdu).is_ok()),
                lengths => lengths,
            };
        if is_request != is_reply {
            if let Some(hint) = heard.origin.hint {
                self.are_hints_reversed = hint != way(is_request);
            }
            return way(is_request);
        }
        // The reply to a single write is a copy of it, and so is a retry. A dead device gets retries.
        let waiting = self.waiting.get(&(heard.origin.connection, adu.transaction, adu.id));
        let is_answer = waiting.is_some_and(|waiting| {
            let is_retry = waiting.pdu == adu.pdu
                && (self.silent.contains(&adu.id) || waiting.shape.length().is_none());
            waiting.is_answered_by(&adu.pdu) && !is_retry
        });
        self.hint(heard).unwrap_or(way(!is_answer))
    }

    /// The line without its checksum, with the id that it concerns.
    fn adam_line(&mut self, line: &Adu) -> Result<(Adu, Direction), (Direction, Cause)> {
        if adam::starts_command(line.pdu[0]) {
            let (adu, has_checksum) =
                parse_adam(&line.pdu).map_err(|why| (Direction::Request, Cause::text(why)))?;
            self.adam = Some((adu.id, has_checksum));
            return Ok((adu, Direction::Request));
        }
        let (asked, has_checksum) = self.adam.unwrap_or((line.id, false));
        let text = match has_checksum {
            true => adam::without_checksum(&line.pdu)
                .map_err(|error| (Direction::Reply, Cause::text(error)))?,
            false => &line.pdu,
        };
        let id = if self.waiting.contains_key(&(0, 0, line.id)) && text[0] != b'>' {
            line.id
        } else {
            asked
        };
        let pdu = Pdu::from_slice(text).unwrap_or_else(|_| line.pdu.clone());
        Ok((Adu { transaction: 0, id, pdu }, Direction::Reply))
    }

    fn damaged(&mut self, heard: &Heard, frame: String, body: &[u8], why: &str) -> Explanation {
        let pdu = body.get(1..).unwrap_or_default();
        let fits = |way| Length::of(pdu, way) == Length::Exactly(pdu.len());
        let direction = match (fits(Direction::Request), fits(Direction::Reply)) {
            (true, false) => Direction::Request,
            (false, true) => Direction::Reply,
            _ => self.hint(heard).unwrap_or(way(self.waiting.is_empty())),
        };
        if let Some(id) = body.first().filter(|_| direction == Direction::Request) {
            // The device may have understood it, and its reply must not be credited to an older one.
            self.waiting.remove(&(0, 0, *id));
        }
        let id = body.first().copied();
        let function = pdu.first().map(|code| code & !EXCEPTION_BIT);
        Explanation { id, function, ..Explanation::invalid(direction, frame, why) }
    }
}

fn way(is_request: bool) -> Direction {
    if is_request { Direction::Request } else { Direction::Reply }
}
