//! Values that take several requests, where the device can change between them.
//!
//! A scale or a unit can change, and the coarse part of a sum can take a carry. Such a *guard* is
//! read before and after the rest, and the value counts only if it stood still. For a setting, the
//! read after one poll serves as the read before the next.

use std::collections::HashMap;
use std::sync::Arc;

use fieldhand_device::{Memory, Point, Span};

use super::carry::Carry;
use super::history::History;
use super::jump::Anchor;
use super::{Sample, Snapshot};
use crate::{Failure, FailureKind};

/// A value is read at most so often in one cycle.
const MAX_ROUNDS: u8 = 12;
/// Reads for other points can renew a value, whose guards must then follow once more.
const MAX_VERDICTS: u8 = 4 * MAX_ROUNDS;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// A setting that gives the value's scale, unit or valid range.
    Setting,
    /// A setting whose bytes move when the byte order does. The device may lack it.
    Witness,
    /// A scale that the device changes by itself.
    Volatile,
    /// A coarse part of a sum.
    Coarse,
}

impl Kind {
    /// Whether it changes only when somebody changes it.
    pub(super) fn is_lasting(self) -> bool {
        matches!(self, Self::Setting | Self::Witness)
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Guard {
    pub(super) span: Span,
    pub(super) kind: Kind,
}

/// A point that has guards in other requests than its value.
pub(super) struct Guarded {
    point: Arc<Point>,
    pub(super) guards: Vec<Guard>,
    pub(super) rest: Vec<Span>,
    anchor: Anchor,
    carry: Carry,
    rounds: u8,
    verdicts: u8,
}

/// What a cycle has read so far.
pub(super) struct Evidence<'a> {
    pub(super) snapshot: &'a Snapshot,
    pub(super) replies: &'a History<Memory>,
    /// What the cycle before ended with.
    pub(super) earlier: &'a Memory,
    /// The settings must be read again, even for a value that has not jumped.
    pub(super) is_check_due: bool,
}

pub(super) enum Verdict {
    Settled(Sample),
    /// It will do, unless a read for another point shows that a guard has changed.
    Unchallenged,
    /// These must be read, in this order. With `true`, a late reply to an earlier read will not do.
    Needs(Vec<Span>, bool),
}

/// How one guard stands to the last read of the value.
enum Standing<'a> {
    Confirmed,
    /// It has not been read since.
    Unconfirmed,
    /// It held these words before, if it was read before.
    Changed(Option<&'a [u16]>),
}

impl Guarded {
    /// `settings` are those of the point's lasting dependencies and witnesses that are to be guarded.
    /// `requests` tells which request each span is a part of.
    pub(super) fn of(
        point: &Arc<Point>,
        settings: Vec<Guard>,
        requests: &HashMap<Span, usize>,
        is_polled: bool,
    ) -> Option<Self> {
        let volatile = point.dependencies().into_iter().filter(|other| other.is_volatile());
        let volatile = volatile.filter_map(|other| other.request_span());
        let coarse =
            Vec::from_iter(Carry::coarse_parts(point).filter_map(|part| part.request_span()));
        let mut guards = settings;
        guards.extend(volatile.map(|span| Guard { span, kind: Kind::Volatile }));
        guards.extend(coarse.iter().map(|&span| Guard { span, kind: Kind::Coarse }));
        let mut rest = point.value_spans();
        rest.retain(|span| !coarse.contains(span));
        // One reply shows one moment.
        if let Some(own) = rest.first().and_then(|span| requests.get(span))
            && rest.iter().all(|span| requests.get(span) == Some(own))
        {
            guards.retain(|guard| requests.get(&guard.span) != Some(own));
        }
        let (anchor, carry) = (Anchor::default(), Carry::new(is_polled));
        (!guards.is_empty() && !rest.is_empty()).then(|| Self {
            point: point.clone(),
            guards,
            rest,
            anchor,
            carry,
            rounds: 0,
            verdicts: 0,
        })
    }

    pub(super) fn start(&mut self) {
        (self.rounds, self.verdicts) = (1, 0);
        self.carry.start();
    }

    /// Decides what is still lacking. `has_changed` is set if a setting is found to have changed.
    pub(super) fn judge(&mut self, evidence: &Evidence, has_changed: &mut bool) -> Verdict {
        let snapshot = evidence.snapshot;
        if let Some(failure) = self.failure(snapshot) {
            self.anchor.forget();
            return Verdict::Settled(failure);
        }
        let (mut changed, mut unconfirmed) = (Vec::new(), Vec::new());
        for guard in self.guards.iter().filter(|guard| snapshot.memory.get(guard.span).is_some()) {
            match self.standing(guard, evidence) {
                Standing::Confirmed => {}
                Standing::Unconfirmed => unconfirmed.push(*guard),
                Standing::Changed(before) => changed.push((*guard, before)),
            }
        }
        let has_setting = self.guards.iter().any(|guard| guard.kind == Kind::Setting);
        let has_jumped = has_setting && self.anchor.has_jumped(&self.point, &snapshot.memory);
        if changed.iter().any(|(guard, _)| guard.kind.is_lasting()) {
            *has_changed |=
                changed.iter().any(|(guard, before)| guard.kind.is_lasting() && before.is_some());
            self.anchor.forget();
            return self.again(Vec::new());
        }
        let is_suspect = has_jumped || self.rounds > 1;
        let is_waived =
            |guard: &Guard| guard.kind.is_lasting() && !is_suspect && !evidence.is_check_due;
        let (waived, needed): (Vec<Guard>, Vec<Guard>) =
            unconfirmed.into_iter().partition(is_waived);
        if !needed.is_empty() {
            self.verdicts += 1;
            if self.verdicts > MAX_VERDICTS {
                return self.unsteady();
            }
            let must_be_fresh = is_suspect || needed.iter().any(|guard| !guard.kind.is_lasting());
            return Verdict::Needs(needed.iter().map(|guard| guard.span).collect(), must_be_fresh);
        }
        if waived.is_empty() && has_setting {
            self.anchor.confirm(&self.point, &snapshot.memory);
        }
        let coarse = || {
            self.guards.iter().filter(|guard| guard.kind == Kind::Coarse).map(|guard| guard.span)
        };
        match changed[..] {
            [] if coarse().next().is_none() && !waived.is_empty() => Verdict::Unchallenged,
            [] if coarse().next().is_none()
                || self.carry.vouches_for(&self.point, &snapshot.memory) =>
            {
                Verdict::Settled(snapshot.sample(&self.point))
            }
            // Read afresh, so that a part which flips in step with the requests is caught out.
            [] => self.again(coarse().collect()),
            [(Guard { span, kind: Kind::Coarse }, Some(before))]
                if let Some(passed) =
                    self.carry.passed_value(&self.point, snapshot, span, before) =>
            {
                Verdict::Settled(passed)
            }
            _ => {
                self.carry.note_unsteady();
                self.again(Vec::new())
            }
        }
    }

    /// The sample, if the value or a guard that it needs could not be read.
    fn failure(&self, snapshot: &Snapshot) -> Option<Sample> {
        let of_witness = |guard: &Guard| {
            let failure = snapshot.failure(guard.span).filter(|failure| !failure.is_an_answer())?;
            let message = format!("its byte order could not be checked: {failure}");
            Some(Sample::failed(&self.point, Failure::new(failure.kind(), message)))
        };
        match snapshot.first_failure(&self.point) {
            Some(failure) => Some(Sample::failed(&self.point, failure)),
            None => {
                self.guards.iter().filter(|guard| guard.kind == Kind::Witness).find_map(of_witness)
            }
        }
    }

    fn standing<'a>(&self, guard: &Guard, evidence: &Evidence<'a>) -> Standing<'a> {
        let replies = evidence.replies;
        let last_read = |span: &Span| replies.latest(*span).map(|(place, _)| place);
        let places = || self.rest.iter().filter_map(last_read);
        let (first, last) = (places().min().unwrap_or(0), places().max().unwrap_or(0));
        let reads = || {
            let holding = replies.holding(guard.span);
            holding.filter_map(|(place, reply)| Some((place, reply.get(guard.span)?)))
        };
        let before = reads().filter(|(place, _)| *place <= first).max().map(|(_, words)| words);
        let before =
            before.or_else(|| evidence.earlier.get(guard.span).filter(|_| guard.kind.is_lasting()));
        if before.is_none() || reads().any(|(place, words)| place > first && Some(words) != before)
        {
            Standing::Changed(before)
        } else if last_read(&guard.span) >= Some(last) {
            Standing::Confirmed
        } else {
            Standing::Unconfirmed
        }
    }

    /// Asks for the value once more, after `first`, unless that has been done too often.
    fn again(&mut self, mut first: Vec<Span>) -> Verdict {
        if self.rounds >= MAX_ROUNDS {
            return self.unsteady();
        }
        self.rounds += 1;
        first.extend(&self.rest);
        Verdict::Needs(first, true)
    }

    fn unsteady(&self) -> Verdict {
        let message = "what it depends on kept changing while it was read";
        Verdict::Settled(Sample::failed(&self.point, Failure::new(FailureKind::BadValue, message)))
    }
}
