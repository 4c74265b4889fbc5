//! One bus of a running site.

mod schedule;
mod thread;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use fieldhand_bus::{Handle, Master, Poller};
use parking_lot::{Mutex, MutexGuard};
use tokio::sync::oneshot;

use super::RequestError;
use super::owner::Mailbox;
use crate::model::{Event, WriteRecord};
use crate::site::Bus;
use crate::traffic::Wiretap;
pub use schedule::expected_load;
pub use thread::{BusThread, ReadyBus};

/// Lets others use the line between polls. They must give the master their settings first.
#[derive(Clone)]
pub struct BusHandle {
    pub bus: Arc<Bus>,
    pub traffic: Wiretap,
    pub(super) tasks: Handle,
    pub(super) gate: Arc<WriteGate>,
    pub(super) owner: Mailbox,
}

#[derive(Default)]
pub(super) struct WriteGate {
    /// The site is stopping.
    is_closed: AtomicBool,
    /// Held while a write is under way, until it is in the log.
    writing: Mutex<()>,
}

/// Leave to write. The site does not stop while it lasts.
pub struct WritePermit<'a> {
    owner: &'a Mailbox,
    _writing: MutexGuard<'a, ()>,
}

impl WritePermit<'_> {
    pub fn log(&self, device: &str, from: &str, records: Vec<WriteRecord>) {
        for record in records {
            self.owner.log(Event::Write {
                device: device.to_owned(),
                record,
                from: from.to_owned(),
            });
        }
    }
}

impl BusHandle {
    /// Runs `work` on the bus's thread, unless nobody waits for it by then. It must not touch the disk.
    pub async fn in_turn<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Master) -> Result<T, RequestError> + Send + 'static,
    ) -> Result<T, RequestError> {
        self.with_poller(|poller| work(poller.master())).await
    }

    pub(super) async fn with_poller<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Poller) -> Result<T, RequestError> + Send + 'static,
    ) -> Result<T, RequestError> {
        let (result, waiter) = oneshot::channel();
        self.tasks.run_in_turn(move |poller| {
            if !result.is_closed() {
                result.send(work(poller)).ok();
            }
        });
        waiter.await.unwrap_or(Err(RequestError::BusRestarted))
    }

    /// For the bus's own thread. A write is refused once the site is stopping, since it could not be logged.
    pub(super) fn permit(&self) -> Result<WritePermit<'_>, RequestError> {
        self.gate.permit(&self.owner)
    }
}

impl WriteGate {
    pub(super) fn permit<'a>(
        &'a self,
        owner: &'a Mailbox,
    ) -> Result<WritePermit<'a>, RequestError> {
        let _writing = self.writing.lock();
        if self.is_closed.load(Ordering::SeqCst) {
            return Err(RequestError::Stopping);
        }
        Ok(WritePermit { owner, _writing })
    }

    pub(super) fn refuse_writes(&self) {
        self.is_closed.store(true, Ordering::SeqCst);
    }

    /// Returns once no write is under way, or at `deadline`.
    pub(super) fn wait_for_write(&self, deadline: Instant) {
        drop(self.writing.try_lock_until(deadline));
    }
}
