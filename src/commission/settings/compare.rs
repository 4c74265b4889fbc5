//! Where a device's settings differ from the wanted ones.

use std::collections::{HashMap, HashSet};

use fieldhand_bus::{Device, Master, Sample};
use fieldhand_device::{Assignment, Profile, ValueError, WritePlan};

use super::{DeviceSettings, SettingsFile};
use crate::commission::write::is_of_comms;
use crate::commission::{CommissionError, Note, Result};

pub struct WantedSettings {
    pub(super) assignments: Vec<Assignment>,
    /// For pointing at the line of a value that the device cannot take.
    file: Option<SettingsFile>,
    /// Whether the id, the speed and the like are wanted too.
    with_comms: bool,
    /// What the file has that is left out.
    pub note: Option<Note>,
}

pub struct Comparison {
    pub present: DeviceSettings,
    /// What others depend on comes first, and how the device is reached comes last.
    pub differences: Vec<Difference>,
    /// What differs too, and is not wanted.
    pub note: Option<Note>,
    pub(super) wanted: Vec<Assignment>,
}

pub struct Difference {
    pub wanted: Assignment,
    pub present: Sample,
    /// False if its registers are right already, and only its scale is not.
    pub needs_writing: bool,
}

impl WantedSettings {
    pub fn from_file(file: SettingsFile, profile: &Profile, with_comms: bool) -> Result<Self> {
        let (assignments, left_out) = file.assignments(profile)?;
        let note = Note::about(left_out, Note::NotSettings);
        Ok(Self { assignments, file: Some(file), with_comms, note })
    }

    pub fn from_values(assignments: Vec<Assignment>, profile: &Profile) -> Result<Self> {
        let mut points = assignments.iter().map(Assignment::point);
        match points.find(|point| !point.is_setting() || profile.point(point.name()).is_none()) {
            Some(point) => Err(CommissionError::NotASetting { point: point.name().to_owned() }),
            None => Ok(Self { assignments, file: None, with_comms: true, note: None }),
        }
    }

    /// With those that are left alone.
    pub fn all(&self) -> &[Assignment] {
        &self.assignments
    }

    pub fn to_write(&self) -> impl Iterator<Item = &Assignment> {
        self.assignments.iter().filter(|one| self.with_comms || !is_of_comms(one))
    }

    pub fn is_from_file(&self) -> bool {
        self.file.is_some()
    }

    pub fn compare(&self, master: &mut Master, device: &Device) -> Result<Comparison> {
        let present = DeviceSettings::read(master, device)?;
        let mut differences =
            present.differences(&self.assignments).map_err(|error| match &self.file {
                Some(file) => CommissionError::File(file.locate(&device.profile, &error)),
                None => CommissionError::Value(error),
            })?;
        let left_alone = differences.extract_if(.., |one| !self.with_comms && one.is_of_comms());
        let left_alone = left_alone.map(|one| one.wanted.point().name().to_owned()).collect();
        let note = Note::about(left_alone, Note::CommsLeftAlone);
        Ok(Comparison { present, differences, note, wanted: self.to_write().cloned().collect() })
    }
}

impl Difference {
    pub(super) fn is_of_comms(&self) -> bool {
        is_of_comms(&self.wanted)
    }
}

impl DeviceSettings {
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
    pub(super) fn differences(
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
