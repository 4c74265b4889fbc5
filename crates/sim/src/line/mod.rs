//! The devices' end of a line: finds requests, and times the replies.

mod ask;
mod distort;
mod fault;
mod repeats;
mod watch;

use std::collections::{BTreeMap, VecDeque};
use std::net::SocketAddr;
use std::time::{Duration, Instant};

use fieldhand_wire::{Adu, Event, Framer, Framing, LineSettings, Pdu};

use crate::Rack;
use ask::Answer;
use distort::Burst;
use fault::Strikes;
pub use fault::{Fault, FaultKind};
use repeats::ObeyedWrites;
pub use watch::Exchange;

type Backlog = VecDeque<(Framing, Adu, Strikes)>;

/// The pause that ends a frame of unknown length. USB adapters hold bytes back for up to 35 ms.
const QUIET: Duration = Duration::from_millis(40);
/// After this, what has come of a frame is dropped (serial line guide V1.02, 2.5.2.1).
const STALE: Duration = Duration::from_secs(1);
/// Paced bytes are handed over in chunks of about this length, as a UART's buffer would.
const CHUNK: Duration = Duration::from_millis(4);
/// Replies that wait for their time. A master that floods the line loses the rest.
const MAX_WAITING: usize = 4096;

/// How a [`Line`] behaves.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct LineOptions {
    /// It carries Modbus TCP rather than serial frames.
    pub is_modbus_tcp: bool,
    /// Those travel in datagrams. [`Line::hear`] then takes one, and [`Line::speak`] gives one.
    pub is_udp: bool,
    /// It runs at the speed of the wire, and devices do not understand a master at another speed.
    pub is_paced: bool,
    /// The port of each device that it leads to.
    pub port: usize,
    /// How long a device thinks before it replies.
    pub latency: Duration,
    /// What goes wrong, unless the rack [says otherwise](Rack::set_fault).
    pub faults: Vec<Fault>,
    /// Fixes which exchanges the faults strike.
    pub seed: u64,
    /// Who is at its other end, on a network.
    pub client: Option<SocketAddr>,
}

/// One line, one TCP connection or one UDP client's way to the devices of a [`Rack`].
#[derive(Debug)]
pub struct Line {
    pub(crate) rack: Rack,
    pub(crate) options: LineOptions,
    framers: Vec<(Framing, Framer)>,
    random: fastrand::Rng,
    /// The speed at which the master last sent, where that can be known.
    master_baud: Option<u32>,
    /// When the first of the bytes that are not yet a frame came.
    frame_start: Option<Instant>,
    last_heard: Option<Instant>,
    quiet_at: Option<Instant>,
    /// What is to be sent, by time and then in order.
    waiting: BTreeMap<(Instant, u64), Vec<u8>>,
    sequence: u64,
    /// The places in `waiting` of late replies that take the newest transaction id.
    restamped: Vec<(Instant, u64)>,
    /// The requests that have queued up in a stall, and when the next of them goes on.
    stalled: Option<(Backlog, Instant)>,
    is_closing: bool,
    notes: watch::Notes,
    obeyed: ObeyedWrites,
}

impl Line {
    /// A line on which nothing has been said.
    pub fn new(rack: Rack, options: LineOptions) -> Self {
        let framings: &[Framing] = if options.is_modbus_tcp {
            &[Framing::Tcp]
        } else {
            &[Framing::RtuRequests, Framing::Ascii, Framing::Adam]
        };
        Self {
            rack,
            framers: framings.iter().map(|framing| (*framing, Framer::new(*framing))).collect(),
            random: fastrand::Rng::with_seed(options.seed),
            options,
            master_baud: None,
            frame_start: None,
            last_heard: None,
            quiet_at: None,
            waiting: BTreeMap::new(),
            sequence: 0,
            restamped: Vec::new(),
            stalled: None,
            is_closing: false,
            notes: watch::Notes::default(),
            obeyed: ObeyedWrites::default(),
        }
    }

    /// Takes bytes from the master, and the speed that it is set to if that is known.
    pub fn hear(&mut self, bytes: &[u8], master_baud: Option<u32>, now: Instant) {
        self.settle(now);
        if self.options.is_udp
            || master_baud != self.master_baud
            || self.last_heard.is_some_and(|last| now > last + STALE)
        {
            self.framers.iter_mut().for_each(|(_, framer)| framer.clear());
        }
        self.frame_start = self.frame_start.or(Some(now));
        (self.master_baud, self.last_heard, self.quiet_at) =
            (master_baud, Some(now), Some(now + QUIET));
        for chunk in bytes.chunks(512) {
            self.note_heard(chunk);
            for (_, framer) in &mut self.framers {
                framer.push(chunk);
            }
            self.handle_events(Framer::next_event, now);
        }
    }

    /// When [`speak`](Self::speak) next has something to do.
    pub fn next_deadline(&self) -> Option<Instant> {
        let next_reply = self.waiting.keys().next().map(|(at, _)| *at);
        let next_request = self.stalled.as_ref().map(|(_, at)| *at);
        [next_reply, next_request, self.quiet_at].into_iter().flatten().min()
    }

    /// The bytes that have reached the master by `now`.
    pub fn speak(&mut self, now: Instant) -> Vec<u8> {
        self.settle(now);
        let mut bytes = Vec::new();
        while let Some(entry) = self.waiting.first_entry().filter(|entry| entry.key().0 <= now) {
            bytes.append(&mut entry.remove());
            if self.options.is_udp {
                break;
            }
        }
        bytes
    }

    /// Whether a fault wants the connection closed now. Asking clears the wish.
    pub fn take_close(&mut self) -> bool {
        self.waiting.is_empty() && std::mem::take(&mut self.is_closing)
    }

    fn settle(&mut self, now: Instant) {
        while let Some((mut queue, at)) = self.stalled.take_if(|(_, at)| *at <= now) {
            if let Some((framing, request, strikes)) = queue.pop_front() {
                self.serve_request(framing, &request, strikes, at);
                let free = self.waiting.keys().next_back().map_or(at, |(last, _)| at.max(*last));
                self.stalled = Some((queue, free));
            }
        }
        if let Some(quiet_at) = self.quiet_at.take_if(|quiet_at| *quiet_at <= now) {
            self.handle_events(Framer::next_event_after_silence, quiet_at);
            self.frame_start = None;
            self.note_pause();
        }
        if self.last_heard.is_some_and(|last| now > last + STALE) {
            self.report_unframed();
        }
    }

    fn handle_events(&mut self, next: fn(&mut Framer) -> Option<Event>, now: Instant) {
        for index in 0..self.framers.len() {
            while let Some(event) = next(&mut self.framers[index].1) {
                let Event::Frame(request) = event else { continue };
                // Such a line may as well be a part of another protocol's frame.
                if self.framers[index].0 == Framing::Adam && !ask::is_adam_command(&request.pdu) {
                    continue;
                }
                let (framing, is_drained) =
                    (self.framers[index].0, self.framers[index].1.pending().is_empty());
                self.handle_request(framing, &request, now);
                if is_drained {
                    // To the other protocols' framers, the frame was noise.
                    self.framers.iter_mut().for_each(|(_, framer)| framer.clear());
                    (self.quiet_at, self.frame_start) = (None, None);
                }
            }
        }
    }

    fn handle_request(&mut self, framing: Framing, request: &Adu, now: Instant) {
        self.note_request(framing, request);
        let faults = [&self.options.faults[..], &self.rack.faults()].concat();
        let mut strikes = Strikes::draw(&faults, &mut self.random);
        if self.options.is_udp {
            // A datagram comes whole, and there is no connection.
            strikes = strikes.without(FaultKind::Pieces).without(FaultKind::Close);
        }
        if strikes.has(FaultKind::Stall) && self.stalled.is_none() {
            self.stalled = Some((VecDeque::new(), now + strikes.stall));
        }
        match &mut self.stalled {
            Some((queue, _)) if queue.len() >= MAX_WAITING => {}
            Some((queue, _)) => queue.push_back((framing, request.clone(), strikes)),
            None => self.serve_request(framing, request, strikes, now),
        }
    }

    /// A gateway that keeps only the newest header puts it on whatever its serial side says next.
    fn restamp(&mut self, transaction: u16) {
        self.restamped.retain(|place| self.waiting.contains_key(place));
        for place in &self.restamped {
            if let Some(head) =
                self.waiting.get_mut(place).and_then(|frame| frame.first_chunk_mut())
            {
                *head = transaction.to_be_bytes();
            }
        }
    }

    /// Holds `reply` back for `delay`. Half of the time the gateway gives up on it meanwhile.
    fn hold_back(&mut self, reply: &Adu, delay: Duration, now: Instant) {
        if self.random.bool() {
            let pdu = Pdu::exception(reply.pdu.function(), 0x0B);
            let frame = distort::encode(Framing::Tcp, &Adu { pdu, ..reply.clone() });
            self.schedule(vec![(Duration::ZERO, frame)], now + delay / 3, None);
        }
        self.schedule(
            vec![(Duration::ZERO, distort::encode(Framing::Tcp, reply))],
            now + delay,
            None,
        );
        self.restamped.extend(self.waiting.keys().next_back());
    }

    fn serve_request(&mut self, framing: Framing, request: &Adu, strikes: Strikes, now: Instant) {
        let is_serial = framing != Framing::Tcp;
        self.restamp(request.transaction);
        if strikes.has(FaultKind::Echo) && is_serial {
            self.enqueue(now, distort::encode(framing, request));
        }
        self.is_closing |= strikes.has(FaultKind::Close);
        let answers = self.obeyed.answers_to(request, now).unwrap_or_else(|| {
            let answers = self.ask_devices(framing, request, (strikes, now));
            if self.options.is_udp {
                self.obeyed.note(request, &answers, now);
            }
            answers
        });
        let answers = answers.split_first().filter(|_| !strikes.has(FaultKind::Mute));
        if let Some(answers) = answers {
            self.send((framing, request), answers, strikes, now);
        }
        self.report((framing, request), answers.map(|(answer, _)| &answer.adu), strikes);
    }

    fn send(
        &mut self,
        (framing, request): (Framing, &Adu),
        (answer, rivals): (&Answer, &[Answer]),
        strikes: Strikes,
        now: Instant,
    ) {
        let is_serial = framing != Framing::Tcp;
        if strikes.has(FaultKind::Restamp) && !is_serial {
            return self.hold_back(&answer.adu, strikes.delay, now);
        }
        let mut frame =
            distort::frame(framing, &answer.adu, answer.quirks, strikes, &mut self.random);
        for rival in rivals.iter().filter(|_| is_serial) {
            // Two drivers at once, one a character behind: a zero bit wins.
            let other = distort::encode(framing, &rival.adu);
            frame.resize(frame.len().max(other.len() + 1), 0xFF);
            frame[1..].iter_mut().zip(other).for_each(|(byte, other)| *byte &= other);
        }
        if self.options.is_udp && strikes.has(FaultKind::Duplicate) {
            let delay = self.options.latency + strikes.delay + strikes.repeat_after;
            self.enqueue(now + delay, frame.clone());
        }
        let bursts = distort::surround(framing, &answer.adu, frame, strikes, &mut self.random);
        let pace = self.options.is_paced.then_some(answer.line);
        let heard = pace.map_or(now, |line| {
            let on_wire = line.wire_time(distort::encode(framing, request).len());
            now.max(self.frame_start.unwrap_or(now) + on_wire) + line.silence()
        });
        self.schedule(bursts, heard + self.options.latency + strikes.delay, pace);
    }

    fn schedule(&mut self, bursts: Vec<Burst>, mut at: Instant, pace: Option<LineSettings>) {
        if self.options.is_modbus_tcp && !self.options.is_udp {
            // A stream has one writer, so a reply waits for those before it.
            at = self.waiting.keys().next_back().map_or(at, |(last, _)| at.max(*last));
        }
        for (pause, bytes) in bursts {
            at += pause;
            let Some(line) = pace else {
                self.enqueue(at, bytes);
                continue;
            };
            for chunk in bytes.chunks(CHUNK.div_duration_f64(line.wire_time(1)).ceil() as usize) {
                at += line.wire_time(chunk.len());
                self.enqueue(at, chunk.to_vec());
            }
        }
    }

    fn enqueue(&mut self, at: Instant, bytes: Vec<u8>) {
        if self.waiting.len() < MAX_WAITING {
            self.note_sent(&bytes);
            self.sequence += 1;
            self.waiting.insert((at, self.sequence), bytes);
        }
    }
}
