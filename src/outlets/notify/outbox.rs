//! One notifier at work: its queue, and the thread that empties it.
//!
//! The owner takes the lock too. So nobody holds it while sending, or while logging an event, which
//! waits for the owner.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex, MutexGuard};

use super::backlog::Record;
use super::courier::{self, Courier};
use super::error::{TestError, Undelivered};
use super::message::Message;
use super::queue::{Batch, Queue};
use crate::model::event::NotifierChange;
use crate::model::{Cause, Event, EventSink};
use crate::site::notify::{Kind, Notifier};
use crate::store::{StateChange, Writer};
use crate::text::os;

/// How long the last messages may take to go out. What is left goes out after the next start.
const LAST_CHANCE: Duration = Duration::from_secs(3);

pub struct Outbox {
    shared: Mutex<Shared>,
    changed: Condvar,
    events: EventSink,
}

struct Shared {
    queue: Queue,
    route: Route,
    is_busy: bool,
    has_ended: bool,
}

/// All that an edit of the site can change.
#[derive(Clone)]
pub struct Route {
    pub courier: Arc<Courier>,
    pub site: String,
    pub writer: Arc<Writer>,
}

#[derive(Debug, Clone)]
pub struct NotifierState {
    pub name: String,
    pub kind: Kind,
    /// Why the last try failed.
    pub failure: Option<Cause>,
    /// Changes of alarms.
    pub waiting: usize,
    /// Messages, since the start.
    pub sent: u64,
    /// Changes of alarms, since the start.
    pub dropped: u64,
}

impl Route {
    fn save(&self, records: impl IntoIterator<Item = Record>) {
        for (key, text) in records {
            let notifier = self.courier.notifier.name.clone();
            self.writer.save(StateChange::Notice { notifier, key, text });
        }
    }

    fn forget(&self, queue: &Queue) {
        self.save(queue.backlog.all_records().into_iter().map(|(key, _)| (key, None)));
    }

    fn leads_as(&self, other: &Self) -> bool {
        self.courier.notifier.leads_as(&other.courier.notifier)
    }
}

impl Shared {
    fn save(&mut self) {
        let records = self.queue.backlog.take_records();
        if !self.has_ended {
            self.route.save(records);
        }
    }
}

impl Outbox {
    pub fn start(route: Route, events: EventSink) -> (Arc<Self>, JoinHandle<()>) {
        let Notifier { kind, destination, .. } = &*route.courier.notifier;
        let queue = Queue::new(*kind, courier::recipients(destination), Instant::now());
        let shared = Mutex::new(Shared { queue, route, is_busy: false, has_ended: false });
        let outbox = Arc::new(Self { shared, changed: Condvar::new(), events });
        let own = outbox.clone();
        (outbox, std::thread::spawn(move || own.run()))
    }

    /// Changes the queue, and has the store follow.
    pub(super) fn with_queue<T>(&self, change: impl FnOnce(&mut Queue) -> T) -> T {
        let mut shared = self.shared.lock();
        let result = change(&mut shared.queue);
        shared.save();
        self.changed.notify_all();
        result
    }

    /// What waits goes by the new route too.
    pub(super) fn reroute(&self, route: Route, now: Instant) {
        let mut shared = self.shared.lock();
        let old = std::mem::replace(&mut shared.route, route.clone());
        let Notifier { name, kind, destination, .. } = &*route.courier.notifier;
        if old.courier.notifier.name != *name || !Arc::ptr_eq(&old.writer, &route.writer) {
            old.forget(&shared.queue);
            route.save(shared.queue.backlog.all_records());
        }
        if !old.leads_as(&route) {
            shared.queue.redirect(*kind, courier::recipients(destination), now);
        }
        shared.save();
        self.changed.notify_all();
    }

    /// Brings a database that holds `saved` up to date. If it `restores`, those notices are sent too.
    pub(super) fn resume(&self, saved: &BTreeMap<String, String>, restores: bool, now: Instant) {
        let mut shared = self.shared.lock();
        if restores {
            shared.queue.restore(saved, now);
        }
        shared.save();
        let mut records = BTreeMap::from_iter(saved.keys().map(|key| (key.clone(), None)));
        records.extend(shared.queue.backlog.all_records());
        shared.route.save(records);
        self.changed.notify_all();
    }

    /// Ends it for good, and tells how many notices that drops.
    pub(super) fn discard(&self) -> usize {
        let mut shared = self.shared.lock();
        shared.route.forget(&shared.queue);
        shared.has_ended = true;
        self.changed.notify_all();
        shared.queue.backlog.len()
    }

    /// Gives `outboxes` a moment, all at once, to send what waits.
    pub fn finish(outboxes: &[Arc<Self>]) {
        let deadline = Instant::now() + os::last_wait(LAST_CHANCE);
        for outbox in outboxes {
            outbox.with_queue(|queue| queue.is_ending = true);
        }
        for outbox in outboxes {
            let is_busy =
                |shared: &mut Shared| shared.is_busy || shared.queue.has_hope(Instant::now());
            let mut shared = outbox.shared.lock();
            outbox.changed.wait_while_until(&mut shared, is_busy, deadline);
            shared.has_ended = true;
            outbox.changed.notify_all();
            let drops = shared.queue.report_drops(Instant::now());
            outbox.log(&mut shared, drops);
        }
    }

    pub(super) fn state(&self) -> NotifierState {
        let Shared { queue, route, .. } = &*self.shared.lock();
        NotifierState {
            name: route.courier.notifier.name.clone(),
            kind: route.courier.notifier.kind,
            failure: queue.failure().map(Cause::text),
            waiting: queue.backlog.len(),
            sent: queue.sent,
            dropped: queue.dropped,
        }
    }

    /// Sends a test message ahead of what waits, and waits for the service's answer.
    pub fn test(&self, by: &str) -> Result<(), TestError> {
        let mut shared = self.shared.lock();
        let too_soon = |wait: Duration| TestError::TooSoon(wait.as_secs() + 1);
        let (batch, wait) = shared.queue.book_test(Instant::now()).map_err(too_soon)?;
        self.log(&mut shared, [NotifierChange::Tested { by: by.to_owned() }]);
        let failure = self.deliver(&mut shared, &batch, |route| {
            std::thread::sleep(wait);
            route.courier.test_message(&route.site, by)
        });
        Ok(failure.map_or(Ok(()), Err)?)
    }

    fn log(
        &self,
        shared: &mut MutexGuard<Shared>,
        changes: impl IntoIterator<Item = NotifierChange>,
    ) {
        for change in changes {
            let name = shared.route.courier.notifier.name.clone();
            MutexGuard::unlocked(shared, || (self.events)(Event::Notifier { name, change }));
        }
    }

    fn deliver(
        &self,
        shared: &mut MutexGuard<Shared>,
        batch: &Batch,
        compose: impl FnOnce(&Route) -> Message,
    ) -> Option<Undelivered> {
        let route = shared.route.clone();
        let send = || route.courier.send(&batch.recipients, &compose(&route));
        let results = MutexGuard::unlocked(shared, send);
        let failure = courier::first_failure(&batch.recipients, &results);
        let is_current = route.leads_as(&shared.route);
        shared.queue.settle(batch, results, is_current, Instant::now());
        shared.save();
        let outcome = is_current.then(|| shared.queue.report_outcome()).flatten();
        self.log(shared, outcome);
        self.changed.notify_all();
        failure
    }

    fn run(&self) {
        let mut shared = self.shared.lock();
        while !shared.has_ended {
            let now = Instant::now();
            let drops = shared.queue.report_drops(now);
            if !drops.is_empty() {
                self.log(&mut shared, drops);
            } else if let Some(batch) = shared.queue.next_batch(now) {
                shared.is_busy = true;
                self.deliver(&mut shared, &batch, |route| {
                    let language = route.courier.notifier.language;
                    Message::of_alarms(&route.site, &batch.notices, batch.lost, language)
                });
                shared.is_busy = false;
            } else if let Some(due) = shared.queue.next_duty(now) {
                self.changed.wait_until(&mut shared, due);
            } else {
                self.changed.wait(&mut shared);
            }
        }
    }
}
