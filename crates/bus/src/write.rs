//! Writes points: checks every value first, and finds out afterwards what the device holds.

use std::time::{Duration, Instant};

use fieldhand_device::{
    Assignment, ReadPlan, Role, TakesEffect, Value, ValueError, WritePlan, WriteRequest,
};
use fieldhand_wire::{LineSettings, Parity, Protocol};
use thiserror::Error;

use crate::adam::Translation;
use crate::read::{Snapshot, words_in};
use crate::{Device, Failure, FailureKind, Master, Medium, Sample, Settings};

/// Clocks count whole seconds, and the value was rounded to one.
const CLOCK_SLACK: Duration = Duration::from_secs(2);

/// Why nothing was written.
#[derive(Debug, Clone, Error)]
#[non_exhaustive]
pub enum PrepareError {
    /// A value does not suit its point.
    #[error(transparent)]
    Value(#[from] ValueError),
    /// What the values depend on could not be read.
    #[error("the device's present settings are needed to write this, and could not be read: {0}")]
    Read(Failure),
    /// The link's protocol cannot write the point of this name.
    #[error("{0}: {1}")]
    OutOfReach(String, Failure),
}

/// A write whose values have all been checked.
#[derive(Debug, Clone)]
pub struct Write {
    device: Device,
    assignments: Vec<Assignment>,
    plan: WritePlan,
    prepared: Instant,
}

/// What became of one assignment.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Outcome {
    /// Acknowledged, and read back.
    Verified,
    /// Acknowledged; the point cannot be read.
    Acknowledged,
    /// Acknowledged, but reading it back failed.
    NotReadBack(Failure),
    /// Acknowledged, but the device holds this instead.
    Differs(Option<Value>),
    /// The device refused it.
    Refused(Failure),
    /// Sent, in whole or in part, and not acknowledged.
    Unconfirmed {
        /// What came in place of the acknowledgement.
        failure: Failure,
        /// What the device was then found to hold, if it could be read.
        holds: Option<Value>,
    },
    /// Never sent, because of a failure before it.
    NotSent,
}

/// What became of a write.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct WriteReport {
    /// What became of each assignment, in their order.
    pub outcomes: Vec<Outcome>,
    /// The read-back of each assignment that has one.
    pub samples: Vec<Option<Sample>>,
    /// How often the request of each assignment was sent.
    pub times_sent: Vec<u32>,
    /// The failure that stopped the write, if one did.
    pub failure: Option<Failure>,
    /// The device as it is reached now, since the write may have changed its id.
    pub device: Device,
}

impl Outcome {
    /// Whether the device is known to have taken the value.
    pub fn is_success(&self) -> bool {
        matches!(self, Self::Verified | Self::Acknowledged)
    }
}

impl Write {
    /// Checks and encodes every value. It uses the line only to read what a value depends on.
    pub fn prepare(
        master: &mut Master,
        device: &Device,
        assignments: Vec<Assignment>,
    ) -> Result<Self, PrepareError> {
        let prepared = master.now();
        let mut present = Snapshot::default();
        for request in
            ReadPlan::for_spans(&device.profile, WritePlan::needs(&assignments)).requests()
        {
            let pdu = request.pdu().map_err(|error| Failure::new(FailureKind::BadValue, error));
            let reply = pdu.and_then(|pdu| master.ask(&device.question(pdu)).0);
            let reply =
                reply.and_then(|reply| device.accepted(reply)).map_err(PrepareError::Read)?;
            present.memory.insert(request.span(), words_in(&reply));
        }
        let plan = WritePlan::new(&device.profile, &assignments, &present.memory)?;
        for request in plan.requests().iter().filter(|_| master.settings().is_adam()) {
            let name = assignments[request.assignments()[0]].point().name();
            Translation::of(&device.question(request.pdu().clone()))
                .map_err(|failure| PrepareError::OutOfReach(name.to_owned(), failure))?;
        }
        Ok(Self { device: device.clone(), assignments, plan, prepared })
    }

    /// The assignments.
    pub fn assignments(&self) -> &[Assignment] {
        &self.assignments
    }

    /// The requests, in the order in which they go out.
    pub fn requests(&self) -> &[WriteRequest] {
        self.plan.requests()
    }

    /// Sends the requests until one fails, and reads back what can be read.
    pub fn send(&self, master: &mut Master) -> WriteReport {
        let count = self.assignments.len();
        let mut report = WriteReport {
            outcomes: vec![Outcome::NotSent; count],
            samples: vec![None; count],
            times_sent: vec![0; count],
            failure: None,
            device: self.device.clone(),
        };
        for request in self.requests() {
            let (result, times_sent) = self.send_one(master, &mut report.device, request);
            for &index in request.assignments() {
                // A value that takes several requests can be left half written.
                let is_begun = report.times_sent[index] > 0;
                report.outcomes[index] = match result.clone() {
                    Ok(()) => Outcome::Acknowledged,
                    Err(_) if times_sent == 0 && !is_begun => Outcome::NotSent,
                    Err(failure) if failure.is_an_answer() && times_sent == 1 && !is_begun => {
                        Outcome::Refused(failure)
                    }
                    Err(failure) => Outcome::Unconfirmed { failure, holds: None },
                };
                report.times_sent[index] = report.times_sent[index].max(times_sent);
            }
            if let Err(failure) = result {
                report.failure = Some(failure);
                break;
            }
        }
        self.read_back(master, &mut report);
        report
    }

    fn send_one(
        &self,
        master: &mut Master,
        device: &mut Device,
        request: &WriteRequest,
    ) -> (Result<(), Failure>, u32) {
        let written = || request.assignments().iter().map(|index| &self.assignments[*index]);
        let next = Reach::after(written(), master, device);
        let mut question = device.question(request.pdu().clone());
        question.new_id = Some(next.id);
        // The master would learn of an echo by reading the point itself, which this one may not bear.
        if master.may_confuse_echo(&question)
            && written().any(|assignment| !assignment.point().reads_back())
        {
            let safe = device.profile.points().iter().filter(|point| point.reads_back()).take(1);
            let plan =
                ReadPlan::for_spans(&device.profile, safe.flat_map(|point| point.value_spans()));
            if let Some(Ok(pdu)) = plan.requests().first().map(|request| request.pdu())
                && let Err(failure) = master.learn_echo(&device.question(pdu))
            {
                return (Err(failure), 0);
            }
        }
        let (reply, times_sent) = master.ask(&question);
        let result = reply.and_then(|reply| device.accepted(reply)).map(drop);
        let present = Reach::after([].into_iter(), master, device);
        let is_refused = result.as_ref().is_err_and(Failure::is_an_answer) && times_sent == 1;
        if next == present || is_refused || times_sent == 0 {
            return (result, times_sent);
        }
        // The acknowledgement may be lost in the move, and a device may put the move off.
        let witness: Vec<_> = written()
            .map(|assignment| assignment.point().clone())
            .filter(|point| point.reads_back())
            .take(1)
            .collect();
        let places = if result.is_ok() { [&next, &present] } else { [&present, &next] };
        let found = places.into_iter().find(|place| {
            place.follow(master, device);
            device.read(master, &witness).iter().any(|sample| sample.value.is_ok())
        });
        found.unwrap_or(places[0]).follow(master, device);
        (if found == Some(&next) { Ok(()) } else { result }, times_sent)
    }

    fn read_back(&self, master: &mut Master, report: &mut WriteReport) {
        let is_due = |index: &usize| {
            let was_sent = matches!(
                report.outcomes[*index],
                Outcome::Acknowledged | Outcome::Unconfirmed { .. }
            );
            was_sent && self.assignments[*index].point().reads_back()
        };
        let due: Vec<usize> = (0..self.assignments.len()).filter(is_due).collect();
        let points: Vec<_> =
            due.iter().map(|index| self.assignments[*index].point().clone()).collect();
        let samples = report.device.read(master, &points);
        let elapsed = master.now() - self.prepared;
        for (index, sample) in due.into_iter().zip(samples) {
            let outcome = &mut report.outcomes[index];
            match (&mut *outcome, sample.value.clone()) {
                (Outcome::Unconfirmed { holds, .. }, value) => *holds = value.ok().flatten(),
                (_, Ok(Some(value))) if holds(&self.assignments[index], &value, elapsed) => {
                    *outcome = Outcome::Verified
                }
                (_, Ok(value)) => *outcome = Outcome::Differs(value),
                // A bare address may be write-only; a profile would have said so.
                (_, Err(failure))
                    if failure.is_an_answer()
                        && self.device.profile.point(sample.point.name()).is_none() => {}
                (_, Err(failure)) => *outcome = Outcome::NotReadBack(failure),
            }
            report.samples[index] = Some(sample);
        }
    }
}

fn holds(assignment: &Assignment, found: &Value, elapsed: Duration) -> bool {
    match (assignment.value(), found) {
        (Value::DateTime(written), Value::DateTime(found))
            if assignment.point().role() == Some(Role::Clock) =>
        {
            found.duration_since(*written).unsigned_abs() <= elapsed + CLOCK_SLACK
        }
        (written, found) => written == found,
    }
}

/// How a device is reached.
#[derive(PartialEq)]
struct Reach {
    id: u8,
    line: LineSettings,
    protocol: Protocol,
}

impl Reach {
    /// Once it has acknowledged these assignments.
    fn after<'a>(
        written: impl Iterator<Item = &'a Assignment>,
        master: &Master,
        device: &Device,
    ) -> Self {
        let Settings { line, protocol, medium, .. } = *master.settings();
        let mut reach = Self { id: device.id, line, protocol };
        for assignment in written
            .filter(|assignment| assignment.point().takes_effect() == TakesEffect::AfterReply)
        {
            let text = assignment.value().to_string();
            match assignment.point().role() {
                Some(Role::Id) => reach.id = text.parse().unwrap_or(reach.id),
                _ if medium == Medium::Tcp => {}
                Some(Role::Baud) => reach.line.baud = text.parse().unwrap_or(reach.line.baud),
                Some(Role::Parity) => {
                    reach.line.parity = Parity::named(&text).unwrap_or(reach.line.parity)
                }
                Some(Role::Protocol) => {
                    reach.protocol = Protocol::named(&text).unwrap_or(reach.protocol)
                }
                _ => {}
            }
        }
        reach
    }

    fn follow(&self, master: &mut Master, device: &mut Device) {
        device.id = self.id;
        // A port that refuses is closed, and the next request will report that.
        let Self { line, protocol, .. } = *self;
        master.set_settings(Settings { line, protocol, ..*master.settings() }).ok();
    }
}
