//! The thread that commits, rolls up and deletes.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{COMMIT, Shared, StoreHealth, Writer};
use crate::model::event::StorageChange;
use crate::model::{Cause, Event, EventSink, Time};
use crate::store::Pending;
use crate::store::archive::{Packer, Scope};
use crate::store::{Position, Result, StateChange, Store};

/// An event is stored sooner than a sample, but no sooner than this after the last commit.
const HURRIED: Duration = Duration::from_millis(100);
/// With nothing to store, the sign of life is renewed this often.
const IDLE: Duration = Duration::from_secs(30);
const UPKEEP: Duration = Duration::from_secs(60);
/// Summaries have to read every reading that is not rolled up.
const MAX_UNROLLED: usize = 10_000;

struct Committer<'a> {
    writer: &'a Writer,
    store: Store,
    events: EventSink,
    unrolled: usize,
    /// The samples and the events whose loss has been logged.
    reported_drops: (u64, u64),
    next_upkeep: Instant,
    is_held: bool,
    packer: Packer,
}

/// Tells that the thread is gone, even after a panic.
struct Ending(Arc<Writer>);

impl Drop for Ending {
    fn drop(&mut self) {
        let mut shared = self.0.shared.lock();
        shared.has_ended = true;
        if std::thread::panicking() {
            shared.health.failure = Some(Cause::ThreadEnded);
        }
        self.0.changed.notify_all();
    }
}

pub fn spawn(writer: Arc<Writer>, store: Store, events: EventSink) {
    std::thread::spawn(move || {
        let ending = Ending(writer);
        let committer = Committer {
            writer: &ending.0,
            store,
            events,
            unrolled: MAX_UNROLLED,
            reported_drops: (0, 0),
            next_upkeep: Instant::now() + COMMIT * 5,
            is_held: false,
            packer: Packer::default(),
        };
        committer.run();
    });
}

impl Committer<'_> {
    fn run(mut self) {
        let mut last = Instant::now();
        let mut last_stored = last;
        loop {
            std::thread::sleep(HURRIED.saturating_sub(last.elapsed()));
            let mut shared = self.writer.shared.lock();
            let is_calm = |shared: &mut Shared| {
                let is_failing = shared.health.failure.is_some();
                !shared.is_closing && (is_failing || shared.backlog.pending.events.is_empty())
            };
            self.writer.changed.wait_while_until(&mut shared, is_calm, last + COMMIT);
            last = Instant::now();
            let pending = shared.backlog.take();
            let is_closing = shared.is_closing;
            let is_due = !pending.is_empty() || last > last_stored + IDLE;
            shared.is_committing = is_due;
            drop(shared);
            if is_due {
                self.commit(pending);
                last_stored = last;
            }
            if is_closing {
                self.store.roll_up().ok();
                return;
            }
            // A failure here comes again at the next commit, which reports it.
            while Instant::now() < last + COMMIT / 2 && self.upkeep().unwrap_or(false) {}
        }
    }

    fn report(&self, change: StorageChange) {
        (self.events)(Event::Storage(change));
    }

    fn commit(&mut self, mut pending: Pending) {
        pending.save(StateChange::Alive(Time::now()));
        let samples = pending.sample_count();
        let failure = self.store.commit(&pending).err().map(Cause::text);
        let mut shared = self.writer.shared.lock();
        let previous = std::mem::replace(&mut shared.health.failure, failure.clone());
        if failure.is_some() {
            shared.health.waiting_samples = samples;
            shared.backlog.put_back(pending);
        } else {
            shared.health.waiting_samples = 0;
            shared.health.stored_samples += samples;
            shared.health.event_commits += u64::from(!pending.events.is_empty());
            self.unrolled += pending.readings.len();
        }
        shared.is_committing = false;
        drop(shared);
        self.writer.changed.notify_all();
        match (previous, &failure) {
            (None, Some(cause)) => self.report(StorageChange::Failed { cause: cause.clone() }),
            (Some(_), None) => self.report(StorageChange::Recovered { samples }),
            _ => {}
        }
        if failure.is_none() || Instant::now() >= self.next_upkeep {
            self.report_drops();
        }
    }

    fn report_drops(&mut self) {
        let StoreHealth { dropped_samples, dropped_events, .. } = self.writer.health();
        let samples = dropped_samples - self.reported_drops.0;
        let events = dropped_events - self.reported_drops.1;
        if samples + events > 0 {
            self.reported_drops = (dropped_samples, dropped_events);
            self.report(StorageChange::Dropped { samples: samples.into(), events: events.into() });
        }
    }

    /// Rolls up or deletes a little, if that is due, and tells whether there is more to do.
    fn upkeep(&mut self) -> Result<bool> {
        let is_due = Instant::now() >= self.next_upkeep;
        if is_due {
            self.next_upkeep = Instant::now() + UPKEEP;
        }
        if is_due || self.unrolled >= MAX_UNROLLED {
            let has_more = self.store.roll_up().unwrap_or(false);
            self.unrolled = if has_more { MAX_UNROLLED } else { 0 };
        }
        if !is_due {
            return Ok(self.unrolled >= MAX_UNROLLED);
        }
        let shared = self.writer.shared.lock();
        let everything = Position { reading: i64::MAX, event: i64::MAX };
        let sent = shared.holds.values().fold(everything, |least, one| Position {
            reading: least.reading.min(one.reading),
            event: least.event.min(one.event),
        });
        let retention = shared.retention;
        drop(shared);
        let expired = self.store.expire(&retention, sent, Time::now().millis())?;
        if expired.is_held && !self.is_held {
            self.report(StorageChange::Held);
        }
        self.is_held = expired.is_held;
        let scope = retention.archive_after.map(|age| Scope::older_than(age, Time::now().millis()));
        let has_more = expired.has_more || self.packer.step(&mut self.store, scope)?;
        if has_more {
            self.next_upkeep = Instant::now();
        }
        Ok(has_more)
    }
}
