//! One pass over a reader's requests: retries, giving up, and the rounds that guards need.

use std::collections::VecDeque;
use std::sync::Arc;

use fieldhand_device::{Point, ReadRequest, Span};
use fieldhand_wire::Pdu;

use super::guards::Guarded;
use super::{Patience, Sample, Snapshot};
use crate::{Failure, FailureKind};

const MAX_ROUNDS: u8 = 3;
const MAX_RESTARTS: u8 = 3;

pub(super) struct Pending {
    pub(super) request: ReadRequest,
    failures: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    GuardsBefore,
    Values,
    GuardsAfter,
}

pub(super) struct Cycle {
    pub(super) pending: VecDeque<Pending>,
    /// The requests of the stage `Values`, while they wait for the guards.
    deferred: Vec<ReadRequest>,
    stage: Stage,
    round: u8,
    before: Snapshot,
    after: Snapshot,
    /// The samples of guarded points, each fixed in the first round that vouched for it.
    fixed: Vec<Option<Sample>>,
    pub(super) patience: Patience,
    pub(super) epoch: u64,
    pub(super) restarts: u8,
    pub(super) is_answered: bool,
    pub(super) missed_a_reply: bool,
    unanswered: u8,
    given_up: Option<Failure>,
}

pub(super) fn holds_any(request: &ReadRequest, spans: &[Span]) -> bool {
    spans.iter().any(|span| request.parts().contains(span))
}

fn queue<'a>(requests: impl IntoIterator<Item = &'a ReadRequest>) -> VecDeque<Pending> {
    requests.into_iter().map(|request| Pending { request: request.clone(), failures: 0 }).collect()
}

impl Cycle {
    pub(super) fn new(
        requests: Vec<&ReadRequest>,
        guarded: &[(usize, Guarded)],
        points: usize,
        patience: Patience,
        epoch: u64,
    ) -> Self {
        let is_guard = |request: &&ReadRequest| {
            guarded.iter().any(|(_, point)| holds_any(request, &point.guards))
        };
        let is_guarded = |request: &&ReadRequest| {
            guarded.iter().any(|(_, point)| holds_any(request, &point.rest))
        };
        let values =
            requests.iter().copied().filter(|request| !is_guard(request) || is_guarded(request));
        let (stage, pending, deferred) = match guarded {
            [] => (Stage::Values, queue(values), Vec::new()),
            _ => (
                Stage::GuardsBefore,
                queue(requests.iter().copied().filter(is_guard)),
                values.cloned().collect(),
            ),
        };
        Self {
            pending,
            deferred,
            stage,
            round: 1,
            before: Snapshot::default(),
            after: Snapshot::default(),
            fixed: if guarded.is_empty() { Vec::new() } else { vec![None; points] },
            patience,
            epoch,
            restarts: 0,
            is_answered: false,
            missed_a_reply: false,
            unanswered: 0,
            given_up: None,
        }
    }

    pub(super) fn lead_with(&mut self, index: usize) {
        if !self.pending.is_empty() {
            self.pending.rotate_left(index % self.pending.len());
        }
    }

    pub(super) fn may_restart(&self) -> bool {
        self.restarts < MAX_RESTARTS && self.given_up.is_none() && !self.missed_a_reply
    }

    pub(super) fn replace(&mut self, halves: [ReadRequest; 2]) {
        for pending in queue(&halves).into_iter().rev() {
            self.pending.push_front(pending);
        }
    }

    /// Records the result of one try, or queues another.
    pub(super) fn settle(
        &mut self,
        mut pending: Pending,
        reply: Result<Pdu, Failure>,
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
                let is_hopeless =
                    matches!(failure.kind(), FailureKind::NoLink | FailureKind::Exception(_));
                if pending.failures < retries && !is_hopeless {
                    pending.failures += 1;
                    return self.pending.push_front(pending);
                }
                self.missed_a_reply = true;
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
                    || !self.is_answered && self.unanswered >= limit
                {
                    self.given_up = Some(failure.clone());
                }
            }
            _ => self.is_answered = true,
        }
        self.record(pending.request.span(), reply, snapshot);
    }

    fn record(&mut self, span: Span, reply: Result<Pdu, Failure>, snapshot: &mut Snapshot) {
        match self.stage {
            Stage::GuardsBefore => {
                self.before.record(span, reply.clone());
                snapshot.record(span, reply);
            }
            Stage::Values => snapshot.record(span, reply),
            Stage::GuardsAfter => self.after.record(span, reply),
        }
    }

    /// Moves on to the next stage that has requests to make. Returns whether the cycle is over.
    pub(super) fn advance(
        &mut self,
        plan: &[ReadRequest],
        guarded: &[(usize, Guarded)],
        points: &[Arc<Point>],
        snapshot: &mut Snapshot,
    ) -> bool {
        loop {
            while let Some(failure) = self.given_up.clone()
                && let Some(pending) = self.pending.pop_front()
            {
                self.record(pending.request.span(), Err(failure), snapshot);
            }
            if !self.pending.is_empty() {
                return false;
            }
            if self.stage == Stage::GuardsBefore {
                (self.stage, self.pending) = (Stage::Values, queue(&self.deferred));
                continue;
            }
            for (index, point) in guarded {
                if self.fixed[*index].is_none() {
                    self.fixed[*index] = self.vouch(point, &points[*index], snapshot);
                }
            }
            let open: Vec<&Guarded> = guarded
                .iter()
                .filter(|(index, _)| self.fixed[*index].is_none())
                .map(|(_, point)| point)
                .collect();
            if open.is_empty() {
                return true;
            }
            let holding =
                |spans: fn(&Guarded) -> &[Span]| {
                    queue(plan.iter().filter(|request| {
                        open.iter().any(|point| holds_any(request, spans(point)))
                    }))
                };
            if self.stage == Stage::Values {
                (self.stage, self.pending) = (Stage::GuardsAfter, holding(|point| &point.guards));
            } else {
                self.before = std::mem::take(&mut self.after);
                for span in open.iter().flat_map(|point| &point.guards) {
                    if let Some((target, words)) =
                        snapshot.memory.get_mut(*span).zip(self.before.memory.get(*span))
                    {
                        target.copy_from_slice(words);
                    }
                }
                (self.stage, self.pending, self.round) =
                    (Stage::Values, holding(|point| &point.rest), self.round + 1);
            }
        }
    }

    /// The sample of a guarded point, if what has been read settles it.
    fn vouch(&self, guarded: &Guarded, point: &Arc<Point>, snapshot: &Snapshot) -> Option<Sample> {
        let sample = snapshot.sample(point);
        let agrees = |other: &Snapshot| {
            guarded.guards.iter().all(|span| other.memory.get(*span) == snapshot.memory.get(*span))
        };
        if self.stage == Stage::Values {
            // After a carry, the new coarse part with a fine part read later is either exact or,
            // if yet another carry came between, a value that the total passed on its way.
            let is_past_carry = self.round > 1 && guarded.only_carries && agrees(&self.before);
            return (sample.value.is_err() || is_past_carry).then_some(sample);
        }
        if agrees(&self.before) && agrees(&self.after) {
            return Some(sample);
        }
        let unsteady = || {
            Failure::new(
                FailureKind::BadValue,
                "what it depends on kept changing while it was read",
            )
        };
        let failure = guarded.guards.iter().find_map(|span| self.after.failure(*span));
        failure
            .or_else(|| (self.round == MAX_ROUNDS).then(unsteady))
            .map(|failure| Sample::failed(point, failure))
    }

    pub(super) fn into_samples(
        mut self,
        points: &[Arc<Point>],
        snapshot: &Snapshot,
    ) -> Vec<Sample> {
        let sample = |(index, point)| {
            self.fixed
                .get_mut(index)
                .and_then(Option::take)
                .unwrap_or_else(|| snapshot.sample(point))
        };
        points.iter().enumerate().map(sample).collect()
    }
}
