//! A site while it runs.
//!
//! - Each bus has a thread, which polls and reports to the owner (`bus`).
//! - The owner holds all that is known of the site, and never waits for anything (`owner`). Its
//!   decisions are in `state`, and take the time as an argument.
//! - The supervisor does what can take long: it edits the site file, and starts and stops buses,
//!   listeners and outlets (`supervisor`).
//! - The clerk tells recorders and seals batches (`batches`), and a thread makes scheduled reports (`reports`).
//! - Everyone else asks through a [`SiteHandle`].

pub mod batches;
mod bus;
pub mod device;
mod edit;
mod error;
mod gateway;
mod handle;
mod listeners;
mod outlets;
mod owner;
mod reports;
mod scan;
mod state;
mod status;
mod supervisor;
#[cfg(test)]
mod tests;
mod visit;
mod watchdog;

use std::net::SocketAddr;
use std::thread::JoinHandle;

use crate::site::Site;
pub use bus::{BusHandle, expected_load};
pub use device::{Change, SiteDevice, WriteRequest, WriteSummary};
pub use edit::{SiteEdit, SiteRevision};
pub use error::{ListenError, RequestError, SiteError};
pub use handle::{RunningSite, SiteHandle};
pub use listeners::{Connection, LonePage, PageServer};
pub use state::{
    Acknowledgement, BusState, DeviceCounts, Health, Latest, MAX_COMMENT, SHELF_TIMES,
};
pub use status::Status;
use supervisor::Supervisor;
pub use visit::Visit;

/// What to do about a database that cannot be opened, or an address that cannot be listened on.
#[derive(Clone, Copy, PartialEq)]
pub enum Patience {
    /// Nobody may be there to help, so poll all the same.
    KeepTrying,
    Refuse,
}

pub struct Runtime {
    pub site: SiteHandle,
    /// Where the page was served at the start.
    pub page_address: SocketAddr,
    supervisor: JoinHandle<Result<(), SiteError>>,
}

impl Runtime {
    /// `listen` takes the place of the site's own address for the page. `page` makes its server.
    pub fn start(
        site: Site,
        listen: Option<SocketAddr>,
        patience: Patience,
        page: impl FnOnce(SiteHandle) -> PageServer,
    ) -> Result<Self, SiteError> {
        let supervisor = Supervisor::start(site, listen, patience, page)?;
        Ok(Self {
            site: supervisor.handle.clone(),
            page_address: supervisor.page_address(),
            supervisor: std::thread::spawn(move || supervisor.run()),
        })
    }

    /// False once a thread has died.
    pub fn is_alive(&self) -> bool {
        !self.supervisor.is_finished() && self.site.has_owner()
    }

    /// Stores all that is pending. A bus is waited for only while it writes, since a timeout can be long.
    pub fn finish(self) -> Result<(), SiteError> {
        self.site.ask_to_finish();
        self.supervisor.join().unwrap_or(Err(SiteError::Ended))
    }
}
