//! One pass over a reader's requests: retries, and giving up.

use std::collections::VecDeque;
use std::time::Duration;

use fieldhand_device::{Memory, ReadRequest};
use fieldhand_wire::Pdu;

use super::history::History;
use super::layout::Content;
use super::{Patience, Sample, Snapshot, words_in};
use crate::{Failure, FailureKind};

pub(super) struct Pending {
    pub(super) request: ReadRequest,
    pub(super) content: Content,
    failures: u32,
}

pub(super) struct Cycle {
    pub(super) pending: VecDeque<Pending>,
    /// Each reply, if any point is guarded.
    pub(super) replies: Option<History<Memory>>,
    /// What the cycle before ended with, if no write or silence has come between.
    pub(super) earlier: Memory,
    /// The samples of the guarded points, each fixed when it is settled.
    pub(super) settled: Vec<Option<Sample>>,
    pub(super) is_check_due: bool,
    pub(super) patience: Patience,
    pub(super) epoch: u64,
    pub(super) is_answered: bool,
    unanswered: u8,
    given_up: Option<Failure>,
}

impl Cycle {
    pub(super) fn new(guarded: usize, patience: Patience, epoch: u64) -> Self {
        Self {
            pending: VecDeque::new(),
            replies: (guarded > 0).then(History::default),
            earlier: Memory::default(),
            settled: vec![None; guarded],
            is_check_due: false,
            patience,
            epoch,
            is_answered: false,
            unanswered: 0,
            given_up: None,
        }
    }

    pub(super) fn queue(&mut self, request: &ReadRequest, content: Content) {
        self.pending.push_back(Pending { request: request.clone(), content, failures: 0 });
    }

    pub(super) fn lead_with(&mut self, index: usize) {
        if !self.pending.is_empty() {
            self.pending.rotate_left(index % self.pending.len());
        }
    }

    pub(super) fn replace(&mut self, halves: [ReadRequest; 2], content: Content) {
        for request in halves.into_iter().rev() {
            self.pending.push_front(Pending { request, content, failures: 0 });
        }
    }

    /// Records the result of one try, or queues another.
    pub(super) fn settle(
        &mut self,
        mut pending: Pending,
        (reply, age): (Result<Pdu, Failure>, Duration),
        retries: u8,
        snapshot: &mut Snapshot,
    ) {
        match &reply {
            Err(failure) if failure.kind() == FailureKind::OutOfReach => {}
            Err(failure) if !failure.is_an_answer() => {
                let retries = match (self.is_answered, self.patience, self.unanswered) {
                    (false, Patience::Probe, _) | (false, Patience::Shared, 1..) => 0,
                    _ => u32::from(retries),
                };
                // An exception that could not be placed is worth one more try, on a clean slate.
                let retries = retries.max((failure.kind() == FailureKind::Uncertain).into());
                let is_clash = failure.kind() == FailureKind::IdClash;
                let is_hopeless = is_clash
                    || matches!(failure.kind(), FailureKind::NoLink | FailureKind::Exception(_));
                if pending.failures < retries && !is_hopeless {
                    pending.failures += 1;
                    return self.pending.push_front(pending);
                }
                // A damaged reply still shows that the device is there.
                let is_a_sign_of_life = matches!(
                    failure.kind(),
                    FailureKind::BadChecksum
                        | FailureKind::CutShort
                        | FailureKind::WrongReply
                        | FailureKind::Uncertain
                );
                self.unanswered += u8::from(
                    !self.is_answered && (!is_a_sign_of_life || self.patience != Patience::Full),
                );
                let limit = if self.patience == Patience::Probe { 1 } else { 2 };
                if failure.kind() == FailureKind::NoLink
                    || !self.is_answered && (is_clash || self.unanswered >= limit)
                {
                    self.given_up = Some(failure.clone());
                }
            }
            _ => self.is_answered = true,
        }
        let span = pending.request.span();
        if let Some((replies, Ok(pdu))) = self.replies.as_mut().map(|replies| (replies, &reply)) {
            let mut memory = Memory::default();
            memory.insert(span, words_in(pdu));
            replies.push(span, memory);
        }
        snapshot.record(span, reply, age);
    }

    /// Fails what is left if the device has been given up, and tells whether nothing is left.
    pub(super) fn is_drained(&mut self, snapshot: &mut Snapshot) -> bool {
        if let Some(failure) = &self.given_up {
            for pending in self.pending.drain(..) {
                snapshot.record(pending.request.span(), Err(failure.clone()), Duration::ZERO);
            }
        }
        self.pending.is_empty()
    }
}
