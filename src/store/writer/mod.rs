//! Takes what is to be stored from any thread, and never makes that thread wait for the disk.

mod backlog;
mod thread;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Condvar, Mutex};
use thiserror::Error;

use super::{Encoder, Position, Retention, SavedState, StateChange, Store};
use crate::model::{Cause, EventSink, LoggedEvent, Sample};
use crate::text::counted;
use backlog::Backlog;

/// A crash loses what has come since the last commit.
const COMMIT: Duration = Duration::from_secs(1);

pub struct Writer {
    /// The state that the database had when it was opened.
    pub opened_with: SavedState,
    shared: Mutex<Shared>,
    /// Told of whatever the thread or those who wait for it care about.
    changed: Condvar,
}

#[derive(Default)]
struct Shared {
    backlog: Backlog,
    encoder: Encoder,
    health: StoreHealth,
    retention: Retention,
    cursors: HashMap<String, Position>,
    /// How far each running publisher has got. Nothing after that is deleted.
    holds: HashMap<&'static str, Position>,
    is_committing: bool,
    is_closing: bool,
    has_ended: bool,
}

#[derive(Debug, Clone, Default)]
pub struct StoreHealth {
    /// Why the last commit failed.
    pub failure: Option<Cause>,
    pub stored_samples: u64,
    pub waiting_samples: u64,
    pub dropped_samples: u64,
    pub dropped_events: u64,
    /// Counts the commits that held events.
    pub event_commits: u64,
}

#[derive(Debug, Error)]
#[error("{} could not be stored: {cause}", counted(*samples as usize, "sample"))]
pub struct LostSamples {
    pub samples: u64,
    pub cause: Cause,
}

impl Writer {
    /// `events` hears of failures of the store.
    pub fn start(store: Store, retention: Retention, events: EventSink) -> Arc<Self> {
        let opened_with = store.saved.clone();
        let shared =
            Shared { retention, cursors: opened_with.cursors.clone(), ..Shared::default() };
        let writer =
            Arc::new(Self { opened_with, shared: Mutex::new(shared), changed: Condvar::new() });
        thread::spawn(writer.clone(), store, events);
        writer
    }

    /// Adds one reading of one device.
    pub fn add_samples(&self, samples: &[Sample]) {
        let mut shared = self.shared.lock();
        let readings = shared.encoder.encode(samples);
        shared.backlog.add_readings(readings);
    }

    pub fn add_event(&self, event: LoggedEvent) {
        self.shared.lock().backlog.add_event(event);
        self.changed.notify_all();
    }

    pub fn save(&self, change: StateChange) {
        let mut shared = self.shared.lock();
        if let StateChange::Cursor { publisher, position } = change {
            shared.cursors.insert(publisher.to_owned(), position);
        }
        shared.backlog.pending.save(change);
    }

    /// Where a publisher is to go on, if it has ever run.
    pub fn cursor(&self, publisher: &str) -> Option<Position> {
        self.shared.lock().cursors.get(publisher).copied()
    }

    /// Keeps all after `position` from being deleted, for the publisher of this name.
    pub fn hold(&self, publisher: &'static str, position: Position) {
        self.shared.lock().holds.insert(publisher, position);
    }

    pub fn release(&self, publisher: &str) {
        self.shared.lock().holds.remove(publisher);
    }

    pub fn set_retention(&self, retention: Retention) {
        self.shared.lock().retention = retention;
    }

    pub fn health(&self) -> StoreHealth {
        let shared = self.shared.lock();
        let Backlog { dropped_samples, dropped_events, .. } = shared.backlog;
        StoreHealth { dropped_samples, dropped_events, ..shared.health.clone() }
    }

    /// Waits a moment for the events so far to be stored, with the samples before them.
    pub fn flush(&self) {
        let is_busy =
            |shared: &mut Shared| shared.is_committing || !shared.backlog.pending.events.is_empty();
        self.changed.wait_while_for(&mut self.shared.lock(), is_busy, COMMIT);
    }

    /// Stores what is left, and lets go of the database.
    pub fn close(&self) -> Result<(), LostSamples> {
        let mut shared = self.shared.lock();
        shared.is_closing = true;
        self.changed.notify_all();
        self.changed.wait_while(&mut shared, |shared| !shared.has_ended);
        let samples = shared.health.waiting_samples + shared.backlog.dropped_samples;
        shared.health.failure.clone().map_or(Ok(()), |cause| Err(LostSamples { samples, cause }))
    }
}
