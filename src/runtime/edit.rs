//! The changes that a running site makes to its own file.

use std::sync::Arc;

use fieldhand_bus::Settings;
use fieldhand_port::Address;

use super::SiteError;
use crate::commission::Reach;
use crate::model::event::{DeviceChange, Edit, SiteChange};
use crate::model::{Cause, Event};
use crate::site::edit::{self, NewDevice};
use crate::site::{Site, SiteFileError};

#[allow(clippy::enum_variant_names, reason = "a site has more than devices")]
pub enum SiteEdit {
    AddDevice {
        link: Address,
        device: NewDevice,
        by: String,
    },
    /// They have their names, and the caller logs them.
    AddDevices(Vec<(Address, NewDevice)>),
    RemoveDevice {
        name: String,
        by: String,
    },
    /// The device has taken another id or speed: at once, or else `at_power_up`.
    MoveDevice {
        name: String,
        from: Settings,
        to: Reach,
        at_power_up: bool,
    },
}

/// A whole new site, which was made from `base`.
pub struct SiteRevision {
    pub base: Arc<Site>,
    pub new: Arc<Site>,
    /// What differs between them, by subject.
    pub changes: Vec<(String, SiteChange)>,
    pub by: String,
}

impl SiteEdit {
    /// The new text, and the device's name.
    pub(super) fn apply(&self, text: &str) -> Result<(String, String), SiteFileError> {
        match self {
            Self::AddDevice { link, device, .. } => edit::add_device(text, link, device),
            Self::AddDevices(devices) => Ok((edit::add_devices(text, devices)?, String::new())),
            Self::RemoveDevice { name, .. } => Ok((edit::remove_device(text, name)?, name.clone())),
            Self::MoveDevice { name, from, to, .. } => {
                Ok((edit::move_device(text, name, from, *to)?, name.clone()))
            }
        }
    }

    pub(super) fn event(self, result: &Result<String, SiteError>) -> Option<Event> {
        let edited =
            |change, by| Some((result.as_ref().ok()?.clone(), DeviceChange::Edited { change, by }));
        let (device, change) = match self {
            Self::AddDevice { by, .. } => edited(Edit::Added, by)?,
            Self::RemoveDevice { by, .. } => edited(Edit::Removed, by)?,
            Self::MoveDevice { name, to, at_power_up: true, .. } => {
                let failure = result.as_ref().err().map(Cause::text);
                (name, DeviceChange::Moved { id: to.id.into(), failure })
            }
            Self::AddDevices(_) => return None,
            // The write that moved it is in the log.
            Self::MoveDevice { .. } => return None,
        };
        Some(Event::Site { device, change })
    }
}
