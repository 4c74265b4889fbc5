//! Requests whose reply may still come.
//!
//! A serial frame has no transaction id, and cheap gateways put the present one on a stale reply.
//! So a late reply can look just like the answer to the next request of the same shape. Each request
//! is therefore kept until its reply comes or it lapses, and meanwhile nothing that could be
//! confused with it is asked.

mod handover;

use std::time::Instant;

use fieldhand_wire::{Adu, Pdu};

use crate::Question;
use crate::question::{GATEWAY_SILENT, gateway_exception, is_exception};
pub(crate) use handover::Handover;

/// A reply later than this many timeouts after its request is taken never to come.
pub(crate) const TIMEOUTS_UNTIL_LAPSE: u32 = 3;

#[derive(Debug, Clone)]
struct Unanswered {
    question: Question,
    /// On Modbus TCP.
    transaction: Option<u16>,
    lapses: Instant,
    /// A write has followed, so the reply would be out of date even for the same request.
    is_outdated: bool,
    /// An exception could not be placed, so the device is left alone until this is settled.
    blocks_all: bool,
    /// Nothing shows that the request has left the connection, where it could wait for any time.
    may_be_queued: bool,
    /// An earlier master asked it.
    is_inherited: bool,
    /// It went out with others, and may wait behind them in a gateway.
    is_of_a_batch: bool,
}

#[derive(Debug, Default)]
pub(crate) struct UnansweredRequests {
    /// The oldest first.
    list: Vec<Unanswered>,
    /// One that may still be queued has lapsed.
    has_backlog: bool,
}

/// Which request a valid frame answers.
#[allow(clippy::large_enum_variant, reason = "it lives for one call")]
pub(crate) enum ReplyMatch {
    /// It answers the request that is out.
    Answer(Pdu),
    /// It answers an earlier one.
    Late,
    /// An exception that could answer either of two different requests.
    Uncertain(u8),
    /// Nobody asked for it.
    Unasked,
}

impl UnansweredRequests {
    /// `is_on_network`: the request goes by a connection, and not straight onto a wire.
    pub(crate) fn add(
        &mut self,
        question: &Question,
        transaction: Option<u16>,
        lapses: Instant,
        is_on_network: bool,
    ) {
        if !question.only_reads {
            self.outdate(question);
        }
        self.list.push(Unanswered {
            question: question.clone(),
            transaction,
            lapses,
            is_outdated: false,
            blocks_all: false,
            may_be_queued: is_on_network,
            is_inherited: false,
            is_of_a_batch: false,
        });
    }

    /// Adds the reads of a batch that has failed, each with its transaction id.
    pub(crate) fn add_batch<'a>(
        &mut self,
        reads: impl Iterator<Item = (&'a Question, u16)>,
        lapses: Instant,
        may_be_queued: bool,
    ) {
        let known = self.list.len();
        for (question, transaction) in reads {
            self.add(question, Some(transaction), lapses, may_be_queued);
        }
        for request in &mut self.list[known..] {
            request.is_of_a_batch = true;
        }
    }

    /// A late reply shows that a gateway is still working through the batch.
    pub(crate) fn prolong_batch(&mut self, lapses: Instant) {
        for request in self.list.iter_mut().filter(|request| request.is_of_a_batch) {
            request.lapses = request.lapses.max(lapses);
        }
    }

    pub(crate) fn have_all_lapsed(&self, now: Instant) -> bool {
        self.iter().all(|request| request.lapses <= now)
    }

    fn inherit(&mut self, unanswered: Vec<Unanswered>) {
        self.list.extend(unanswered);
    }

    fn iter(&self) -> impl Iterator<Item = &Unanswered> {
        self.list.iter()
    }

    /// Keeps a reply to an earlier try of `question` from being taken for the next one's.
    pub(crate) fn outdate_tries_of(&mut self, question: &Question) {
        for request in &mut self.list {
            request.is_outdated |= request.question.is_same(question);
        }
    }

    /// Whether the connection may still deliver a request that has lapsed.
    pub(crate) fn has_backlog(&self, now: Instant) -> bool {
        self.has_backlog
            || self.iter().any(|request| request.may_be_queued && request.lapses <= now)
    }

    /// None of the requests so far waits in the connection.
    pub(crate) fn clear_backlog(&mut self) {
        self.has_backlog = false;
        self.overtake(self.list.len());
    }

    /// A connection keeps its order, so an answer shows that the requests before it have left it.
    fn overtake(&mut self, count: usize) {
        for request in &mut self.list[..count] {
            request.may_be_queued = false;
        }
    }

    /// When the last request lapses that an earlier master left.
    pub(crate) fn inherited_until(&self) -> Option<Instant> {
        self.iter().filter(|request| request.is_inherited).map(|request| request.lapses).max()
    }

    /// The writes among those, each with the time at which it lapses.
    pub(crate) fn inherited_writes(&self) -> impl Iterator<Item = (&Question, Instant)> {
        let writes = self.iter().filter(|one| one.is_inherited && !one.question.only_reads);
        writes.map(|request| (&request.question, request.lapses))
    }

    /// Credits a Modbus TCP reply to the request whose transaction id it has, if there is one.
    pub(crate) fn match_transaction(&mut self, adu: &Adu) -> bool {
        let is_answered = |request: &Unanswered| {
            request.transaction == Some(adu.transaction)
                && request.question.answer_in(adu).is_some()
        };
        let Some(place) = self.iter().position(is_answered) else { return false };
        self.overtake(place + 1);
        // The gateway has given up, and its device may not have.
        if gateway_exception(&adu.pdu) == Some(GATEWAY_SILENT) {
            return true;
        }
        // The id may have been put on the reply to an earlier request, which lapses sooner.
        let fits = |request: &Unanswered| request.question.answer_in(adu).is_some();
        let is_same = |request: &Unanswered| request.question.is_same(&self.list[place].question);
        if self.list[..place].iter().filter(|request| fits(request)).all(is_same) {
            let oldest = self.iter().position(fits).unwrap_or(place);
            self.list[place].transaction = self.list[oldest].transaction;
            self.list.remove(oldest);
        }
        true
    }

    pub(crate) fn outdate(&mut self, write: &Question) {
        let is_affected =
            |asked: &Question| (write.id == 0 || asked.id == write.id) && !asked.is_same(write);
        for request in &mut self.list {
            request.is_outdated |= is_affected(&request.question);
        }
    }

    pub(crate) fn forget_lapsed(&mut self, now: Instant) {
        self.has_backlog = self.has_backlog(now);
        self.list.retain(|request| request.lapses > now);
    }

    pub(crate) fn questions(&self) -> impl Iterator<Item = &Question> {
        self.list.iter().rev().map(|request| &request.question)
    }

    /// When the last request lapses whose reply could be taken for the answer to `question`.
    pub(crate) fn blocked_until(&self, question: &Question) -> Option<Instant> {
        let confusable = self.list.iter().filter(|request| {
            let owed = &request.question;
            let differs = request.is_outdated || !owed.is_same(question);
            request.blocks_all && owed.shares_device(question)
                || differs && owed.is_confusable_with(question)
        });
        confusable.map(|request| request.lapses).max()
    }

    /// Takes `adu` as the reply to the oldest request that it fits. `current` is the request that it may answer.
    pub(crate) fn match_reply(&mut self, adu: &Adu, current: Option<&Question>) -> ReplyMatch {
        let fits = |request: &Unanswered| request.question.answer_in(adu).is_some();
        let answer = current.and_then(|question| question.answer_in(adu));
        let Some(oldest) = self.list.iter().position(fits) else {
            return answer.map_or(ReplyMatch::Unasked, ReplyMatch::Answer);
        };
        // An exception tells only its function, so it may fit requests of different shapes.
        let is_other = |request: &Unanswered| {
            fits(request) && !request.question.is_same(&self.list[oldest].question)
        };
        if is_exception(&adu.pdu) && self.list.iter().any(is_other) {
            for request in self.list.iter_mut().filter(|request| request.question.is_from(adu.id)) {
                request.blocks_all = true;
            }
            return answer.map_or(ReplyMatch::Late, |pdu| ReplyMatch::Uncertain(pdu[1]));
        }
        self.overtake(oldest);
        self.list.remove(oldest);
        answer.map_or(ReplyMatch::Late, ReplyMatch::Answer)
    }
}
