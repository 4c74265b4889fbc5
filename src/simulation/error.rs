//! Why devices cannot be added, set or wired. A `why` is in the words of the simulator library.

use fieldhand_device::SelectError;
use thiserror::Error;

use crate::catalog::ProfileError;
use crate::model::link::SettingError;

#[derive(Debug, Error)]
pub enum SimulationError {
    #[error(transparent)]
    Setting(#[from] SettingError),
    #[error(transparent)]
    Profile(#[from] ProfileError),
    #[error("{why}")]
    NotAdded { id: u8, why: String },
    #[error("none of these profiles has an option `{0}`; `fieldhand profile show` lists them")]
    UnknownOption(String),
    #[error("no simulated device has id {0}")]
    UnknownId(u8),
    #[error("{target}: {why}")]
    Input { target: String, why: String },
    #[error("id {id}: {error}")]
    Device { id: u8, error: DeviceError },
}

/// Why one device does not do as it is told.
#[derive(Debug, Error)]
pub enum DeviceError {
    #[error("{0}")]
    Refused(String),
    #[error(transparent)]
    Select(#[from] SelectError),
    #[error("{0} is an address; give a point's name")]
    NotAPoint(String),
}

#[derive(Debug, Error)]
#[error("`{0}` is not a speed; give 0 (time stands still) to 100000 (times real time)")]
pub struct SpeedError(pub String);
