//! Finds the reply in a Modbus TCP stream, or among datagrams.
//!
//! The transaction id is not enough for that: a gateway may put it on a late reply to an earlier
//! request. So the unanswered requests decide, as on a serial line.

use std::time::{Duration, Instant};

use fieldhand_wire::function::EXCEPTION_BIT;
use fieldhand_wire::{Adu, Direction, Frame, FrameError, Length, Pdu, Scan, tcp};

use crate::listener::{Listener, Tally, Verdict, excerpt, no_reply_within, uncertain_exception};
use crate::question::gateway_exception;
use crate::unanswered::{ReplyMatch, TIMEOUTS_UNTIL_LAPSE, UnansweredRequests};
use crate::{Failure, FailureKind, Question, Settings};

/// How long what looks like the start of some other frame may hold up the search.
const PIECE_GAP: Duration = Duration::from_millis(250);
const MAX_JUNK: usize = 256;

#[derive(Default)]
pub(crate) struct TcpListener {
    /// Nothing is joined to what came before, and a reply may come twice.
    hears_datagrams: bool,
    bytes: Vec<u8>,
    last_byte: Option<Instant>,
    attempt: Option<Attempt>,
    pub(crate) unanswered: UnansweredRequests,
    tally: Tally,
}

struct Attempt {
    question: Question,
    /// The transaction id and the protocol id.
    head: [u8; 4],
    takes_any_transaction: bool,
    deadline: Instant,
    junk: Vec<u8>,
    /// The reply has begun, and paused.
    is_in_pieces: bool,
    /// The transaction id of a reply that would have fitted, and whether a request had that id.
    other_transaction: Option<(u16, bool)>,
}

impl Attempt {
    fn transaction(&self) -> u16 {
        u16::from_be_bytes([self.head[0], self.head[1]])
    }

    /// Whether `bytes` start as its reply does.
    fn is_own(&self, bytes: &[u8]) -> bool {
        let skipped = if self.takes_any_transaction { 2 } else { 0 };
        self.head.iter().zip(bytes).skip(skipped).all(|(a, b)| a == b)
    }

    fn no_datagram(&self, waited: &str) -> Failure {
        if !self.junk.is_empty() {
            let junk = excerpt(&self.junk, false);
            let message =
                format!("{waited}, only bytes that are not Modbus TCP ({junk}); check the port");
            return Failure::new(FailureKind::Garbage, message);
        }
        let message = match self.other_transaction {
            Some((seen, _)) => format!(
                "{waited}, only one with transaction id {seen} where {} was sent; try a longer --timeout, or tcp:// if the device always does this",
                self.transaction()
            ),
            None => format!(
                "{waited}; check the host, the port and the id ({}), and that the device takes UDP",
                self.question.id
            ),
        };
        Failure::new(FailureKind::Silence, message)
    }
}

impl Listener for TcpListener {
    fn begin(&mut self, question: &Question, frame: &Frame, settings: &Settings, now: Instant) {
        let head = frame.first_chunk().copied().unwrap_or_default();
        let deadline = now + settings.timeout;
        let attempt = Attempt {
            question: question.clone(),
            head,
            // Among datagrams, the id is all that tells the reply from a repeat of the last one.
            takes_any_transaction: question.quirks.any_transaction_id && !self.hears_datagrams,
            deadline,
            junk: Vec::new(),
            is_in_pieces: false,
            other_transaction: None,
        };
        let transaction = (!attempt.takes_any_transaction).then(|| attempt.transaction());
        self.unanswered.forget_lapsed(now);
        self.unanswered.add(
            question,
            transaction,
            now + settings.timeout * TIMEOUTS_UNTIL_LAPSE,
            true,
        );
        if transaction.is_none() {
            // Nothing else would keep the start of an old frame from passing for the reply.
            self.bytes.clear();
        }
        self.attempt = Some(attempt);
    }

    fn hear(&mut self, bytes: &[u8], settings: &Settings, now: Instant) -> Verdict {
        if !bytes.is_empty() {
            self.bytes.extend_from_slice(bytes);
            self.last_byte = Some(now);
        }
        let deadline = self.attempt.as_ref().map(|attempt| attempt.deadline);
        let quiet_at = self.last_byte.unwrap_or(now) + PIECE_GAP;
        let quiet_at = deadline.map_or(quiet_at, |deadline| quiet_at.min(deadline));
        let found =
            if self.hears_datagrams { self.walk_datagram() } else { self.walk(now >= quiet_at) };
        let verdict = match (found, deadline) {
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
        // Replies may still come: the devices behind a gateway have not noticed.
        let unanswered = std::mem::take(&mut self.unanswered);
        *self = Self { unanswered, ..Self::new(self.hears_datagrams) };
    }

    fn take_tally(&mut self) -> Tally {
        std::mem::take(&mut self.tally)
    }
}

fn may_start_a_frame(bytes: &[u8]) -> bool {
    !matches!(tcp::scan(bytes), Scan::Invalid(_))
}

/// As [`tcp::scan`], but also for an exception whose length field is one too large.
pub(crate) fn scan(bytes: &[u8]) -> Scan {
    match *bytes {
        [high, low, 0, 0, 0, 4, id, function @ EXCEPTION_BIT..=0xFF, code, ref rest @ ..] => {
            let (transaction, pdu) =
                (u16::from_be_bytes([high, low]), Pdu::exception(function, code));
            // Some devices do send the byte that they count.
            Scan::Frame(Adu { transaction, id, pdu }, 9 + usize::from(rest.len() == 1))
        }
        _ => tcp::scan(bytes),
    }
}

impl TcpListener {
    pub(crate) fn new(hears_datagrams: bool) -> Self {
        Self { hears_datagrams, ..Self::default() }
    }

    /// Whether something has begun to come, and has not ended.
    pub(crate) fn is_in_a_frame(&self) -> bool {
        !self.bytes.is_empty()
    }

    /// Judges a frame that has the head of the reply. `None` if it answers an earlier request.
    fn take_own(&mut self, adu: &Adu, length: usize) -> Option<Verdict> {
        let question = &self.attempt.as_ref()?.question;
        // These are the gateway's own words, and so cannot be a device's late ones.
        if gateway_exception(&adu.pdu).is_some()
            && let Some(pdu) = question.answer_in(adu)
        {
            self.unanswered.match_transaction(adu);
            self.unanswered.clear_backlog();
            return Some(Verdict::Answer(pdu));
        }
        match self.unanswered.match_reply(adu, Some(question)) {
            ReplyMatch::Answer(pdu) => Some(Verdict::Answer(pdu)),
            ReplyMatch::Late => {
                self.tally.late.push(adu.id);
                None
            }
            ReplyMatch::Uncertain(code) => Some(Verdict::Failed(uncertain_exception(code))),
            ReplyMatch::Unasked => {
                let shown = excerpt(&self.bytes[..length], false);
                Some(Verdict::Broken(question.mismatch(adu, &shown)))
            }
        }
    }

    fn take_other(&mut self, adu: &Adu) {
        let was_asked = self.unanswered.match_transaction(adu);
        if let Some(attempt) = &mut self.attempt
            && attempt.question.answer_in(adu).is_some()
        {
            attempt.other_transaction = Some((adu.transaction, was_asked));
        }
        self.tally.late.push(adu.id);
    }

    fn walk_datagram(&mut self) -> Option<Verdict> {
        let verdict = self.walk(true);
        let rest = std::mem::take(&mut self.bytes);
        match &self.attempt {
            Some(attempt) if verdict.is_none() && rest.len() >= attempt.head.len() => {
                let message = format!("the reply was cut short ({})", excerpt(&rest, false));
                Some(Verdict::Failed(Failure::new(FailureKind::CutShort, message)))
            }
            _ => verdict,
        }
    }

    fn walk(&mut self, is_quiet: bool) -> Option<Verdict> {
        while !self.bytes.is_empty() {
            let own = self.attempt.as_ref().filter(|attempt| attempt.is_own(&self.bytes));
            match (scan(&self.bytes), own) {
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
                (Scan::Frame(adu, length), Some(_)) => {
                    let verdict = self.take_own(&adu, length);
                    self.bytes.drain(..length);
                    if verdict.is_some() {
                        return verdict;
                    }
                }
                // A heartbeat of zeros can pass for a header, but hardly for a whole reply.
                (Scan::Frame(adu, length), None)
                    if Length::of(&adu.pdu, Direction::Reply) == Length::Exactly(adu.pdu.len()) =>
                {
                    self.take_other(&adu);
                    self.bytes.drain(..length);
                }
                (Scan::Invalid(error @ FrameError::LengthField { .. }), Some(_)) => {
                    let message = format!(
                        "the reply's header is impossible: {error} ({}); check that this port speaks Modbus TCP",
                        excerpt(&self.bytes, false)
                    );
                    return Some(Verdict::Broken(Failure::new(FailureKind::WrongReply, message)));
                }
                (Scan::Incomplete, Some(_)) if self.hears_datagrams => return None,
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
        let Some(attempt @ Attempt { question, junk, .. }) = &self.attempt else {
            return Verdict::Idle;
        };
        let waited = no_reply_within(settings.timeout);
        if !self.bytes.is_empty() {
            let message = format!(
                "the reply was cut short ({}); try a longer --timeout",
                excerpt(&self.bytes, false)
            );
            return Verdict::Broken(Failure::new(FailureKind::CutShort, message));
        }
        if self.hears_datagrams {
            return Verdict::Failed(attempt.no_datagram(&waited));
        }
        if !junk.is_empty() {
            let message = format!(
                "{waited}, only bytes that are not Modbus TCP ({}); for a serial server, try serial+tcp://",
                excerpt(junk, false)
            );
            return Verdict::Broken(Failure::new(FailureKind::Garbage, message));
        }
        let Some((seen, was_asked)) = attempt.other_transaction else {
            let message = format!(
                "{waited}; check the id ({}), and for a serial server try serial+tcp://",
                question.id
            );
            return Verdict::Failed(Failure::new(FailureKind::Silence, message));
        };
        let seen = format!(
            "{waited}, only one with transaction id {seen} where {} was sent",
            attempt.transaction()
        );
        let remedy = "if the device always does this, set the quirk any_transaction_id";
        Verdict::Failed(match was_asked {
            true => Failure::new(
                FailureKind::Silence,
                format!("{seen}; try a longer --timeout, or {remedy}"),
            ),
            false => Failure::new(FailureKind::NeedsQuirk, format!("{seen}; {remedy}"))
                .mended_by("any_transaction_id"),
        })
    }
}
