//! Keeps several reads in flight on Modbus TCP, for as long as nothing goes wrong.

use std::fmt;
use std::time::{Duration, Instant};

use fieldhand_wire::{Direction, Pdu, Scan, tcp};

use super::Master;
use super::batch::Batch;
use crate::listener::Listener;
use crate::question::is_exception;
use crate::unanswered::TIMEOUTS_UNTIL_LAPSE;
use crate::{Failure, Medium, Question};

/// How long a link must be free of trouble before reads go together again. It doubles for a server
/// that fails at once, since each failure costs a wait.
const FIRST_PAUSE: Duration = Duration::from_mins(10);
const LONGEST_PAUSE: Duration = Duration::from_hours(24);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Trouble {
    Silence,
    Stray,
    Busy,
    LinkLost,
}

/// Why a master has gone back to one request at a time, and for how long.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Fallback {
    trouble: Trouble,
    pause: Duration,
}

impl fmt::Display for Fallback {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let seen = match self.trouble {
            Trouble::Silence => "a request ran into a timeout",
            Trouble::Stray => "a stray or damaged reply came",
            Trouble::Busy => "the server said that it is busy",
            Trouble::LinkLost => "the link was lost with several requests in flight",
        };
        let minutes = self.pause.as_secs() / 60;
        write!(
            f,
            "{seen}; the pipeline is off, and one request at a time goes out until {minutes} minutes pass without trouble"
        )
    }
}

#[derive(Default)]
pub(super) struct Pipeline {
    is_off_until: Option<Instant>,
    /// The pause of the last fallback, unless a batch has succeeded since.
    last_pause: Option<Duration>,
    herald: Option<Box<dyn FnMut(Fallback) + Send>>,
}

/// A reply, and how long it has waited for the rest of its batch.
pub(crate) type AgedReply = (Pdu, Duration);

impl Master {
    /// Has `herald` told whenever the [pipeline](crate::Settings::pipeline) is turned off.
    pub fn on_fallback(&mut self, herald: impl FnMut(Fallback) + Send + 'static) {
        self.pipeline.herald = Some(Box::new(herald));
    }

    /// As [`ask`](Self::ask) for each in turn, but reads that follow each other share the
    /// [pipeline](crate::Settings::pipeline), where a server may take them in any order.
    pub fn ask_all(&mut self, questions: &[Question]) -> Vec<Result<Pdu, Failure>> {
        let mut results = Vec::with_capacity(questions.len());
        while let rest @ [next, ..] = &questions[results.len()..] {
            let count =
                rest.iter().take(self.depth()).take_while(|one| self.may_batch(one)).count();
            match (count > 1).then(|| self.ask_together(&rest[..count])).flatten() {
                Some(replies) => results.extend(replies.into_iter().map(|(pdu, _)| Ok(pdu))),
                None => results.push(self.ask(next).0),
            }
        }
        results
    }

    /// How many reads may go out together now.
    pub(crate) fn depth(&self) -> usize {
        if self.settings.pipeline <= 1 || self.settings.medium != Medium::Tcp {
            return 1;
        }
        let now = self.link.now();
        let is_on = self.pipeline.is_off_until.is_none_or(|until| until <= now);
        let is_clear = self.opened.is_some() && self.tcp.unanswered.have_all_lapsed(now);
        if is_on && is_clear { self.settings.pipeline.into() } else { 1 }
    }

    pub(crate) fn may_batch(&self, question: &Question) -> bool {
        let quirks = &question.quirks;
        question.is_read()
            && !quirks.any_transaction_id
            && quirks.pause_before_request.is_zero()
            && quirks.min_interval.is_zero()
            && self.held_until(question).is_none()
    }

    /// Sends the reads at once, and gives a reply to each or to none. Nothing stays in flight.
    pub(crate) fn ask_together(&mut self, questions: &[Question]) -> Option<Vec<AgedReply>> {
        if self.wait_for_turn(questions.first()?).is_err() {
            return None;
        }
        if self.tcp.is_in_a_frame() {
            self.fall_back(Trouble::Stray);
        }
        if self.depth() < questions.len() {
            return None;
        }
        let sent = self.link.now();
        let mut batch = Batch::new(questions, self.transaction.wrapping_add(1));
        let outcome = self.send_together(&batch, sent).and_then(|()| self.collect_all(&mut batch));
        self.trace_frames();
        let now = self.link.now();
        for (question, reply) in questions.iter().zip(&batch.replies) {
            let device = self.devices.entry(question.id).or_default();
            if let Some((pdu, at)) = reply {
                device.counts.count_reply(is_exception(pdu), *at - sent);
                device.line_time += (now - sent) / questions.len() as u32;
            } else if outcome == Err(Trouble::Silence) {
                device.counts.timeouts += 1;
            }
            // Its reply is dropped, and for a while it cannot be asked.
            device.silences += u64::from(outcome.is_err());
        }
        if let Err(trouble) = outcome {
            self.abandon(&batch);
            self.fall_back(trouble);
            return None;
        }
        self.pipeline.last_pause = None;
        Some(batch.replies.into_iter().flatten().map(|(pdu, at)| (pdu, now - at)).collect())
    }

    fn send_together(&mut self, batch: &Batch, now: Instant) -> Result<(), Trouble> {
        self.flush_trace();
        let mut unsent = Vec::new();
        for (place, (question, transaction)) in batch.requests().enumerate() {
            self.note_request(question, now);
            self.transaction = transaction;
            let frame = self.settings.frame(transaction, question.id, &question.pdu);
            if let Some(tracer) = &mut self.tracer {
                tracer(Direction::Request, &frame);
            }
            unsent.extend_from_slice(&frame);
            if place + 1 == batch.replies.len() || self.link.carries_datagrams() {
                if self.link.send(&unsent).is_err() {
                    self.close();
                    return Err(Trouble::LinkLost);
                }
                unsent.clear();
            }
        }
        self.last_activity = self.link.now();
        Ok(())
    }

    /// Each reply gets a timeout of its own, since a gateway asks its devices one after another.
    fn collect_all(&mut self, batch: &mut Batch) -> Result<(), Trouble> {
        let mut buffer = [0; 4096];
        let mut deadline = self.last_activity + self.settings.timeout;
        while !batch.is_answered() {
            let count = self.receive(&mut buffer, deadline).or(Err(Trouble::LinkLost))?;
            if count == 0 {
                return Err(Trouble::Silence);
            }
            let had = batch.replies.iter().flatten().count();
            batch.hear(&buffer[..count], self.link.carries_datagrams(), self.last_activity)?;
            if batch.replies.iter().flatten().count() > had {
                deadline = self.last_activity + self.settings.timeout;
            }
        }
        Ok(())
    }

    /// Gives the tracer what has come, frame by frame.
    fn trace_frames(&mut self) {
        while let Some(tracer) = &mut self.tracer
            && let Scan::Frame(_, length) = tcp::scan(&self.untraced)
        {
            tracer(Direction::Reply, self.untraced.drain(..length).as_slice());
        }
        self.flush_trace();
    }

    /// No transaction id can be trusted now, so any of the requests may still get its reply.
    fn abandon(&mut self, batch: &Batch) {
        let lapses = self.last_activity + self.settings.timeout * TIMEOUTS_UNTIL_LAPSE;
        self.tcp.unanswered.add_batch(batch.requests(), lapses, self.opened.is_some());
        if self.opened.is_some() {
            self.tcp.hear(&batch.bytes, &self.settings, self.link.now());
        }
        if let Some((question, _)) = batch.requests().next() {
            self.hand_over(question.id);
        }
    }

    pub(super) fn fall_back(&mut self, trouble: Trouble) {
        if self.settings.pipeline <= 1 || self.settings.medium != Medium::Tcp {
            return;
        }
        let (now, pipeline) = (self.link.now(), &mut self.pipeline);
        let is_news = pipeline.is_off_until.is_none_or(|until| until <= now);
        let pause = match pipeline.last_pause {
            Some(pause) if is_news => LONGEST_PAUSE.min(pause * 2),
            last => last.unwrap_or(FIRST_PAUSE),
        };
        (pipeline.is_off_until, pipeline.last_pause) = (Some(now + pause), Some(pause));
        if let Some(herald) = pipeline.herald.as_mut().filter(|_| is_news) {
            herald(Fallback { trouble, pause });
        }
    }
}
