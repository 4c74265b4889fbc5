//! What a write to a device of the site would change, or has changed.

use std::fmt;
use std::path::PathBuf;

use fieldhand_bus::Sample;
use fieldhand_device::Assignment;
use tokio::sync::oneshot::error::RecvError;

use crate::commission::settings::DeviceSettings;
use crate::commission::write::Written;
use crate::commission::{CommissionError, Note};
use crate::model::Cause;
use crate::runtime::SiteError;

#[derive(Default)]
pub struct WriteSummary {
    pub changes: Vec<Change>,
    pub written: Vec<Written>,
    pub notes: Vec<SiteNote>,
    /// Why not everything was written.
    pub failure: Option<CommissionError>,
    pub(super) before: Option<DeviceSettings>,
}

pub struct Change {
    pub wanted: Assignment,
    /// `None` for a point that cannot be read.
    pub present: Option<Sample>,
}

pub enum SiteNote {
    OfWrite(Note),
    /// The points that have alarm limits, and whose unit is being changed.
    UnitMayChange(Vec<String>),
    BackupSaved(PathBuf),
    FollowsAtPowerUp,
    Followed,
    NotFollowed(SiteError),
    /// The settings that the original holds no valid value for.
    NotCopied(Vec<String>),
    /// What a new module holds otherwise than the backup, and keeps.
    CalibrationLeft(Vec<String>),
    CommsLeft(Vec<String>),
    NoBackup,
    KindUnchecked,
    NotBackedUp(Cause),
}

impl WriteSummary {
    /// Adds the notes and the failure of what has been written.
    pub(in crate::runtime) fn sum_up(&mut self) {
        self.notes.extend(self.written.iter().flat_map(Written::notes).map(SiteNote::OfWrite));
        let shortfall = self.written.iter().find_map(|written| written.check().err());
        self.failure = shortfall.or(self.failure.take());
    }
}

impl SiteNote {
    /// What came of having the site file follow a device.
    pub(super) fn of_following<T>(result: Result<Result<T, SiteError>, RecvError>) -> Self {
        result.unwrap_or(Err(SiteError::Ended)).map_or_else(Self::NotFollowed, |_| Self::Followed)
    }
}

impl fmt::Display for SiteNote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OfWrite(note) => note.fmt(f),
            Self::UnitMayChange(points) => write!(
                f,
                "the unit of {} may change, and its alarm limits keep their numbers",
                points.join(", ")
            ),
            Self::BackupSaved(path) => {
                write!(f, "the settings before this are saved in {}", path.display())
            }
            Self::FollowsAtPowerUp => f.write_str(
                "the site file follows the device when it is switched off and on within a day; if fieldhand is restarted first, change the file by hand",
            ),
            Self::Followed => f.write_str("the site file now says where the device is"),
            Self::NotFollowed(error) => write!(f, "the site file must be changed by hand: {error}"),
            Self::NotCopied(points) => write!(f, "{}: not copied, since the original holds no valid value", points.join(", ")),
            Self::CalibrationLeft(points) => write!(f, "{}: the old module had another calibration, which is not restored", points.join(", ")),
            Self::CommsLeft(points) => write!(f, "{}: not as in the backup, and left alone", points.join(", ")),
            Self::NoBackup => f.write_str("no backup is restored, so the module keeps its own settings"),
            Self::KindUnchecked => f.write_str("nothing tells this kind of device from another, so make sure that it is the right one"),
            Self::NotBackedUp(cause) => write!(f, "its settings cannot be backed up: {cause}"),
        }
    }
}
