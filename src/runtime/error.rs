//! Why a site cannot start or change, and why it refuses a request.

use std::io;
use std::net::SocketAddr;

use fieldhand_bus::Failure;
use thiserror::Error;

use super::device::ModuleError;
use crate::batch::BatchError;
use crate::catalog::ProfileError;
use crate::commission::CommissionError;
use crate::model::Cause;
use crate::outlets::OutletError;
use crate::site::SiteFileError;
use crate::site::services::NEEDS_PASSWORD;
use crate::store::{LostSamples, OpenError};
use crate::text::whole_file::WriteError;

#[derive(Debug, Error)]
pub enum SiteError {
    #[error(transparent)]
    File(#[from] SiteFileError),
    #[error("{NEEDS_PASSWORD}; set one with `fieldhand password SITE.toml`")]
    NeedsPassword,
    #[error("somebody else has changed the site meanwhile, so nothing was saved; look at it again")]
    ChangedMeanwhile,
    #[error(
        "nothing was saved, because the site file has been edited by hand and cannot be used: {0}"
    )]
    HandEdit(Cause),
    #[error(transparent)]
    Store(#[from] OpenError),
    #[error(transparent)]
    Outlet(#[from] OutletError),
    #[error(transparent)]
    Listen(#[from] ListenError),
    #[error("cannot start a thread for the network: {0}")]
    NetworkThread(io::Error),
    #[error(transparent)]
    LostSamples(#[from] LostSamples),
    #[error("the thread of {0} has died, so fieldhand has stopped; start it again")]
    ThreadDied(String),
    #[error("the site has stopped running; see the log")]
    Ended,
}

#[derive(Debug, Error)]
#[error(
    "cannot serve {} on {address}: {error}; {}",
    gateway_of.as_ref().map_or("the page".to_owned(), |bus| format!("the gateway of {bus}")),
    match error.kind() {
        io::ErrorKind::PermissionDenied => "ports below 1024 need privileges, so choose a higher one",
        io::ErrorKind::AddrInUse => "stop what listens there, or choose another port",
        _ => "check that this machine has that address",
    }
)]
pub struct ListenError {
    /// The bus, or `None` for the page.
    pub gateway_of: Option<String>,
    pub address: SocketAddr,
    pub error: io::Error,
}

#[derive(Debug, Error)]
pub enum RequestError {
    #[error("this site has read_only = true, which forbids every write")]
    ReadOnly,
    #[error("there is no bus `{0}`")]
    UnknownBus(String),
    #[error("there is no device `{0}`")]
    UnknownDevice(String),
    #[error("too much is being asked at once; try again")]
    Busy,
    #[error("the bus was restarted first; try again")]
    BusRestarted,
    #[error("the command is too old to be carried out; send it again")]
    TooLate,
    #[error("fieldhand is stopping")]
    Stopping,
    #[error("a scan is running; stop it first")]
    ScanRunning,
    /// A device of the site has the id that another was to get.
    #[error("{device} has id {id} already\nNothing was written.")]
    IdInUse { device: String, id: u8 },
    #[error("{0}\nNothing was written.")]
    Backup(WriteError),
    #[error("the device was not added: {0}")]
    Profile(WriteError),
    #[error("{device} has a point `{point}` already")]
    PointInUse { device: String, point: String },
    #[error("the point was not saved: {0}")]
    Point(Box<ProfileError>),
    #[error("the point was not saved: {0}")]
    PointFile(WriteError),
    #[error(transparent)]
    Batch(#[from] BatchError),
    #[error(transparent)]
    Module(#[from] ModuleError),
    #[error(transparent)]
    Commission(#[from] CommissionError),
    #[error(transparent)]
    Site(#[from] SiteError),
}

impl SiteError {
    /// Whether the site file or the request is at fault.
    pub fn is_input_mistake(&self) -> bool {
        matches!(self, Self::File(_) | Self::NeedsPassword | Self::Store(_) | Self::Outlet(_))
    }
}

impl From<Failure> for RequestError {
    fn from(failure: Failure) -> Self {
        Self::Commission(failure.into())
    }
}
