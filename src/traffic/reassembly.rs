//! Puts TCP segments back in order, and cuts Modbus frames out of them.

use std::collections::HashMap;
use std::net::SocketAddr;

use fieldhand_wire::{Direction, Framing, Length, Scan, tcp};
use jiff::Timestamp;

use super::{Damage, Heard, Origin};
use crate::model::Time;

const MODBUS_PORT: u16 = 502;
/// Beyond this, the connections that have been idle longest are forgotten.
const MAX_CONNECTIONS: usize = 2048;
/// So many bytes may wait for a segment that is missing, before that is given up.
const MAX_AHEAD: usize = 4096;

pub struct Segment<'a> {
    pub time: Option<Timestamp>,
    pub from: SocketAddr,
    pub to: SocketAddr,
    pub sequence: u32,
    pub acknowledged: Option<u32>,
    pub is_start: bool,
    pub payload: &'a [u8],
}

#[derive(Default)]
struct Stream {
    next: Option<u32>,
    bytes: Vec<u8>,
    /// Segments that came before their turn.
    ahead: Vec<(u32, Vec<u8>)>,
}

struct Connection {
    number: u64,
    last_used: u64,
    /// From the client, and from the server.
    streams: [Stream; 2],
}

/// The connections that carry Modbus, by client and server.
#[derive(Default)]
pub struct Connections {
    known: HashMap<(SocketAddr, SocketAddr), Connection>,
    segments: u64,
}

/// How far `sequence` lies after `next`, in numbers that wrap.
fn distance(sequence: u32, next: u32) -> i64 {
    sequence.wrapping_sub(next).cast_signed().into()
}

impl Stream {
    fn add(&mut self, sequence: u32, payload: &[u8]) {
        self.next.get_or_insert(sequence);
        self.ahead.push((sequence, payload.to_vec()));
        self.join();
        if self.ahead.iter().map(|(_, bytes)| bytes.len()).sum::<usize>() > MAX_AHEAD {
            self.skip_gap();
        }
    }

    fn join(&mut self) {
        while let Some(next) = self.next
            && let Some(place) =
                self.ahead.iter().position(|(start, _)| distance(*start, next) <= 0)
        {
            let (start, bytes) = self.ahead.swap_remove(place);
            let new =
                bytes.get(distance(start, next).unsigned_abs() as usize..).unwrap_or_default();
            self.bytes.extend_from_slice(new);
            self.next = Some(next.wrapping_add(new.len() as u32));
        }
    }

    /// Goes on after bytes that the capture lacks. A frame that they broke must not be filled up.
    fn skip_gap(&mut self) {
        let next = self.next.unwrap_or_default();
        self.next =
            self.ahead.iter().map(|(start, _)| *start).min_by_key(|start| distance(*start, next));
        self.bytes.clear();
        self.join();
    }

    fn frames(&mut self, origin: &Origin, heard: &mut Vec<Heard>) {
        loop {
            let (content, length) = match tcp::scan(&self.bytes) {
                Scan::Frame(adu, length) => (Ok(adu), length),
                Scan::Incomplete => return,
                Scan::Invalid(error) => {
                    let next =
                        (1..self.bytes.len()).find(|start| way_of(&self.bytes[*start..]).is_some());
                    (
                        Err(Damage { why: error.to_string(), body: Vec::new() }),
                        next.unwrap_or(self.bytes.len()),
                    )
                }
            };
            let bytes = self.bytes.drain(..length).collect();
            heard.push(Heard { bytes, framing: Framing::Tcp, content, origin: origin.clone() });
        }
    }
}

/// The way that the frame at the start of `bytes` goes, if there is one of a known function.
fn way_of(bytes: &[u8]) -> Option<Direction> {
    let Scan::Frame(adu, _) = tcp::scan(bytes) else { return None };
    let fits = |way: &Direction| Length::of(&adu.pdu, *way) == Length::Exactly(adu.pdu.len());
    [Direction::Request, Direction::Reply].into_iter().find(fits)
}

impl Connections {
    /// The server, and the frames that `segment` completes. Modbus on any port is told by its shape.
    pub fn take(&mut self, segment: &Segment) -> Option<(SocketAddr, Vec<Heard>)> {
        let Segment { from, to, payload, .. } = *segment;
        self.segments += 1;
        let direction = match (from.port(), to.port()) {
            _ if self.known.contains_key(&(from, to)) => Direction::Request,
            _ if self.known.contains_key(&(to, from)) => Direction::Reply,
            (_, MODBUS_PORT) => Direction::Request,
            (MODBUS_PORT, _) => Direction::Reply,
            _ => way_of(payload)?,
        };
        let is_request = direction == Direction::Request;
        let (client, server) = if is_request { (from, to) } else { (to, from) };
        if self.known.len() >= MAX_CONNECTIONS {
            let mut ages: Vec<u64> = self.known.values().map(|known| known.last_used).collect();
            let median = *ages.select_nth_unstable(MAX_CONNECTIONS / 2).1;
            self.known.retain(|_, known| known.last_used >= median);
        }
        let fresh = Connection { number: self.segments, last_used: 0, streams: Default::default() };
        if segment.is_start && is_request {
            self.known.remove(&(client, server));
        }
        let connection = self.known.entry((client, server)).or_insert(fresh);
        connection.last_used = self.segments;
        let origin = |hint| Origin {
            hint: Some(hint),
            connection: connection.number,
            ..segment.time.map(|time| Origin::at(Time(time))).unwrap_or_default()
        };
        let (request, reply) = (origin(Direction::Request), origin(Direction::Reply));
        let [requests, replies] = &mut connection.streams;
        let ((own, origin), (other, other_origin)) = match is_request {
            true => ((requests, request), (replies, reply)),
            false => ((replies, reply), (requests, request)),
        };
        let mut heard = Vec::new();
        // What the other end has acknowledged will not be sent again.
        if segment.acknowledged.zip(other.next).is_some_and(|(seen, next)| distance(seen, next) > 0)
            && !other.ahead.is_empty()
        {
            other.skip_gap();
            other.frames(&other_origin, &mut heard);
        }
        let sequence = segment.sequence.wrapping_add(segment.is_start.into());
        if segment.is_start {
            own.next = Some(sequence);
        }
        if !payload.is_empty() {
            own.add(sequence, payload);
            own.frames(&origin, &mut heard);
        }
        Some((server, heard))
    }
}
