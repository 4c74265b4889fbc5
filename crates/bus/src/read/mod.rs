//! Reads a set of points from a device, once or again and again, one try of one request at a time.

mod cycle;
mod guards;
mod snapshot;

use std::collections::HashSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use fieldhand_device::{Memory, Point, ReadPlan, ReadRequest, Span};

use crate::{Device, Failure, FailureKind, Master, Question};
use cycle::{Cycle, Pending};
use guards::Guarded;
pub use snapshot::Sample;
pub(crate) use snapshot::{Snapshot, words_in};

/// Settings can be changed at the instrument's keys, so they are trusted only this long.
pub(crate) const SETTINGS_REFRESH: Duration = Duration::from_secs(10);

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

pub(crate) struct Reader {
    pub(crate) device: Device,
    points: Vec<Arc<Point>>,
    /// As the planner made it, but for the requests that the device refused and that were split.
    plan: Vec<ReadRequest>,
    /// Spans that only give the scale or unit of others, and do not change by themselves.
    settings: HashSet<Span>,
    /// When the settings were read, and the master's epoch at that time.
    settings_read: Option<(Instant, u64)>,
    guarded: Vec<(usize, Guarded)>,
    snapshot: Snapshot,
    cycle: Option<Cycle>,
    probes: usize,
    /// Whether the device answered anything in the last cycle.
    pub(crate) was_answered: bool,
}

impl Reader {
    pub(crate) fn new(device: Device, points: Vec<Arc<Point>>) -> Self {
        let dependencies = || points.iter().flat_map(|point| point.dependencies());
        let mut settings: HashSet<Span> =
            dependencies().filter_map(|point| point.request_span()).collect();
        for point in points.iter().chain(dependencies().filter(|point| point.is_volatile())) {
            for span in point.value_spans() {
                settings.remove(&span);
            }
        }
        let mut reader = Self {
            device,
            points,
            plan: Vec::new(),
            settings,
            settings_read: None,
            guarded: Vec::new(),
            snapshot: Snapshot::default(),
            cycle: None,
            probes: 0,
            was_answered: false,
        };
        reader.replan();
        reader
    }

    /// Forgets what was learned of the device, which may have been replaced.
    pub(crate) fn replan(&mut self) {
        self.plan = ReadPlan::new(&self.device.profile, &self.points).requests().to_vec();
        self.plan_changed();
    }

    fn plan_changed(&mut self) {
        let guarded = |(index, point): (usize, &Arc<Point>)| {
            Some((index, guards::of(point, self.plan.iter())?))
        };
        self.guarded = self.points.iter().enumerate().filter_map(guarded).collect();
        self.settings_read = None;
    }

    fn only_settings(&self, request: &ReadRequest) -> bool {
        !self.settings.is_empty() && request.parts().iter().all(|part| self.settings.contains(part))
    }

    /// Each request, with how often a cycle makes it; `None` for those made only for settings.
    pub(crate) fn workload(&self) -> impl Iterator<Item = (Span, Option<u32>)> {
        self.plan.iter().map(|request| {
            let is_guard =
                self.guarded.iter().any(|(_, guarded)| cycle::holds_any(request, &guarded.guards));
            (request.span(), (!self.only_settings(request)).then_some(1 + u32::from(is_guard)))
        })
    }

    pub(crate) fn is_active(&self) -> bool {
        self.cycle.is_some()
    }

    pub(crate) fn start(&mut self, master: &Master, patience: Patience) {
        let (now, epoch) = (master.now(), master.settings_epoch(self.device.id));
        let is_fresh = self
            .settings_read
            .is_some_and(|(at, then)| then == epoch && now < at + SETTINGS_REFRESH);
        let (cached, requests): (Vec<_>, Vec<_>) = self.plan.iter().partition(|request| {
            is_fresh
                && self.only_settings(request)
                && self.snapshot.memory.get(request.span()).is_some()
        });
        let kept: Vec<Span> = cached.iter().map(|request| request.span()).collect();
        let mut cycle = Cycle::new(requests, &self.guarded, self.points.len(), patience, epoch);
        self.snapshot.clear_except(&kept);
        if !is_fresh {
            self.snapshot = Snapshot::default();
            self.settings_read = Some((now, epoch));
        }
        if patience == Patience::Probe {
            // A device may ignore one request and answer the others.
            self.probes += 1;
            cycle.lead_with(self.probes);
        }
        self.cycle = Some(cycle);
    }

    fn question(&self, request: &ReadRequest) -> Result<Question, Failure> {
        let pdu = request.pdu().map_err(|error| Failure::new(FailureKind::BadValue, error))?;
        Ok(self.device.question(pdu))
    }

    /// The place of the request that can go out first, and the time until which it is held.
    fn next(&self, master: &Master) -> Option<(usize, Option<Instant>)> {
        let held = |pending: &Pending| master.held_until(&self.question(&pending.request).ok()?);
        let mut best: Option<(usize, Option<Instant>)> = None;
        for (place, pending) in self.cycle.as_ref()?.pending.iter().enumerate() {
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

    /// Makes one try of one request, and returns the samples if that ends the cycle.
    pub(crate) fn step(&mut self, master: &mut Master) -> Option<Vec<Sample>> {
        let next = self.next(master);
        let mut cycle = self.cycle.take()?;
        if let Some(pending) = next.and_then(|(place, _)| cycle.pending.remove(place)) {
            let reply =
                self.question(&pending.request).and_then(|question| master.ask_once(&question));
            let reply = reply.and_then(|reply| self.device.accepted(reply));
            self.take_reply(&mut cycle, pending, reply, master.settings().retries);
        }
        let is_written = cycle.epoch != master.settings_epoch(self.device.id);
        if is_written && cycle.may_restart() && !self.settings.is_empty() {
            // A write or a reconnection came between the settings and the values.
            let restarts = cycle.restarts + 1;
            self.start(master, cycle.patience);
            self.cycle.iter_mut().for_each(|cycle| cycle.restarts = restarts);
            return None;
        }
        if !cycle.advance(&self.plan, &self.guarded, &self.points, &mut self.snapshot) {
            self.cycle = Some(cycle);
            return None;
        }
        self.was_answered = cycle.is_answered;
        if cycle.missed_a_reply {
            // It may have been switched off and on, or replaced.
            self.settings_read = None;
        }
        Some(cycle.into_samples(&self.points, &self.snapshot))
    }

    fn take_reply(
        &mut self,
        cycle: &mut Cycle,
        pending: Pending,
        reply: Result<fieldhand_wire::Pdu, Failure>,
        retries: u8,
    ) {
        let exceptions = self.device.profile.exceptions();
        let halves = match reply.as_ref().map_err(Failure::kind) {
            Err(FailureKind::Exception(code)) if exceptions.blames_the_addresses(code) => {
                pending.request.halves()
            }
            Err(FailureKind::OutOfReach) => pending.request.halves(),
            _ => None,
        };
        let Some(halves) = halves else {
            return cycle.settle(pending, reply, retries, &mut self.snapshot);
        };
        if let Some(place) = self.plan.iter().position(|request| *request == pending.request) {
            self.plan.splice(place..=place, halves.clone());
        }
        let had_guards = self.guarded.len();
        self.plan_changed();
        if self.guarded.len() == had_guards {
            cycle.replace(halves);
        } else {
            // The split has parted a value from its guard.
            *cycle = Cycle::new(
                self.plan.iter().collect(),
                &self.guarded,
                self.points.len(),
                cycle.patience,
                cycle.epoch,
            );
        }
        cycle.is_answered |= reply.is_err_and(|failure| failure.is_an_answer());
    }

    pub(crate) fn into_memory(self) -> Memory {
        self.snapshot.memory
    }

    /// The samples of a cycle that is not even tried.
    pub(crate) fn skip(&self, failure: &Failure) -> Vec<Sample> {
        self.points.iter().map(|point| Sample::failed(point, failure.clone())).collect()
    }
}
