//! A device's settings as a file: dumping them, and comparing and restoring them.

mod dump;
mod file;
mod restore;

use std::sync::Arc;

use fieldhand_bus::{Device, FailureKind, Master, Sample, WrongOrder};
use fieldhand_device::{Memory, Point};

use crate::cli::error::{Error, Result};
pub use file::SettingsFile;
pub use restore::{Difference, Restoring};

/// What a device holds now.
pub struct Present {
    pub device: Device,
    pub samples: Vec<Sample>,
    memory: Memory,
    /// What shows that it is not of the profile's kind.
    unlikeness: Option<String>,
}

impl Present {
    /// Reads every setting. Only one that the device says it lacks may be left unread.
    pub fn read(master: &mut Master, device: &Device) -> Result<Self> {
        let profile = &device.profile;
        let points: Vec<Arc<Point>> =
            profile.points().iter().filter(|point| point.is_setting()).cloned().collect();
        if points.is_empty() {
            return Err(Error::input(format!(
                r#"{} has no settings: none of its points has access = "rw""#,
                profile.name()
            )));
        }
        let unlikeness = device.unlikeness(master)?;
        let (samples, memory) = device.read_with_registers(master, &points);
        for sample in &samples {
            match sample.value.as_ref().err().map(|failure| (failure, failure.kind())) {
                None | Some((_, FailureKind::BadValue)) => {}
                Some((_, FailureKind::Exception(code)))
                    if unlikeness.is_some() || profile.exceptions().blames_the_addresses(code) => {}
                Some((failure, _)) => {
                    return Err(Error::failed(format!(
                        "cannot read {}: {failure}",
                        sample.point.name()
                    )));
                }
            }
        }
        Ok(Self { device: device.clone(), samples, memory, unlikeness })
    }

    /// Why this may be another kind of device, or one with other options.
    pub fn doubt(&self) -> Option<String> {
        let (profile, id) = (&self.device.profile, self.device.id);
        if let Some(why) = &self.unlikeness {
            let name = profile.name();
            return Some(format!(
                "id {id} does not look like a {name}: {why}; check the id and the profile"
            ));
        }
        WrongOrder::of(&self.device, &self.memory).map(|order| order.to_string())
    }

    /// Refuses a device that is in doubt and whose settings make no sense either.
    pub fn check_readable(&self) -> Result<Option<String>> {
        let is_sound = |sample: &Sample| sample.point.holds_valid_value(&self.memory);
        match self.doubt() {
            Some(doubt) if !self.samples.iter().all(is_sound) => {
                Err(Error::failed(format!("{doubt}; --force goes on regardless")))
            }
            doubt => Ok(doubt),
        }
    }
}
