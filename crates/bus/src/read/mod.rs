//! Reads a set of points from a device, once or again and again, one request or one batch at a time.

mod batch;
mod carry;
mod cycle;
mod guards;
mod history;
mod jump;
mod layout;
mod snapshot;
mod stepwise;

use std::sync::Arc;
use std::time::{Duration, Instant};

use fieldhand_device::{Memory, Point, ReadRequest, Span};
use fieldhand_wire::Pdu;

use crate::{Device, Failure, FailureKind, Master};
use cycle::{Cycle, Pending};
use guards::{Evidence, Verdict};
pub(crate) use jump::raw_number;
use layout::Layout;
pub(crate) use layout::Usage;
pub use snapshot::Sample;
pub(crate) use snapshot::{Snapshot, words_in};
pub use stepwise::StepwiseRead;

/// So many requests are searched for one that is not held. A search before each must stay cheap.
const LOOK_AHEAD: usize = 256;

/// How long to go on with a device that has not answered in this cycle.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Patience {
    /// Two requests, with their retries.
    Full,
    /// One request with its retries, and one try of another: other devices are waiting.
    Shared,
    /// One try: it is thought to be dead.
    Probe,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Once,
    /// Once, as evidence, for which a late reply to an earlier read will not do.
    Examination,
    Poll,
}

pub(crate) struct Reader {
    pub(crate) device: Device,
    pub(crate) points: Vec<Arc<Point>>,
    purpose: Purpose,
    layout: Layout,
    /// How long its settings may go unread while no value jumps.
    pub(crate) check_interval: Duration,
    /// When a cycle last read all its settings.
    last_check: Option<Instant>,
    /// The master's epoch when the last cycle began.
    epoch: Option<u64>,
    snapshot: Snapshot,
    cycle: Option<Cycle>,
    probes: usize,
    /// Whether the device answered anything in the last cycle.
    pub(crate) was_answered: bool,
    /// Whether the last cycle found a setting changed.
    pub(crate) saw_change: bool,
}

impl Reader {
    pub(crate) fn new(device: Device, points: Vec<Arc<Point>>, purpose: Purpose) -> Self {
        Self {
            layout: Layout::new(&device, &points, purpose),
            device,
            points,
            purpose,
            check_interval: Duration::ZERO,
            last_check: None,
            epoch: None,
            snapshot: Snapshot::default(),
            cycle: None,
            probes: 0,
            was_answered: false,
            saw_change: false,
        }
    }

    /// Forgets what was learned of the device, which may have been replaced.
    pub(crate) fn replan(&mut self) {
        self.layout = Layout::new(&self.device, &self.points, self.purpose);
        self.epoch = None;
    }

    pub(crate) fn usage(&self) -> &[Usage] {
        &self.layout.usage
    }

    pub(crate) fn memory(&self) -> &Memory {
        &self.snapshot.memory
    }

    pub(crate) fn is_active(&self) -> bool {
        self.cycle.is_some()
    }

    pub(crate) fn start(&mut self, master: &mut Master, patience: Patience) {
        let (now, epoch) = (master.now(), master.settings_epoch(self.device.id));
        let Layout { plan, usage, guarded, .. } = &mut self.layout;
        let mut cycle = Cycle::new(guarded.len(), patience, epoch);
        if self.epoch.replace(epoch) != Some(epoch) {
            self.snapshot = Snapshot::default();
        } else if !guarded.is_empty() {
            cycle.earlier = self.snapshot.memory.clone();
        }
        let is_unknown = |usage: &Usage| usage.is_check && cycle.earlier.get(usage.span).is_none();
        cycle.is_check_due = usage.iter().any(is_unknown)
            || self.last_check.is_none_or(|last| now >= last + self.check_interval);
        if cycle.is_check_due {
            self.last_check = Some(now);
        }
        let kept = usage.iter().filter(|usage| !usage.is_main).map(|usage| usage.span);
        self.snapshot.clear_except(&Vec::from_iter(kept));
        self.saw_change = false;
        for (_, point) in guarded.iter_mut() {
            point.start();
        }
        let (opening, others): (Vec<_>, Vec<_>) =
            plan.iter().zip(usage.iter()).partition(|(_, usage)| usage.opens || is_unknown(usage));
        let must_be_fresh = !opening.is_empty() || self.purpose == Purpose::Examination;
        for &request in opening.iter().chain(others.iter().filter(|(_, usage)| usage.is_main)) {
            queue(&mut cycle, request, must_be_fresh, &self.device, master);
        }
        if patience == Patience::Probe {
            // A device may ignore one request and answer the others.
            self.probes += 1;
            cycle.lead_with(self.probes);
        }
        self.cycle = Some(cycle);
    }

    /// The place of the request that can go out first, and the time until which it is held.
    fn next(&self, master: &Master) -> Option<(usize, Option<Instant>)> {
        let held = |pending: &Pending| {
            master.held_until(&self.device.question_for(pending.request.span()).ok()?)
        };
        let mut best: Option<(usize, Option<Instant>)> = None;
        for (place, pending) in self.cycle.as_ref()?.pending.iter().enumerate().take(LOOK_AHEAD) {
            match held(pending) {
                None => return Some((place, None)),
                until if best.is_none_or(|(_, earliest)| until < earliest) => {
                    best = Some((place, until))
                }
                _ => {}
            }
        }
        best
    }

    /// When the cycle can go on, if not at once.
    pub(crate) fn held_until(&self, master: &Master) -> Option<Instant> {
        self.next(master)?.1
    }

    fn ask_next(&mut self, master: &mut Master) {
        let batch = self.next_batch(master, master.depth());
        if batch.len() > 1 {
            // After a failure they are all still pending, and go one by one.
            let replies = master.ask_together(&batch).unwrap_or_default();
            return self.take_batch(replies, master);
        }
        let next = self.next(master);
        let Some(mut cycle) = self.cycle.take() else { return };
        if let Some(pending) = next.and_then(|(place, _)| cycle.pending.remove(place)) {
            let question = self.device.question_for(pending.request.span());
            let reply = question.and_then(|question| master.ask_once(&question));
            self.take_reply(&mut cycle, pending, (reply, Duration::ZERO), master);
        }
        self.cycle = Some(cycle);
    }

    /// Makes one try of one request or batch, and returns the samples if that ends the cycle.
    pub(crate) fn step(&mut self, master: &mut Master) -> Option<Vec<Sample>> {
        self.ask_next(master);
        let mut cycle = self.cycle.take()?;
        while cycle.is_drained(&mut self.snapshot) {
            let has_new_guards = self.layout.split_refused(&self.points, self.purpose);
            if has_new_guards && cycle.is_answered {
                // What was read lacks those guards.
                self.start(master, cycle.patience);
                self.cycle.as_mut()?.is_answered = true;
                return None;
            }
            if has_new_guards {
                // Nothing was read, so each point fails for its own reason.
                cycle.settled.clear();
            }
            if has_new_guards || !self.seek_evidence(&mut cycle, master) {
                self.was_answered = cycle.is_answered;
                return Some(self.samples(cycle));
            }
        }
        self.cycle = Some(cycle);
        None
    }

    /// Queues what the guarded points still need, and tells whether they need anything.
    fn seek_evidence(&mut self, cycle: &mut Cycle, master: &mut Master) -> bool {
        let Some(replies) = &cycle.replies else { return false };
        let evidence = Evidence {
            snapshot: &self.snapshot,
            replies,
            earlier: &cycle.earlier,
            is_check_due: cycle.is_check_due
                || cycle.epoch != master.settings_epoch(self.device.id),
        };
        let (mut needed, mut must_be_fresh) = (Vec::<Span>::new(), false);
        for ((_, point), settled) in self.layout.guarded.iter_mut().zip(&mut cycle.settled) {
            if settled.is_none() {
                match point.judge(&evidence, &mut self.saw_change) {
                    Verdict::Settled(sample) => *settled = Some(sample),
                    Verdict::Unchallenged => {}
                    Verdict::Needs(spans, is_urgent) => {
                        needed.extend(spans);
                        must_be_fresh |= is_urgent;
                    }
                }
            }
        }
        for request in self.layout.holding(needed) {
            queue(cycle, request, must_be_fresh, &self.device, master);
        }
        !cycle.pending.is_empty()
    }

    fn samples(&self, cycle: Cycle) -> Vec<Sample> {
        let places = self.layout.guarded.iter().map(|(place, _)| *place);
        let mut settled = places.zip(cycle.settled).peekable();
        let sample = |(place, point)| {
            let own = settled.next_if(|(own, _)| *own == place).and_then(|(_, sample)| sample);
            own.unwrap_or_else(|| self.snapshot.sample(point))
        };
        self.points.iter().enumerate().map(sample).collect()
    }

    fn take_reply(
        &mut self,
        cycle: &mut Cycle,
        pending: Pending,
        (reply, age): (Result<Pdu, Failure>, Duration),
        master: &Master,
    ) {
        let reply = reply.and_then(|reply| self.device.accepted(reply));
        let exceptions = self.device.profile.exceptions();
        let halves = match reply.as_ref().map_err(Failure::kind) {
            Err(FailureKind::Exception(code)) if exceptions.blames_the_addresses(code) => {
                pending.request.halves()
            }
            Err(FailureKind::OutOfReach) => pending.request.halves(),
            _ => None,
        };
        let Some(halves) = halves else {
            return cycle.settle(
                pending,
                (reply, age),
                master.settings().retries,
                &mut self.snapshot,
            );
        };
        cycle.is_answered |= reply.is_err_and(|failure| failure.is_an_answer());
        self.layout.note_refusal(&pending.request);
        self.snapshot.memory.remove(pending.request.span());
        self.epoch = None;
        cycle.replace(halves, pending.content);
    }

    pub(crate) fn into_memory(self) -> Memory {
        self.snapshot.memory
    }

    /// The samples of a cycle that is not even tried.
    pub(crate) fn skip(&self, failure: &Failure) -> Vec<Sample> {
        self.points.iter().map(|point| Sample::failed(point, failure.clone())).collect()
    }
}

fn queue(
    cycle: &mut Cycle,
    (request, usage): (&ReadRequest, &Usage),
    must_be_fresh: bool,
    device: &Device,
    master: &mut Master,
) {
    if must_be_fresh && let Ok(question) = device.question_for(request.span()) {
        master.want_fresh(&question);
    }
    cycle.queue(request, usage.content());
}
