//! Carries out a write, request by request, and finds out what the device then holds.

use std::time::Duration;

use fieldhand_device::{Assignment, Role, Value, WritePlan, WriteRequest};

use super::delivery::Delivery;
use super::{Outcome, Write, WriteReport};
use crate::busy::{WHILE_BUSY, WHILE_SAVING, Waiting};
use crate::{Failure, FailureKind, Master, Sample, Settings};

/// Clocks count whole seconds, and the value was rounded to one.
const CLOCK_SLACK: Duration = Duration::from_secs(2);

pub(super) struct Sending<'a> {
    write: &'a Write,
    pub(super) master: &'a mut Master,
    /// Until the end, its outcomes tell only how each value was delivered.
    pub(super) report: WriteReport,
    /// Whether each value has been seen in the device.
    is_shown: Vec<bool>,
}

impl<'a> Sending<'a> {
    pub(super) fn new(write: &'a Write, master: &'a mut Master) -> Self {
        let count = write.assignments.len();
        let report = WriteReport {
            outcomes: vec![Outcome::NotSent; count],
            samples: vec![None; count],
            times_sent: vec![0; count],
            failure: None,
            device: write.device.clone(),
        };
        Self { write, master, report, is_shown: vec![false; count] }
    }

    pub(super) fn run(mut self) -> WriteReport {
        let requests = self.write.requests();
        let end = requests.iter().rposition(|request| request.added().is_none());
        let (main, closing) = requests.split_at(end.map_or(0, |last| last + 1));
        self.report.failure = main.iter().try_for_each(|request| self.send(request)).err();
        // Another device may have taken the id, and that is neither saved nor asked.
        let is_in_doubt = self
            .report
            .failure
            .as_ref()
            .is_some_and(|failure| failure.kind() == FailureKind::InDoubt);
        let unsaved = match is_in_doubt {
            true => self.report.failure.clone().filter(|_| !closing.is_empty()),
            false => {
                let unsaved = self.close(closing).err();
                self.read_back(&self.unseen(|_, _| true));
                unsaved
            }
        };
        for index in 0..self.is_shown.len() {
            let outcome = match (self.outcome(index), &unsaved) {
                (outcome, Some(failure)) if outcome.is_success() => {
                    Outcome::NotSaved(failure.clone())
                }
                (outcome, _) => outcome,
            };
            self.report.outcomes[index] = outcome;
        }
        self.report.failure = self.report.failure.or(unsaved);
        self.report
    }

    /// Sends what the profile has under `after`, also where the write has failed part-way.
    fn close(&mut self, requests: &[WriteRequest]) -> Result<(), Failure> {
        let is_untouched =
            |outcome: &Outcome| matches!(outcome, Outcome::NotSent | Outcome::Refused(_));
        let is_changed = !self.report.outcomes.iter().all(is_untouched);
        let is_unlocked = self.report.times_sent.iter().any(|times| *times > 0);
        for request in requests {
            // With nothing changed there is nothing to save, but what was unlocked is locked again.
            let mut opening = self.write.device.profile.writes().before.iter();
            let locks = opening.any(|one| {
                request.added().is_some_and(|own| own.point().name() == one.point().name())
            });
            if is_changed || is_unlocked && locks {
                self.send(request)?;
            }
        }
        Ok(())
    }

    fn send(&mut self, request: &WriteRequest) -> Result<(), Failure> {
        let indices = request.assignments();
        if request.is_action() {
            // The action may restart or lock the device, and may need the values to be in place.
            self.read_back(
                &self.unseen(|index, sample| sample.is_none() && !indices.contains(&index)),
            );
        }
        let own = indices.iter().map(|index| &self.write.assignments[*index]);
        let written = Vec::from_iter(own.chain(request.added()));
        let Delivery { result, times_sent } =
            self.deliver(request.pdu(), &written, request.is_action());
        let is_under_way =
            result.as_ref().is_err_and(|failure| self.report.device.is_carrying_out(failure));
        for &index in indices {
            // A value that takes several requests can be left half written.
            let is_begun = self.report.times_sent[index] > 0;
            let reads_back = self.write.assignments[index].point().reads_back();
            self.report.outcomes[index] = match result.clone() {
                Ok(()) => Outcome::Acknowledged,
                Err(_) if is_under_way && !reads_back => Outcome::Acknowledged,
                Err(_) if times_sent == 0 && !is_begun => Outcome::NotSent,
                Err(failure)
                    if failure.is_an_answer() && !is_under_way && times_sent == 1 && !is_begun =>
                {
                    Outcome::Refused(failure)
                }
                Err(failure) => Outcome::Unconfirmed { failure, holds: None },
            };
            self.report.times_sent[index] = self.report.times_sent[index].max(times_sent);
        }
        match (result, request.added()) {
            (Err(failure), Some(added)) if !is_under_way => {
                let (name, value) = (added.point().name(), added.value());
                let message = format!(
                    "{name}={value}, which the profile adds to each write, failed: {failure}"
                );
                Err(Failure::new(failure.kind(), message))
            }
            (Err(failure), None) if !is_under_way => Err(failure),
            _ => indices.iter().try_for_each(|&index| match self.ends(index, request) {
                true => self.clear_rest_of_text(index),
                false => Ok(()),
            }),
        }
    }

    /// Whether the assignment is a text that leaves registers unwritten, and `request` is its last.
    fn ends(&self, index: usize, request: &WriteRequest) -> bool {
        let point = self.write.assignments[index].point();
        let mut requests = self.write.requests().iter().rev();
        point.is_unpadded_text()
            && point.is_readable()
            && requests
                .find(|one| one.assignments().contains(&index))
                .is_some_and(|last| std::ptr::eq(last, request))
    }

    /// Clears what a longer text has left behind a shorter one, if the device lets that be seen.
    fn clear_rest_of_text(&mut self, index: usize) -> Result<(), Failure> {
        let assignment = &self.write.assignments[index];
        let (points, settings) = ([assignment.point().clone()], *self.master.settings());
        let mut waiting = Waiting::new(self.master);
        let pdus = loop {
            // A device that does not let it be read may say so by silence.
            self.master.set_settings(Settings { retries: 0, ..settings })?;
            let (_, memory) = self.report.device.read_with_registers(self.master, &points);
            self.master.set_settings(settings)?;
            let is_read = points[0].span().is_some_and(|span| memory.get(span).is_some());
            match WritePlan::clearing(&self.report.device.profile, assignment, &memory) {
                Some(pdus) => break pdus,
                None if is_read && waiting.pause(self.master, self.settle()) => {}
                None => return Ok(()),
            }
        };
        for pdu in &pdus {
            if let Err(failure) = self.deliver(pdu, &[assignment], false).result {
                let message =
                    format!("the end of the longer text before it could not be cleared: {failure}");
                let failure = Failure::new(failure.kind(), message);
                self.report.outcomes[index] =
                    Outcome::Unconfirmed { failure: failure.clone(), holds: None };
                self.read_back(&[index]);
                return Err(failure);
            }
        }
        if !pdus.is_empty() {
            self.read_back(&[index]);
        }
        Ok(())
    }

    fn settle(&self) -> Duration {
        self.write.device.profile.writes().settle.max(WHILE_SAVING)
    }

    /// The assignments that were sent and have not been seen, and that `is_due` with their last sample.
    fn unseen(&self, is_due: impl Fn(usize, Option<&Sample>) -> bool) -> Vec<usize> {
        let assignments = &self.write.assignments;
        let was_sent = |index: usize| {
            matches!(
                self.report.outcomes[index],
                Outcome::Acknowledged | Outcome::Unconfirmed { .. }
            )
        };
        // Only the last value that was sent to a point can still be there.
        let mut names = std::collections::HashSet::new();
        let last = (0..assignments.len())
            .rev()
            .filter(|index| was_sent(*index) && names.insert(assignments[*index].point().name()));
        let mut due = Vec::from_iter(last.filter(|&index| {
            !self.is_shown[index]
                && assignments[index].point().reads_back()
                && is_due(index, self.report.samples[index].as_ref())
        }));
        due.reverse();
        due
    }

    fn read_back(&mut self, indices: &[usize]) {
        let written = Vec::from_iter(indices.iter().map(|index| &self.write.assignments[*index]));
        let patience =
            Vec::from_iter(indices.iter().map(|index| match &self.report.outcomes[*index] {
                Outcome::Unconfirmed { failure, .. }
                    if self.report.device.is_carrying_out(failure) =>
                {
                    self.settle().max(WHILE_BUSY)
                }
                Outcome::Unconfirmed { .. } => self.write.device.profile.writes().settle,
                _ => self.settle(),
            }));
        let samples = self.read_until_shown(&written, |place| patience[place]);
        for (&index, sample) in indices.iter().zip(samples) {
            self.is_shown[index] = self.shows(&self.write.assignments[index], &sample);
            self.report.samples[index] = Some(sample);
        }
    }

    /// Reads `written` again and again while one differs and the `patience` for its place lasts.
    pub(super) fn read_until_shown(
        &mut self,
        written: &[&Assignment],
        patience: impl Fn(usize) -> Duration,
    ) -> Vec<Sample> {
        let points = Vec::from_iter(written.iter().map(|one| one.point().clone()));
        let mut waiting = Waiting::new(self.master);
        loop {
            let samples = self.report.device.read_as_evidence(self.master, &points).0;
            let differs = |place: &usize| {
                samples[*place].value.is_ok() && !self.shows(written[*place], &samples[*place])
            };
            let longest = (0..samples.len()).filter(differs).map(&patience).max();
            if !waiting.pause(self.master, longest.unwrap_or_default()) {
                return samples;
            }
        }
    }

    pub(super) fn shows(&self, assignment: &Assignment, sample: &Sample) -> bool {
        match (assignment.value(), &sample.value) {
            (Value::DateTime(written), Ok(Some(Value::DateTime(found))))
                if assignment.point().role() == Some(Role::Clock) =>
            {
                let elapsed = self.master.now() - self.write.prepared;
                found.duration_since(*written).unsigned_abs() <= elapsed + CLOCK_SLACK
            }
            (written, found) => matches!(found, Ok(Some(found)) if found == written),
        }
    }

    /// How an assignment was delivered, together with what was read back.
    fn outcome(&self, index: usize) -> Outcome {
        let (device, delivered) = (&self.write.device, self.report.outcomes[index].clone());
        let Some(Sample { point, value, .. }) = self.report.samples[index].clone() else {
            let reads_back = self.write.assignments[index].point().reads_back();
            return match (delivered, &self.report.failure) {
                (Outcome::Acknowledged, Some(doubt))
                    if reads_back && doubt.kind() == FailureKind::InDoubt =>
                {
                    Outcome::NotReadBack(doubt.clone())
                }
                (delivered, _) => delivered,
            };
        };
        match (delivered, value) {
            (Outcome::Unconfirmed { failure, .. }, value)
                if !(self.is_shown[index] && device.is_carrying_out(&failure)) =>
            {
                Outcome::Unconfirmed { failure, holds: value.ok().flatten() }
            }
            _ if self.is_shown[index] => Outcome::Verified,
            (_, Ok(value)) => Outcome::Differs(value),
            // A bare address may be write-only; a profile would have said so.
            (delivered, Err(failure))
                if failure.is_an_answer()
                    && device.patience_after(&failure).is_zero()
                    && device.profile.point(point.name()).is_none() =>
            {
                delivered
            }
            (_, Err(failure)) => Outcome::NotReadBack(failure),
        }
    }
}
