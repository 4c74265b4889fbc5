//! What became of a write, in rows and in words.

use fieldhand_bus::{Outcome, Settings, Write, WriteReport};
use fieldhand_device::{Assignment, Role, TakesEffect, Value};
use jiff::Timestamp;

use crate::cli::error::{Error, Result};
use crate::cli::output::{Row, Style, sample};

pub struct Written {
    pub write: Write,
    pub report: WriteReport,
    /// How the device is reached from now on, if that has changed.
    pub directions: Vec<String>,
    /// The id and the settings that it will have after a power cycle, if those are others.
    pub awaited: Option<(u8, Settings)>,
    /// The settings whose scale this changes have been seen to.
    pub keeps_rescaled: bool,
}

pub fn head(style: Style, id: u8, assignment: &Assignment, unit: Option<&str>) -> Row {
    let row = Row::default().with("time", sample::utc(Timestamp::now())).with("id", id);
    let row = row.with("point", assignment.point().name());
    match style.is_table() {
        true => row.with("value", assignment.value().to_string()).with("unit", unit),
        false => row.join(sample::value_fields(Some(assignment.value()), unit)),
    }
}

impl Written {
    pub fn new(write: Write, report: WriteReport) -> Self {
        Self { write, report, directions: Vec::new(), awaited: None, keeps_rescaled: false }
    }

    pub fn rows(&self, style: Style) -> Vec<Row> {
        let report = &self.report;
        let row = |(index, assignment): (usize, &Assignment)| {
            let (outcome, read_back) = (&report.outcomes[index], report.samples[index].as_ref());
            let unit = read_back.and_then(|sample| sample.unit.as_deref());
            let (name, words) = describe(outcome, assignment.value());
            let holds = read_back.and_then(|sample| sample.value.as_ref().ok());
            head(style, report.device.id, assignment, unit)
                .with("result", if style.is_table() { words.as_str() } else { name })
                .with_some("holds", holds.map(Option::as_ref))
                .with("times_sent", report.times_sent[index])
                .with_some("error", (!outcome.is_success()).then_some(words))
        };
        self.write.assignments().iter().enumerate().map(row).collect()
    }

    /// The result of each value: its name for programs, and its words for people.
    pub fn results(&self) -> impl Iterator<Item = (&'static str, String)> {
        self.report
            .outcomes
            .iter()
            .zip(self.write.assignments())
            .map(|(outcome, one)| describe(outcome, one.value()))
    }

    pub fn notes(&self) -> Vec<String> {
        [notes(self), self.directions.clone()].concat()
    }

    /// Fails unless the device took every value.
    pub fn result(&self) -> Result {
        let Self { write, report, .. } = self;
        if report.outcomes.iter().all(Outcome::is_success) {
            return Ok(());
        }
        let group = |title: &str, test: fn(&Outcome) -> bool| {
            let names = names(write, |index| test(&report.outcomes[index]));
            if names.is_empty() { names } else { format!("\n{title}: {names}") }
        };
        let unread = report.outcomes.iter().find_map(|outcome| match outcome {
            Outcome::Unconfirmed { failure, .. } => Some(failure.to_string()),
            Outcome::NotReadBack(failure) => Some(format!("reading back failed: {failure}")),
            _ => None,
        });
        let cause = report.failure.as_ref().map(ToString::to_string).or(unread);
        Err(Error::failed(
            cause.unwrap_or_else(|| "the device does not hold what was written".to_owned())
                + &group("Written", |outcome| {
                    outcome.is_success() || matches!(outcome, Outcome::NotReadBack(_))
                })
                + &group("Written, but perhaps not saved", |outcome| {
                    matches!(outcome, Outcome::NotSaved(_))
                })
                + &group("Acknowledged, but not held", |outcome| {
                    matches!(outcome, Outcome::Differs(_))
                })
                + &group("Perhaps written", |outcome| {
                    matches!(outcome, Outcome::Unconfirmed { .. })
                })
                + &group("Not written", |outcome| {
                    matches!(outcome, Outcome::Refused(_) | Outcome::NotSent)
                }),
        ))
    }
}

fn names(write: &Write, test: impl Fn(usize) -> bool) -> String {
    let chosen = write.assignments().iter().enumerate().filter(|(index, _)| test(*index));
    chosen.map(|(_, assignment)| assignment.point().name()).collect::<Vec<_>>().join(", ")
}

/// The outcome's name for programs, and its words for people.
fn describe(outcome: &Outcome, written: &Value) -> (&'static str, String) {
    match outcome {
        Outcome::Verified => ("verified", "written and read back".to_owned()),
        Outcome::Acknowledged => ("acknowledged", "written (it cannot be read back)".to_owned()),
        Outcome::NotReadBack(_) => {
            ("not_read_back", "written, but reading it back failed".to_owned())
        }
        Outcome::Differs(holds) => {
            let holds = holds.as_ref().map_or_else(|| "no value".to_owned(), Value::to_string);
            ("differs", format!("acknowledged, but the device holds {holds}"))
        }
        Outcome::Refused(failure) => ("refused", format!("refused: {failure}")),
        Outcome::Unconfirmed { holds, .. } => {
            let detail = match holds {
                Some(holds) if holds == written => "but the device now holds it".to_owned(),
                Some(holds) => format!("and the device holds {holds}"),
                None => "so it may or may not be written".to_owned(),
            };
            ("unconfirmed", format!("not acknowledged, {detail}"))
        }
        Outcome::NotSaved(_) => ("unconfirmed", "written, but perhaps not saved".to_owned()),
        _ => ("not_sent", "not sent".to_owned()),
    }
}

fn notes(Written { write, report, keeps_rescaled, .. }: &Written) -> Vec<String> {
    let assignments = write.assignments();
    let is_taken = |index: usize| report.outcomes[index].is_success();
    let repeated = names(write, |index| report.times_sent[index] > 1);
    let waiting = names(write, |index| {
        is_taken(index) && assignments[index].point().takes_effect() == TakesEffect::AtPowerUp
    });
    let is_written = |name: &str| {
        (0..assignments.len())
            .any(|index| is_taken(index) && assignments[index].point().name() == name)
    };
    // Only a setting whose scale is another setting silently comes to mean something else.
    let rescaled = report.device.profile.points().iter().filter(|point| {
        !keeps_rescaled
            && point.is_writable()
            && point.reads_back()
            && !is_written(point.name())
            && point.scale_sources().any(|source| is_written(source.name()))
    });
    let rescaled = rescaled.map(|point| point.name()).collect::<Vec<_>>().join(", ");
    let cleared = names(write, |index| {
        matches!(report.outcomes[index], Outcome::Differs(_))
            && assignments[index].point().role() == Some(Role::Action)
    });
    let notes = [
        (
            cleared,
            "may have been carried out and have cleared itself; if so, give it read_back = false",
        ),
        (repeated, "sent more than once for lack of a reply, so the device may have acted twice"),
        (waiting, "takes effect when the device is next switched on"),
        (rescaled, "scaled by what was written, so check what they hold now"),
    ];
    notes
        .into_iter()
        .filter(|(names, _)| !names.is_empty())
        .map(|(names, note)| format!("{names}: {note}"))
        .collect()
}
