//! A device's settings as a whole: backing them up, and comparing and restoring them.

mod compare;
mod dump;
mod file;
mod restore;
mod transfer;

use std::sync::Arc;

use fieldhand_bus::{Device, FailureKind, Master, Sample, WrongOrder};
use fieldhand_device::{Memory, Point, Profile};

use super::{CommissionError, Doubt, Result};
pub use compare::{Comparison, Difference, WantedSettings};
pub use dump::LeftOutSetting;
pub use file::SettingsFile;
pub use restore::Restore;

/// What a device holds now.
pub struct DeviceSettings {
    pub device: Device,
    pub samples: Vec<Sample>,
    memory: Memory,
    /// What shows that it is not of the profile's kind.
    unlikeness: Option<String>,
}

pub fn settings_of(profile: &Profile) -> Vec<Arc<Point>> {
    profile.points().iter().filter(|point| point.is_setting()).cloned().collect()
}

impl DeviceSettings {
    /// Reads every setting. Only one that the device says it lacks may be left unread.
    pub fn read(master: &mut Master, device: &Device) -> Result<Self> {
        let profile = &device.profile;
        let points = settings_of(profile);
        if points.is_empty() {
            return Err(CommissionError::NoSettings { profile: profile.name().to_owned() });
        }
        let unlikeness = device.unlikeness(master)?;
        let (samples, memory) = device.read_with_registers(master, &points);
        Self::of_samples(device, samples, memory, unlikeness)
    }

    /// As [`read`](Self::read), from a read of all [`settings_of`] the profile.
    pub fn of_samples(
        device: &Device,
        samples: Vec<Sample>,
        memory: Memory,
        unlikeness: Option<String>,
    ) -> Result<Self> {
        let profile = &device.profile;
        for sample in &samples {
            let Err(failure) = &sample.value else { continue };
            match failure.kind() {
                FailureKind::BadValue => {}
                FailureKind::Exception(code)
                    if unlikeness.is_some() || profile.exceptions().blames_the_addresses(code) => {}
                _ => {
                    let point = sample.point.name().to_owned();
                    return Err(CommissionError::UnreadSetting { point, failure: failure.clone() });
                }
            }
        }
        Ok(Self { device: device.clone(), samples, memory, unlikeness })
    }

    /// Why this may be another kind of device, or one with other options.
    fn doubt(&self) -> Option<Doubt> {
        if let Some(why) = self.unlikeness.clone() {
            let profile = self.device.profile.name().to_owned();
            return Some(Doubt::OtherKind { id: self.device.id, profile, why });
        }
        WrongOrder::of(&self.device, &self.memory).map(Doubt::ByteOrder)
    }

    /// Refuses a device that is in doubt and whose settings make no sense either, unless that
    /// `is_forced`. Any other doubt is given back as a warning.
    pub fn check_readable(&self, is_forced: bool) -> Result<Option<Doubt>> {
        let is_valid = |sample: &Sample| sample.point.holds_valid_value(&self.memory);
        match self.doubt() {
            Some(doubt) if !is_forced && !self.samples.iter().all(is_valid) => {
                Err(CommissionError::Doubt(doubt))
            }
            doubt => Ok(doubt),
        }
    }

    /// Whether every setting has the same value in both.
    pub fn is_same(&self, other: &Self) -> bool {
        let values =
            |one: &Self| Vec::from_iter(one.samples.iter().map(|one| one.value.clone().ok()));
        values(self) == values(other)
    }
}
