//! Takes what is to be stored from any thread, and never makes that thread wait for the disk.

mod backlog;
mod keeper;
mod thread;
mod upkeep;
mod watch;

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};
use thiserror::Error;

use super::retime::Steps;
use super::{
    DatabaseError, Encoder, OpenError, Position, Reader, Retention, SavedState, StateChange, Store,
};
use crate::model::event::StorageChange;
use crate::model::{Cause, Event, EventSink, LoggedEvent, Sample};
use crate::text::counted;
use backlog::Backlog;
use keeper::Keeper;
use upkeep::Terms;

/// A crash loses what has come since the last commit.
const COMMIT: Duration = Duration::from_secs(1);
/// A thread that has been in one round for so long is taken to hang.
const LONGEST_ROUND: Duration = Duration::from_mins(2);
/// Upkeep waits so long for a clock that is behind to be set. Until then, no wrong time gets into the
/// roll-ups of earlier runs.
const CORRECTION_WAIT: Duration = Duration::from_hours(1);

pub struct Writer {
    path: PathBuf,
    shared: Mutex<Shared>,
    /// Told of whatever the thread or those who wait for it care about.
    changed: Condvar,
}

/// A database as it was when it was opened.
pub struct Opened {
    /// Grows with each one, from 1.
    pub number: u64,
    pub saved: SavedState,
    pub end: Position,
}

/// This machine's clock, as the site judges it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ClockState {
    pub now: i64,
    pub steps: Steps,
    /// It has not reached the last recorded time.
    pub is_behind: bool,
}

#[derive(Default)]
struct Shared {
    clock: ClockState,
    /// The number of the database that the clock has been compared with.
    clock_checked: u64,
    behind_since: Option<Instant>,
    /// Rows are moving to their true times.
    is_retiming: bool,
    opened: Option<Arc<Opened>>,
    openings: u64,
    /// Each reader has a copy. It is set when they must let go.
    dismissal: Arc<AtomicBool>,
    /// The first that a reader has met in this database.
    damage: Option<Cause>,
    last_round: Option<Instant>,
    backlog: Backlog,
    encoder: Encoder,
    health: StoreHealth,
    retention: Retention,
    cursors: HashMap<String, Position>,
    announced: BTreeMap<String, String>,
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
    pub upkeep_failures: Vec<Cause>,
    /// What needs attention while recording goes on.
    pub warnings: Vec<Cause>,
    /// The bytes that the database uses, and those that are free for it.
    pub room: Option<(u64, u64)>,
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
    /// `events` hears of failures of the store. If it `is_patient`, a database that cannot be opened
    /// yet is tried again, and a damaged one is set aside.
    pub fn start(path: &Path, is_patient: bool, events: EventSink) -> Result<Arc<Self>, OpenError> {
        let shared = Mutex::default();
        let writer = Arc::new(Self { path: path.to_owned(), shared, changed: Condvar::new() });
        let mut keeper = Keeper::new(path, events.clone());
        if keeper.reserve.exists() && !path.exists() {
            events(Event::Storage(StorageChange::Deleted { file: None }));
        }
        match keeper.open(&writer, is_patient) {
            Err(error) if !(is_patient && error.may_pass()) => return Err(error),
            _ => thread::spawn(writer.clone(), keeper, events),
        }
        Ok(writer)
    }

    /// `None` while no database is open.
    pub fn opened(&self) -> Option<Arc<Opened>> {
        self.shared.lock().opened.clone()
    }

    /// What this process reads with. Unlike another reader, it lets go of a file that was replaced.
    pub fn reader(&self) -> Result<Reader, OpenError> {
        let dismissal = self.shared.lock().dismissal.clone();
        if dismissal.load(Ordering::Relaxed) {
            return Err(OpenError::Reopening);
        }
        let mut reader = Reader::open(&self.path)?;
        reader.guard.dismissal = dismissal;
        Ok(reader)
    }

    /// Makes a problem of damage that a reader has met, since whoever asked may not pass it on.
    pub fn hear_of(&self, error: &DatabaseError) {
        if super::is_damage(error) {
            self.shared
                .lock()
                .damage
                .get_or_insert_with(|| Cause::Unreadable(error.to_string().into()));
        }
    }

    /// Goes on with a database that has just been opened. What publishers knew of another is void.
    fn take_up(&self, store: &Store) {
        let mut shared = self.shared.lock();
        shared.openings += 1;
        shared.damage = None;
        shared.is_retiming |= super::retime::is_under_way(&store.connection).unwrap_or(false);
        shared.opened = Some(Arc::new(Opened {
            number: shared.openings,
            saved: store.saved.clone(),
            end: store.end,
        }));
        shared.announced = store.saved.announced.clone();
        shared.cursors = store.saved.cursors.clone();
        for (publisher, position) in &mut shared.holds {
            *position = store.saved.cursors.get(*publisher).copied().unwrap_or_default();
        }
        shared.backlog.pending.forget_cursors();
    }

    fn dismiss_readers(&self) {
        let mut shared = self.shared.lock();
        shared.opened = None;
        shared.dismissal.store(true, Ordering::Relaxed);
    }

    /// Waits a moment for those that were dismissed, and tells whether they have all gone.
    fn wait_for_readers(&self) -> bool {
        let deadline = Instant::now() + COMMIT / 2;
        while Arc::strong_count(&self.shared.lock().dismissal) > 1 {
            if Instant::now() > deadline {
                return false;
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        true
    }

    fn admit_readers(&self) {
        self.shared.lock().dismissal.store(false, Ordering::Relaxed);
    }

    fn terms(&self) -> Terms {
        let shared = self.shared.lock();
        let everything = Position { reading: i64::MAX, event: i64::MAX };
        let sent = shared.holds.values().fold(everything, |least, one| Position {
            reading: least.reading.min(one.reading),
            event: least.event.min(one.event),
        });
        let is_just_behind =
            shared.behind_since.is_some_and(|since| since.elapsed() < CORRECTION_WAIT);
        Terms {
            retention: shared.retention,
            sent,
            now: shared.clock.now,
            is_on_hold: shared.is_retiming
                || shared.clock_checked != shared.openings
                || is_just_behind,
        }
    }

    /// Whether the thread has ended, which before [`close`](Self::close) only a panic makes it do.
    pub fn has_ended(&self) -> bool {
        self.shared.lock().has_ended
    }

    /// Whether the thread has long been waiting for the disk.
    pub fn hangs(&self) -> bool {
        self.shared.lock().last_round.is_some_and(|last| last.elapsed() > LONGEST_ROUND)
    }

    /// What is added from now on has its time from `clock`, which has been compared with the
    /// database of this `number`. If it `corrects`, all that this run has recorded moves onto it.
    pub fn set_clock(&self, clock: ClockState, number: u64, corrects: bool) {
        let mut shared = self.shared.lock();
        shared.backlog.pending.settles |= clock.steps.is_none() && shared.clock.steps.is_some();
        shared.behind_since =
            clock.is_behind.then(|| shared.behind_since.unwrap_or_else(Instant::now));
        (shared.clock, shared.clock_checked) = (clock, number);
        if corrects {
            shared.backlog.pending.correction = clock.steps;
            shared.is_retiming = true;
        }
    }

    /// What has been published cannot be taken back, so nothing is while its time is in doubt.
    pub fn may_publish(&self) -> bool {
        let shared = self.shared.lock();
        shared.clock_checked == shared.openings && !shared.clock.is_behind && !shared.is_retiming
    }

    /// Adds one reading of one device.
    pub fn add_samples(&self, samples: &[Sample]) {
        let mut shared = self.shared.lock();
        let mut readings = shared.encoder.encode(samples);
        for reading in &mut readings {
            reading.steps = shared.clock.steps;
        }
        shared.backlog.add_readings(readings);
    }

    pub fn add_event(&self, event: LoggedEvent) {
        let mut shared = self.shared.lock();
        let steps = shared.clock.steps;
        shared.backlog.add_event(event, steps);
        self.changed.notify_all();
    }

    pub fn save(&self, change: StateChange) {
        let mut shared = self.shared.lock();
        if let StateChange::Cursor { publisher, position } = change {
            shared.cursors.insert(publisher.to_owned(), position);
        }
        if let StateChange::Announced { config, state } = &change {
            match state {
                Some(state) => shared.announced.insert(config.clone(), state.clone()),
                None => shared.announced.remove(config),
            };
        }
        if let StateChange::Notice { .. } = change {
            self.changed.notify_all();
        }
        shared.backlog.pending.save(change);
    }

    /// Where a publisher is to go on, if it has ever run.
    pub fn cursor(&self, publisher: &str) -> Option<Position> {
        self.shared.lock().cursors.get(publisher).copied()
    }

    /// As in [`SavedState`], with the changes since.
    pub fn announced(&self) -> BTreeMap<String, String> {
        self.shared.lock().announced.clone()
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
        let hangs = self.hangs();
        let shared = self.shared.lock();
        let Backlog { dropped_samples, dropped_events, .. } = shared.backlog;
        let failure = shared.health.failure.clone().or(hangs.then_some(Cause::DiskHangs));
        StoreHealth { failure, dropped_samples, dropped_events, ..shared.health.clone() }
    }

    /// Waits a moment for the events so far to be stored, with the samples before them.
    pub fn flush(&self) {
        let is_busy =
            |shared: &mut Shared| shared.is_committing || !shared.backlog.pending.events.is_empty();
        self.changed.wait_while_for(&mut self.shared.lock(), is_busy, COMMIT);
    }

    /// Has all that was added so far keep its time, whatever the clock does later.
    pub fn settle(&self) {
        self.shared.lock().backlog.pending.settles = true;
        self.changed.notify_all();
    }

    /// Waits a while for all before [`settle`](Self::settle) to be stored, and tells whether it is.
    pub fn has_settled(&self) -> bool {
        let is_busy = |shared: &mut Shared| shared.is_committing || shared.backlog.pending.settles;
        !self.changed.wait_while_for(&mut self.shared.lock(), is_busy, 5 * COMMIT).timed_out()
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
