//! Brings a device to wanted settings, writing only what differs.

use std::collections::{HashMap, HashSet};

use fieldhand_bus::{Master, Sample, Write};
use fieldhand_device::{Assignment, Role, Value, ValueError, WritePlan};

use super::Present;
use crate::cli::error::{Error, Result};
use crate::cli::output::{Cell, Row, Style};
use crate::commission::write::{self, Care, Written};

pub struct Difference {
    pub wanted: Assignment,
    pub present: Sample,
    /// False if its registers are right already, and only its scale is not.
    needs_writing: bool,
}

impl Difference {
    pub fn is_of_comms(&self) -> bool {
        self.wanted.point().role().is_some_and(Role::is_communication)
    }

    pub fn row(&self, style: Style) -> Row {
        let Sample { point, value, unit, .. } = &self.present;
        let cell = |value: Option<&Value>| match style.is_table() {
            true => value.map_or("?".to_owned(), Value::to_string).into(),
            false => Cell::from(value),
        };
        let held = value.as_ref().ok().and_then(Option::as_ref);
        let note = match self.needs_writing {
            true => {
                (held == Some(self.wanted.value())).then_some("rewritten, since its scale changes")
            }
            false => Some("comes right when its scale is written"),
        };
        (Row::default().with("point", point.name()).with("device", cell(held)))
            .with("file", cell(Some(self.wanted.value())))
            .with_some("unit", unit.as_ref())
            .with("label", style.language.label(point.label()))
            .with_some("note", note)
    }
}

impl Present {
    /// `wanted`, with each other setting whose scale it changes, at the value that that has now.
    fn with_rescaled(
        &self,
        wanted: &[Assignment],
    ) -> std::result::Result<Vec<Assignment>, ValueError> {
        let named: HashSet<&str> = wanted.iter().map(|one| one.point().name()).collect();
        let is_new = |one: &&Assignment| {
            one.point().decode(&self.memory).ok().flatten().as_ref() != Some(one.value())
        };
        let changed: HashSet<&str> =
            wanted.iter().filter(is_new).map(|one| one.point().name()).collect();
        let kept = self.samples.iter().filter(|Sample { point, .. }| {
            !named.contains(point.name())
                && point.scale_sources().any(|source| changed.contains(source.name()))
        });
        let kept = kept.filter_map(|sample| {
            Some(Assignment::new(
                sample.point.clone(),
                &sample.value.as_ref().ok()?.as_ref()?.to_string(),
            ))
        });
        wanted.iter().cloned().map(Ok).chain(kept).collect()
    }

    /// Checks all of `wanted`, and gives what differs, with what others depend on first.
    pub fn differences(
        &self,
        wanted: &[Assignment],
    ) -> std::result::Result<Vec<Difference>, ValueError> {
        let wanted = &self.with_rescaled(wanted)?;
        let by_name: HashMap<&str, &Sample> =
            self.samples.iter().map(|sample| (sample.point.name(), sample)).collect();
        let is_read = |one: &&Assignment| {
            one.point().request_span().is_some_and(|span| self.memory.get(span).is_some())
        };
        let checkable: Vec<Assignment> = wanted.iter().filter(is_read).cloned().collect();
        WritePlan::new(&self.device.profile, &checkable, &self.memory)?;
        let dependencies = wanted.iter().flat_map(|one| one.point().dependencies());
        let sources: HashSet<&str> = dependencies.map(|point| point.name()).collect();
        // The same register means another value once its decimal places have changed.
        let mut future = self.memory.clone();
        for source in checkable.iter().filter(|one| sources.contains(one.point().name())) {
            source.point().store(Some(source.value()), &mut future)?;
        }
        let difference = |one: &Assignment| {
            let differs =
                |memory| one.point().decode(memory).ok().flatten().as_ref() != Some(one.value());
            let is_source = sources.contains(one.point().name());
            let needs_writing = differs(if is_source { &self.memory } else { &future });
            let present = by_name
                .get(one.point().name())
                .filter(|_| needs_writing || differs(&self.memory))?;
            Some(Difference { wanted: one.clone(), present: (*present).clone(), needs_writing })
        };
        let mut differences: Vec<_> = wanted.iter().filter_map(difference).collect();
        differences
            .sort_by_key(|one| (one.is_of_comms(), !sources.contains(one.wanted.point().name())));
        Ok(differences)
    }
}

/// A restore that has been checked, and of which nothing has been written.
pub struct Restoring {
    /// The settings, and then those that change how the device is reached.
    pub writes: Vec<Write>,
    wanted: Vec<Assignment>,
}

impl Restoring {
    /// `differences` are those of `wanted`.
    pub fn prepare(
        master: &mut Master,
        present: &Present,
        wanted: &[Assignment],
        differences: &[Difference],
        care: &Care,
    ) -> Result<Self> {
        let lacking = differences.iter().find_map(|one| {
            let failure =
                one.present.value.as_ref().err().filter(|failure| failure.is_an_answer())?;
            Some(format!(
                "id {} lacks {} ({failure}); check the id and the profile",
                present.device.id,
                one.present.point.name()
            ))
        });
        if let Some(doubt) = present.doubt().or(lacking).filter(|_| !care.is_forced) {
            return Err(Error::failed(format!(
                "{doubt}; --force goes on regardless\nNothing was written."
            )));
        }
        let mut writes = Vec::new();
        for group in differences.chunk_by(|a, b| a.is_of_comms() == b.is_of_comms()) {
            let assignments = group
                .iter()
                .filter(|one| one.needs_writing)
                .map(|one| one.wanted.clone())
                .collect();
            writes.push(Write::prepare(master, &present.device, assignments)?);
        }
        if let [_, comms] = &writes[..] {
            write::check(master, &present.device, comms, care)?;
        }
        Ok(Self { writes, wanted: wanted.to_vec() })
    }

    /// Writes until something fails, adding each report to `done`.
    pub fn run(
        self,
        master: &mut Master,
        present: &Present,
        care: &Care,
        done: &mut Vec<Written>,
    ) -> Result {
        let device = &present.device;
        let is_checked = Care { is_forced: care.is_forced || self.writes.len() > 1, ..*care };
        for write in self.writes {
            let is_comms = write
                .assignments()
                .iter()
                .any(|one| one.point().role().is_some_and(Role::is_communication));
            if !record(done, write::send(master, device, write, &is_checked)?) || is_comms {
                break;
            }
            // Some devices reset one setting when another is written.
            let upset =
                Present::read(master, device)?.differences(&self.wanted).map_err(Error::input)?;
            let upset: Vec<_> = upset
                .into_iter()
                .filter(|one| one.needs_writing && !one.is_of_comms())
                .map(|one| one.wanted)
                .collect();
            if !upset.is_empty() {
                let again = Write::prepare(master, device, upset)?;
                if !record(done, write::send(master, device, again, care)?) {
                    break;
                }
            }
        }
        Ok(())
    }
}

/// Tells whether it succeeded.
fn record(done: &mut Vec<Written>, mut written: Written) -> bool {
    let is_success = written.result().is_ok();
    written.keeps_rescaled = is_success;
    done.push(written);
    is_success
}
