//! Finds the reply among all that a serial line delivers.
//!
//! The bytes are walked from the left, and at each place the first of these wins: the request's
//! echo, the awaited reply, any other sound frame, noise. An unfinished frame holds the walk back,
//! so that data which looks like a frame is never taken for one. Nothing but the reply ends the
//! wait early, because whatever looks like a damaged reply may be noise ahead of the real one.

mod clash;
mod diagnose;
pub(crate) mod echo;
mod recognise;

use std::time::{Duration, Instant};

use fieldhand_wire::{Adu, Frame, MAX_PDU, Pdu};

use crate::listener::{Listener, Tally, Verdict};
use crate::question::is_exception;
use crate::unanswered::{ReplyMatch, TIMEOUTS_UNTIL_LAPSE, UnansweredRequests};
use crate::{Medium, Question, Settings};
use clash::Clashes;
use echo::EchoEvidence;
use recognise::Start;

/// How much of what came in place of a reply is kept for the diagnosis.
const MAX_JUNK: usize = 1024;
const MAX_OTHERS: usize = 8;
/// The longest pause within an ASCII frame (serial line guide V1.02, 2.5.2.1).
const ASCII_GAP: Duration = Duration::from_secs(1);
/// How far a reply that keeps coming may run past its deadline.
const MAX_OVERRUN: Duration = Duration::from_secs(10);

#[derive(Default)]
pub(crate) struct SerialListener {
    /// What has not been accounted for yet.
    bytes: Vec<u8>,
    /// How many of `bytes` came before the request, and so cannot start its answer.
    old: usize,
    /// How many of `bytes` lie within a damaged reply.
    damaged: usize,
    last_byte: Option<Instant>,
    attempt: Option<Attempt>,
    pub(crate) unanswered: UnansweredRequests,
    pub(crate) echo: EchoEvidence,
    clashes: Clashes,
    tally: Tally,
}

/// The request that is out, and what has come since.
struct Attempt {
    question: Question,
    frame: Frame,
    deadline: Instant,
    mirrors_itself: bool,
    /// Copies of the request that were taken for its echo.
    copies: usize,
    junk: Vec<u8>,
    others: Vec<Adu>,
    uncertain_exception: Option<u8>,
}

/// Why the walk over the bytes stopped.
#[allow(clippy::large_enum_variant, reason = "it lives for one call")]
enum Stop {
    Answer(Pdu),
    /// At the unfinished reply.
    Awaited,
    /// At what may be an unfinished frame.
    Possible,
    End,
}

/// Whether the request's own frame would pass for its reply.
pub(crate) fn mirrors_itself(question: &Question) -> bool {
    let request = Adu { transaction: 0, id: question.id, pdu: question.pdu.clone() };
    question.shape.length().is_some() && question.answer_in(&request).is_some()
}

impl Listener for SerialListener {
    fn begin(&mut self, question: &Question, frame: &Frame, settings: &Settings, now: Instant) {
        let reply_length = question.longest_reply();
        let on_wire =
            now + settings.wire_time(question.pdu.len()) + settings.wire_time(reply_length);
        self.unanswered.forget_lapsed(now);
        let lapses = on_wire + settings.timeout * TIMEOUTS_UNTIL_LAPSE;
        self.unanswered.add(question, None, lapses, settings.medium != Medium::Serial);
        self.old = self.bytes.len();
        self.attempt = Some(Attempt {
            question: question.clone(),
            frame: frame.clone(),
            deadline: on_wire + settings.timeout,
            mirrors_itself: mirrors_itself(question),
            copies: 0,
            junk: Vec::new(),
            others: Vec::new(),
            uncertain_exception: None,
        });
    }

    fn hear(&mut self, bytes: &[u8], settings: &Settings, now: Instant) -> Verdict {
        if !bytes.is_empty() {
            self.bytes.extend_from_slice(bytes);
            self.last_byte = Some(now);
        }
        let last_byte = self.last_byte.unwrap_or(now);
        let quiet_at = last_byte + settings.piece_gap();
        let stop = self.walk(settings, now >= quiet_at);
        let Some(attempt) = &self.attempt else { return Verdict::Idle };
        let (deadline, latest) = (attempt.deadline, attempt.deadline + MAX_OVERRUN);
        let next = match stop {
            Stop::Answer(pdu) => return self.answer(pdu),
            Stop::Awaited if settings.is_text() => (last_byte + ASCII_GAP).clamp(deadline, latest),
            Stop::Awaited => quiet_at.clamp(deadline, latest),
            Stop::Possible => quiet_at.min(deadline + settings.piece_gap()),
            Stop::End => deadline,
        };
        if now < next {
            return Verdict::Wait(next);
        }
        // On a line that never goes quiet, the reply may still lie behind a false start.
        if let Stop::Answer(pdu) = self.walk(settings, true) {
            return self.answer(pdu);
        }
        self.discard(self.bytes.len());
        self.conclude(false).map_or(Verdict::Idle, |attempt| {
            let failure = diagnose::diagnose(&attempt, settings);
            Verdict::Failed(self.clashes.explain(failure, &attempt, settings))
        })
    }

    fn reset(&mut self) {
        // Replies may still come: the devices have not noticed.
        *self = Self {
            unanswered: std::mem::take(&mut self.unanswered),
            echo: self.echo,
            clashes: std::mem::take(&mut self.clashes),
            ..Self::default()
        };
    }

    fn take_tally(&mut self) -> Tally {
        std::mem::take(&mut self.tally)
    }
}

impl SerialListener {
    fn answer(&mut self, pdu: Pdu) -> Verdict {
        let Some(attempt) = self.conclude(true) else { return Verdict::Answer(pdu) };
        self.clashes.accept(&attempt.question, pdu).map_or_else(Verdict::Failed, Verdict::Answer)
    }

    fn walk(&mut self, settings: &Settings, is_quiet: bool) -> Stop {
        while !self.bytes.is_empty() {
            if let Some(stop) = self.pass_echo(settings, is_quiet) {
                return stop;
            }
            let awaited =
                self.attempt.as_ref().filter(|_| self.old == 0).map(|attempt| &attempt.question);
            let (adu, length) =
                match recognise::start(&self.bytes, settings, awaited, self.unanswered.questions())
                {
                    Start::Frame(adu, length)
                        if !(is_exception(&adu.pdu) && length <= self.damaged) =>
                    {
                        (adu, length)
                    }
                    _ if self.bytes.is_empty() => break,
                    Start::Awaited => return Stop::Awaited,
                    Start::Possible if !is_quiet && self.bytes.len() <= 2 * MAX_PDU + 8 => {
                        return Stop::Possible;
                    }
                    // The usual length is only a guess where the request does not fix it.
                    Start::Damaged(_) if !is_quiet && awaited.is_some_and(Question::is_unsized) => {
                        return Stop::Possible;
                    }
                    start => match awaited
                        .and_then(|question| recognise::unsized_reply(question, &self.bytes))
                    {
                        Some(found) if is_quiet => found,
                        _ => {
                            if let Start::Damaged(length) = start {
                                self.damaged = self.damaged.max(length);
                            }
                            self.discard(1);
                            continue;
                        }
                    },
                };
            if let Some(answer) = self.take_frame(adu, length) {
                return Stop::Answer(answer);
            }
        }
        Stop::End
    }

    /// Consumes the request's echo if it is next, and stops the walk if it may be coming.
    fn pass_echo(&mut self, settings: &Settings, is_quiet: bool) -> Option<Stop> {
        let attempt =
            self.attempt.as_mut().filter(|attempt| self.old == 0 && attempt.copies == 0)?;
        let is_certain = self.echo.proves_echo(settings.echo);
        // A reply of unknown shape may equal the request too.
        let could_be_reply = attempt.mirrors_itself || attempt.question.shape.length().is_none();
        if could_be_reply && self.echo.rules_out_echo(settings.echo) {
            None
        } else if self.bytes.starts_with(&attempt.frame) {
            attempt.copies += 1;
            let length = attempt.frame.len();
            self.consume(length);
            None
        } else if attempt.frame.starts_with(&self.bytes) {
            // The start of an echo can be a whole, sound reply by chance.
            let passes_for_reply =
                matches!(recognise::reply_to(&attempt.question, &self.bytes), Start::Frame(..));
            if is_certain && passes_for_reply {
                Some(Stop::Awaited)
            } else {
                (!is_quiet).then_some(Stop::Possible)
            }
        } else {
            None
        }
    }

    fn take_frame(&mut self, adu: Adu, length: usize) -> Option<Pdu> {
        let is_new = self.old == 0;
        self.consume(length);
        let attempt = self.attempt.as_mut().filter(|_| is_new);
        match (
            self.unanswered.match_reply(&adu, attempt.as_ref().map(|attempt| &attempt.question)),
            attempt,
        ) {
            (ReplyMatch::Answer(pdu), _) => return Some(pdu),
            (ReplyMatch::Late, _) => self.tally.late.push(adu.id),
            (ReplyMatch::Uncertain(code), Some(attempt)) => {
                attempt.uncertain_exception = Some(code)
            }
            (ReplyMatch::Unasked, attempt) => {
                self.tally.unasked.push(adu.id);
                self.clashes.overhear(&adu);
                if let Some(attempt) = attempt.filter(|attempt| attempt.others.len() < MAX_OTHERS) {
                    attempt.others.push(adu);
                }
            }
            _ => {}
        }
        None
    }

    fn discard(&mut self, count: usize) {
        match &mut self.attempt {
            Some(attempt) if count > self.old => {
                let room = MAX_JUNK.saturating_sub(attempt.junk.len());
                attempt.junk.extend(self.bytes[self.old..count].iter().take(room));
            }
            _ => self.tally.stray_bytes += count as u64,
        }
        self.consume(count);
    }

    fn consume(&mut self, count: usize) {
        self.bytes.drain(..count);
        self.old = self.old.saturating_sub(count);
        self.damaged = self.damaged.saturating_sub(count);
    }

    /// Ends the attempt, and learns from it whether the line echoes.
    fn conclude(&mut self, is_answered: bool) -> Option<Attempt> {
        let attempt = self.attempt.take()?;
        if is_answered {
            self.tally.stray_bytes += attempt.junk.len() as u64;
        }
        // Much junk may be a damaged echo, and a lone copy of some requests may be the reply.
        let could_hide_echo =
            attempt.junk.len() >= attempt.frame.len() / 2 || !attempt.others.is_empty();
        self.echo.with_echo |= attempt.copies > 0 && (is_answered || !attempt.mirrors_itself);
        self.echo.without_echo |=
            attempt.copies == 0 && !attempt.mirrors_itself && !could_hide_echo;
        Some(attempt)
    }
}
