//! Finds the reply in a Modbus TCP stream, by its transaction id.

use std::time::{Duration, Instant};

use fieldhand_wire::{Direction, Frame, FrameError, Length, Scan, tcp};

use crate::listener::{Listener, Tally, Verdict, excerpt, no_reply_within};
use crate::{Failure, FailureKind, Question, Settings};

/// How long what looks like the start of some other frame may hold up the search.
const PIECE_GAP: Duration = Duration::from_millis(250);
/// A connection whose other end has vanished looks just like a silent device.
const SILENCES_UNTIL_RECONNECT: u32 = 3;
const MAX_JUNK: usize = 256;

#[derive(Default)]
pub(crate) struct TcpListener {
    bytes: Vec<u8>,
    last_byte: Option<Instant>,
    attempt: Option<Attempt>,
    pub(crate) silences: u32,
    tally: Tally,
}

struct Attempt {
    question: Question,
    /// The transaction id and the protocol id.
    head: [u8; 4],
    deadline: Instant,
    junk: Vec<u8>,
    /// The reply has begun, and paused.
    is_in_pieces: bool,
}

impl Listener for TcpListener {
    fn begin(&mut self, question: &Question, frame: &Frame, settings: &Settings, now: Instant) {
        let head = frame.first_chunk().copied().unwrap_or_default();
        let deadline = now + settings.timeout;
        self.attempt = Some(Attempt {
            question: question.clone(),
            head,
            deadline,
            junk: Vec::new(),
            is_in_pieces: false,
        });
    }

    fn hear(&mut self, bytes: &[u8], settings: &Settings, now: Instant) -> Verdict {
        if !bytes.is_empty() {
            self.bytes.extend_from_slice(bytes);
            (self.last_byte, self.silences) = (Some(now), 0);
        }
        let deadline = self.attempt.as_ref().map(|attempt| attempt.deadline);
        let quiet_at = self.last_byte.unwrap_or(now) + PIECE_GAP;
        let quiet_at = deadline.map_or(quiet_at, |deadline| quiet_at.min(deadline));
        let verdict = match (self.walk(now >= quiet_at), deadline) {
            (Some(verdict), _) => verdict,
            (None, None) => return Verdict::Idle,
            (None, Some(_)) if now < quiet_at && !self.bytes.is_empty() => {
                return Verdict::Wait(quiet_at);
            }
            (None, Some(deadline)) if now < deadline => return Verdict::Wait(deadline),
            (None, Some(_)) => self.give_up(settings),
        };
        self.attempt = None;
        verdict
    }

    fn reset(&mut self) {
        *self = Self::default();
    }

    fn take_tally(&mut self) -> Tally {
        std::mem::take(&mut self.tally)
    }
}

fn may_start_a_frame(bytes: &[u8]) -> bool {
    !matches!(tcp::scan(bytes), Scan::Invalid(_))
}

impl TcpListener {
    fn walk(&mut self, is_quiet: bool) -> Option<Verdict> {
        while !self.bytes.is_empty() {
            let is_own =
                |attempt: &&Attempt| attempt.head.iter().zip(&self.bytes).all(|(a, b)| a == b);
            let own = self.attempt.as_ref().filter(is_own);
            match (tcp::scan(&self.bytes), own) {
                // With no checksum, the start of something else can fill up a reply that broke off.
                (Scan::Frame(_, length), Some(Attempt { is_in_pieces: true, .. }))
                    if !may_start_a_frame(&self.bytes[length..]) =>
                {
                    let message = format!(
                        "the reply was cut short, and other bytes followed ({})",
                        excerpt(&self.bytes, false)
                    );
                    return Some(Verdict::Broken(Failure::new(FailureKind::CutShort, message)));
                }
                (Scan::Frame(adu, length), Some(Attempt { question, .. })) => {
                    let verdict = question.answer_in(&adu).map_or_else(
                        || {
                            Verdict::Broken(
                                question.mismatch(&adu, &excerpt(&self.bytes[..length], false)),
                            )
                        },
                        Verdict::Answer,
                    );
                    self.bytes.drain(..length);
                    return Some(verdict);
                }
                // A heartbeat of zeros can pass for a header, but hardly for a whole reply.
                (Scan::Frame(adu, length), None)
                    if Length::of(&adu.pdu, Direction::Reply) == Length::Exactly(adu.pdu.len()) =>
                {
                    self.tally.late.push(adu.id);
                    self.bytes.drain(..length);
                }
                (Scan::Invalid(error @ FrameError::LengthField { .. }), Some(_)) => {
                    let message = format!(
                        "the reply's header is impossible: {error} ({}); check that this port speaks Modbus TCP",
                        excerpt(&self.bytes, false)
                    );
                    return Some(Verdict::Broken(Failure::new(FailureKind::WrongReply, message)));
                }
                (Scan::Incomplete, Some(_)) => {
                    self.attempt.as_mut()?.is_in_pieces = true;
                    return None;
                }
                (Scan::Incomplete, None) if !is_quiet => return None,
                _ => {
                    let byte = self.bytes.remove(0);
                    self.tally.stray_bytes += 1;
                    if let Some(attempt) =
                        self.attempt.as_mut().filter(|attempt| attempt.junk.len() < MAX_JUNK)
                    {
                        attempt.junk.push(byte);
                    }
                }
            }
        }
        None
    }

    fn give_up(&mut self, settings: &Settings) -> Verdict {
        let Some(Attempt { question, junk, .. }) = &self.attempt else { return Verdict::Idle };
        let waited = no_reply_within(settings.timeout);
        if !self.bytes.is_empty() {
            let message = format!(
                "the reply was cut short ({}); try a longer --timeout",
                excerpt(&self.bytes, false)
            );
            return Verdict::Broken(Failure::new(FailureKind::CutShort, message));
        }
        if !junk.is_empty() {
            let message = format!(
                "{waited}, only bytes that are not Modbus TCP ({}); for a serial server, try serial+tcp://",
                excerpt(junk, false)
            );
            return Verdict::Broken(Failure::new(FailureKind::Garbage, message));
        }
        let message = format!(
            "{waited}; check the id ({}), and for a serial server try serial+tcp://",
            question.id
        );
        let failure = Failure::new(FailureKind::Silence, message);
        self.silences += 1;
        if self.silences < SILENCES_UNTIL_RECONNECT {
            Verdict::Failed(failure)
        } else {
            Verdict::Broken(failure)
        }
    }
}
