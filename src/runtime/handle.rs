//! How the page, the gateway and the command line ask a running site.

use std::sync::Arc;
use std::time::Duration;

use fieldhand_port::Address;
use tokio::sync::watch;

use super::owner::{Mailbox, Owner};
use super::scan::Scanner;
use super::supervisor::Commands;
use super::{
    Acknowledgement, BusHandle, Health, RequestError, SiteDevice, SiteEdit, SiteRevision, Status,
};
use crate::model::{Level, Problem};
use crate::outlets::TestError;
use crate::site::Site;
use crate::store::Writer;

type Result<T> = std::result::Result<T, RequestError>;

/// The site as it was last adopted. It never changes: a new one takes its place.
pub struct RunningSite {
    pub site: Arc<Site>,
    /// Grows with each site that is adopted.
    pub revision: u64,
    pub(super) buses: Vec<BusHandle>,
    pub writer: Arc<Writer>,
}

#[derive(Clone)]
pub struct SiteHandle {
    pub(super) owner: Mailbox,
    pub(super) supervisor: Commands,
    pub(super) running: watch::Receiver<Arc<RunningSite>>,
    pub(super) changes: watch::Receiver<()>,
    pub(super) scanner: Arc<Scanner>,
}

impl RunningSite {
    pub(super) fn bus_of(&self, device: &str) -> Option<&BusHandle> {
        self.buses.iter().find(|one| one.bus.instruments.iter().any(|own| own.name == device))
    }

    pub(super) fn bus_on(&self, link: &Address) -> Option<&BusHandle> {
        let identity = link.identity();
        self.buses.iter().find(|one| one.bus.link.identity() == identity)
    }
}

impl SiteHandle {
    pub fn running(&self) -> Arc<RunningSite> {
        self.running.borrow().clone()
    }

    pub fn site(&self) -> Arc<Site> {
        self.running.borrow().site.clone()
    }

    pub fn check_writable(&self) -> Result<()> {
        if self.site().read_only { Err(RequestError::ReadOnly) } else { Ok(()) }
    }

    pub fn bus(&self, name: &str) -> Result<BusHandle> {
        let found = self.running().buses.iter().find(|one| one.bus.name == name).cloned();
        found.ok_or_else(|| RequestError::UnknownBus(name.to_owned()))
    }

    pub fn device(&self, name: &str) -> Result<SiteDevice> {
        let found = self.running().bus_of(name).cloned().and_then(|bus| {
            let instrument = bus.bus.instruments.iter().find(|one| one.name == name)?.clone();
            Some(SiteDevice { site: self.clone(), bus, instrument })
        });
        found.ok_or_else(|| RequestError::UnknownDevice(name.to_owned()))
    }

    /// Wakes at each new reading, alarm and site.
    pub fn changes(&self) -> watch::Receiver<()> {
        self.changes.clone()
    }

    pub async fn status(&self) -> Result<Status> {
        self.status_since(None).await
    }

    /// Leaves the alarms out if they are still at the revision `seen_alarms`.
    pub async fn status_since(&self, seen_alarms: Option<u64>) -> Result<Status> {
        self.owner.ask(move |owner, now| owner.status(seen_alarms, now)).await
    }

    /// As [`status`](Self::status), for a thread that may wait.
    pub fn wait_for_status(&self) -> Result<Status> {
        self.owner.call(|owner, now| owner.status(None, now))
    }

    pub async fn health(&self) -> Result<(Health, Vec<Problem>)> {
        self.owner.ask(|owner, now| owner.health(now)).await
    }

    /// Tells how many alarms it was.
    pub async fn acknowledge(&self, filter: Acknowledgement, by: String) -> Result<usize> {
        self.owner.ask(move |owner, _| owner.state.acknowledge(&filter, &by)).await
    }

    /// Tells whether the alarm is listed.
    pub async fn shelve(
        &self,
        alarm: (String, Level),
        time: Duration,
        comment: Option<String>,
        by: String,
    ) -> Result<bool> {
        self.owner.ask(move |owner, now| owner.state.shelve(alarm, time, comment, &by, now)).await
    }

    /// Tells whether the alarm was shelved.
    pub async fn unshelve(&self, alarm: (String, Level), by: String) -> Result<bool> {
        self.owner.ask(move |owner, _| owner.state.unshelve(&alarm, &by)).await
    }

    /// Takes a clock that is behind the last recorded time for right. Tells whether it was behind.
    pub async fn confirm_clock(&self, by: String) -> Result<bool> {
        self.owner.ask(move |owner, now| owner.state.confirm_clock(by, now)).await
    }

    /// Sends a test message, for a thread that may wait for the service's answer.
    pub fn test_notifier(
        &self,
        name: String,
        by: &str,
    ) -> Result<std::result::Result<(), TestError>> {
        let find =
            |owner: &mut Owner, _| owner.notifiers.named(&name).ok_or(TestError::Unknown(name));
        Ok(self.owner.call(find)?.and_then(|outbox| outbox.test(by)))
    }

    /// Changes the site file, and adopts all that it then says. Gives the device's name.
    pub async fn edit(&self, edit: SiteEdit) -> Result<String> {
        self.check_writable()?;
        Ok(self.supervisor.edit(edit).await.or(Err(RequestError::Stopping))??)
    }

    /// Saves and adopts the new site, unless the old one has changed since it was made.
    pub async fn replace(&self, revision: SiteRevision) -> Result<()> {
        self.check_writable()?;
        Ok(self.supervisor.replace(revision).await.or(Err(RequestError::Stopping))??)
    }

    /// Starts the threads that keep backups, seal batches and make reports. They end with the site.
    pub fn start_chores(&self) {
        self.keep_backups();
        self.keep_batches();
        self.keep_reports();
    }

    pub(super) fn has_owner(&self) -> bool {
        self.changes.has_changed().is_ok()
    }

    pub(super) fn ask_to_finish(&self) {
        self.supervisor.finish();
    }
}
