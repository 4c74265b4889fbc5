//! What became of a write.

use fieldhand_bus::{Outcome, Sample, Settings, Write, WriteReport};
use fieldhand_device::{Assignment, Role, TakesEffect};
use schemars::JsonSchema;
use serde::Serialize;

use crate::commission::{CommissionError, Note, Reach, Result, Shortfall};
use crate::model::{Number, PointValue, Time, WriteContent, WriteOutcome, WriteRecord};

pub struct Written {
    pub(super) write: Write,
    pub(super) report: WriteReport,
    /// How the device is reached now.
    pub reach: Reach,
    /// How it will be reached after a power cycle, if that is otherwise.
    pub reach_after_power_up: Option<Reach>,
    /// What the user should know of that.
    pub(super) directions: Vec<Note>,
    /// The settings whose scale this changes have been seen to.
    pub keeps_rescaled: bool,
}

/// What became of one value.
#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Result")]
pub struct ValueResult {
    pub time: Time,
    pub id: u8,
    pub point: String,
    pub value: PointValue,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub raw: Option<Number>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unit: Option<String>,
    pub result: WriteOutcome,
    /// What was read back.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub holds: Option<PointValue>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub times_sent: Option<u32>,
    /// The result in words, unless it is a success.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

impl ValueResult {
    pub(super) fn new(id: u8, assignment: &Assignment, result: WriteOutcome) -> Self {
        Self {
            time: Time::now(),
            id,
            point: assignment.point().name().to_owned(),
            value: assignment.value().into(),
            raw: assignment.value().raw().map(Number::from),
            unit: None,
            result,
            holds: None,
            times_sent: None,
            error: None,
        }
    }
}

impl Written {
    pub(super) fn new(write: Write, report: WriteReport, settings: Settings) -> Self {
        let reach = Reach { id: report.device.id, settings };
        let directions = Vec::new();
        Self { write, report, reach, reach_after_power_up: None, directions, keeps_rescaled: false }
    }

    /// In the order of the [`results`](Self::results).
    pub fn assignments(&self) -> &[Assignment] {
        self.write.assignments()
    }

    pub fn results(&self) -> Vec<ValueResult> {
        let report = &self.report;
        let result = |(index, assignment): (usize, &Assignment)| {
            let outcome = WriteOutcome::of(&report.outcomes[index], assignment.value());
            let read_back = report.samples[index].as_ref();
            let holds = read_back.and_then(|sample| sample.value.as_ref().ok());
            ValueResult {
                unit: read_back.and_then(|sample| sample.unit.clone()),
                holds: holds.map(|value| value.as_ref().into()),
                times_sent: Some(report.times_sent[index]),
                error: (!report.outcomes[index].is_success()).then(|| outcome.to_string()),
                ..ValueResult::new(report.device.id, assignment, outcome)
            }
        };
        self.write.assignments().iter().enumerate().map(result).collect()
    }

    /// For the log of events. `before` has what the points held.
    pub fn records(&self, before: &[Sample]) -> Vec<WriteRecord> {
        let record = |ValueResult { point, value: new, result, .. }| {
            let old = before.iter().find(|sample| sample.point.name() == point);
            let old = old.and_then(|sample| sample.value.as_ref().ok()?.as_ref()).into();
            WriteRecord { what: WriteContent::Value { point, old, new }, result }
        };
        self.results().into_iter().map(record).collect()
    }

    /// Fails unless the device took every value.
    pub fn check(&self) -> Result {
        if self.report.outcomes.iter().all(Outcome::is_success) {
            return Ok(());
        }
        let mut all = Shortfall { failure: self.report.failure.clone(), ..Shortfall::default() };
        for (outcome, assignment) in self.report.outcomes.iter().zip(self.write.assignments()) {
            let has_cause = all.failure.is_some() || all.read_back_failure.is_some();
            match outcome {
                _ if has_cause => {}
                Outcome::Unconfirmed { failure, .. } => all.failure = Some(failure.clone()),
                Outcome::NotReadBack(failure) => all.read_back_failure = Some(failure.clone()),
                _ => {}
            }
            let list = match outcome {
                Outcome::Verified | Outcome::Acknowledged | Outcome::NotReadBack(_) => {
                    &mut all.written
                }
                Outcome::NotSaved(_) => &mut all.not_saved,
                Outcome::Differs(_) => &mut all.not_held,
                Outcome::Refused(_) | Outcome::NotSent => &mut all.not_written,
                _ => &mut all.unconfirmed,
            };
            list.push(assignment.point().name().to_owned());
        }
        Err(CommissionError::Incomplete(Box::new(all)))
    }

    fn names(&self, is_meant: impl Fn(usize, &Assignment) -> bool) -> Vec<String> {
        let all = self.write.assignments().iter().enumerate();
        let meant = all.filter(|(index, one)| is_meant(*index, one));
        meant.map(|(_, one)| one.point().name().to_owned()).collect()
    }

    pub fn notes(&self) -> Vec<Note> {
        let WriteReport { outcomes, times_sent, device, .. } = &self.report;
        let cleared = self.names(|index, one| {
            matches!(outcomes[index], Outcome::Differs(_))
                && one.point().role() == Some(Role::Action)
        });
        let repeated = self.names(|index, _| times_sent[index] > 1);
        let waiting = self.names(|index, one| {
            outcomes[index].is_success() && one.point().takes_effect() == TakesEffect::AtPowerUp
        });
        let taken = self.names(|index, _| outcomes[index].is_success());
        let is_taken = |name: &str| taken.iter().any(|own| own == name);
        // Only a setting whose scale is another setting silently comes to mean something else.
        let rescaled = device.profile.points().iter().filter(|point| {
            !self.keeps_rescaled
                && point.is_writable()
                && point.reads_back()
                && point.scale_sources().any(|source| is_taken(source.name()))
                && !is_taken(point.name())
        });
        let rescaled = rescaled.map(|point| point.name().to_owned()).collect();
        let notes = [
            Note::about(cleared, Note::ActionMayHaveCleared),
            Note::about(repeated, Note::SentAgain),
            Note::about(waiting, Note::AtPowerUp),
            Note::about(rescaled, Note::Rescaled),
        ];
        notes.into_iter().flatten().chain(self.directions.iter().cloned()).collect()
    }
}
