//! The buffer between the buses and the store, and the thread that empties it.

use std::collections::HashMap;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use super::now;
use crate::cli::output::Row;
use crate::store::{Batch, Event, Position, Reading, Retention, Store};
use crate::text::counted;

pub const ALIVE: &str = "alive";
/// A crash loses what has come since the last commit.
const COMMIT: Duration = Duration::from_secs(1);
/// An event is stored sooner, but no sooner than this after the last commit.
const HURRIED: Duration = Duration::from_millis(100);
/// With nothing to store, the sign of life is renewed this often.
const IDLE: Duration = Duration::from_secs(30);
const UPKEEP: Duration = Duration::from_secs(60);
/// Summaries have to read every reading that is not rolled up.
const MAX_UNROLLED: usize = 10_000;
/// While the store fails, this much is kept: about 15 minutes of 1,600 points at 1 Hz.
const MAX_BYTES: usize = 16 << 20;
const MAX_EVENTS: usize = 10_000;

pub struct Journal {
    backlog: Mutex<Backlog>,
    wake: Condvar,
    health: Mutex<Health>,
    /// The memos as they were at the start.
    recalled: HashMap<String, String>,
    /// How far each publisher has got.
    cursors: Mutex<HashMap<&'static str, Position>>,
    thread: Mutex<Option<JoinHandle<()>>>,
}

#[derive(Default)]
struct Backlog {
    batch: Batch,
    bytes: usize,
    dropped_samples: u64,
    dropped_events: u64,
    has_stopped: bool,
    is_closing: bool,
}

#[derive(Clone, Default)]
pub struct Health {
    /// Why the last commit failed.
    pub fault: Option<String>,
    pub stored_samples: u64,
    pub waiting_samples: u64,
    pub dropped_samples: u64,
    pub dropped_events: u64,
    /// Counts the commits that held events.
    pub event_commits: u64,
}

pub fn event(kind: &str, subject: &str, message: String, data: &Row) -> Event {
    let data = serde_json::to_string(data).unwrap_or_else(|_| "{}".to_owned());
    Event { time: now(), kind: kind.to_owned(), subject: subject.to_owned(), message, data }
}

fn size(reading: &Reading) -> usize {
    let (Ok(text) | Err(text)) = &reading.data;
    size_of::<Reading>() + 16 + text.capacity()
}

fn samples(batch: &Batch) -> u64 {
    batch.readings.iter().map(|reading| reading.shape.series.len() as u64).sum()
}

impl Backlog {
    /// The oldest go, so that what leads up to now is kept.
    fn trim(&mut self) {
        while self.bytes > MAX_BYTES
            && let Some(oldest) = self.batch.readings.pop_front()
        {
            self.bytes -= size(&oldest);
            self.dropped_samples += oldest.shape.series.len() as u64;
        }
        while self.batch.events.len() > MAX_EVENTS {
            self.batch.events.pop_front();
            self.dropped_events += 1;
        }
    }

    /// Puts a batch that could not be stored back, ahead of what has come since.
    fn restore(&mut self, mut batch: Batch) {
        self.bytes += batch.readings.iter().map(size).sum::<usize>();
        batch.readings.append(&mut self.batch.readings);
        batch.events.append(&mut self.batch.events);
        batch.memos.append(&mut self.batch.memos);
        self.batch = batch;
        self.trim();
    }
}

impl Journal {
    pub fn start(
        store: Store,
        retention: Retention,
        recalled: HashMap<String, String>,
    ) -> Arc<Self> {
        let (backlog, wake, health, cursors, thread) = Default::default();
        let journal = Arc::new(Self { backlog, wake, health, recalled, cursors, thread });
        let writer = Writer {
            journal: journal.clone(),
            store,
            retention,
            unrolled: MAX_UNROLLED,
            reported_drops: (0, 0),
            next_upkeep: Instant::now() + COMMIT * 5,
            is_held: false,
        };
        *journal.thread.lock() = Some(std::thread::spawn(move || writer.run()));
        journal
    }

    pub fn add(&self, readings: Vec<Reading>) {
        let mut backlog = self.backlog.lock();
        if backlog.has_stopped {
            return;
        }
        backlog.bytes += readings.iter().map(size).sum::<usize>();
        backlog.batch.readings.extend(readings);
        backlog.trim();
    }

    pub fn add_event(&self, event: Event) {
        let subject =
            if event.subject.is_empty() { String::new() } else { format!(" {}", event.subject) };
        tracing::info!("{}{subject}: {}", event.kind, event.message);
        let mut backlog = self.backlog.lock();
        backlog.batch.events.push_back(event);
        backlog.trim();
        self.wake.notify_one();
    }

    pub fn remember(&self, key: &str, value: Option<String>) {
        self.backlog.lock().batch.memos.insert(key.to_owned(), value);
    }

    pub fn recalled(&self, key: &str) -> Option<&str> {
        self.recalled.get(key).map(String::as_str)
    }

    /// Keeps all after `position` from being deleted, for the publisher of this name.
    pub fn hold(&self, publisher: &'static str, position: Position) {
        self.cursors.lock().insert(publisher, position);
    }

    pub fn health(&self) -> Health {
        let mut health = self.health.lock().clone();
        if self.thread.lock().as_ref().is_some_and(JoinHandle::is_finished) {
            health.fault = Some("the thread that stores has ended; restart fieldhand".to_owned());
        }
        let backlog = self.backlog.lock();
        Health {
            dropped_samples: backlog.dropped_samples,
            dropped_events: backlog.dropped_events,
            ..health
        }
    }

    /// Takes no more readings, and waits a moment for those so far to be stored.
    pub fn flush(&self) {
        self.backlog.lock().has_stopped = true;
        let (before, start) = (self.health().event_commits, Instant::now());
        while start.elapsed() < COMMIT && self.health().event_commits == before {
            std::thread::sleep(HURRIED / 10);
        }
    }

    /// Stores what is left, and fails if that cannot be done.
    pub fn close(&self) -> Result<(), String> {
        self.backlog.lock().is_closing = true;
        self.wake.notify_one();
        let thread = self.thread.lock().take();
        thread.map(JoinHandle::join);
        let Health { fault, waiting_samples, dropped_samples, .. } = self.health();
        let lost = counted((waiting_samples + dropped_samples) as usize, "sample");
        fault.map_or(Ok(()), |fault| Err(format!("{lost} could not be stored: {fault}")))
    }
}

struct Writer {
    journal: Arc<Journal>,
    store: Store,
    retention: Retention,
    unrolled: usize,
    /// The samples and the events whose loss has been logged.
    reported_drops: (u64, u64),
    next_upkeep: Instant,
    is_held: bool,
}

impl Writer {
    fn run(mut self) {
        let (journal, mut last) = (self.journal.clone(), Instant::now());
        let mut last_stored = last;
        loop {
            std::thread::sleep(HURRIED.saturating_sub(last.elapsed()));
            let is_failing = journal.health.lock().fault.is_some();
            let mut backlog = journal.backlog.lock();
            let is_calm = |backlog: &mut Backlog| {
                !backlog.is_closing && (is_failing || backlog.batch.events.is_empty())
            };
            journal.wake.wait_while_until(&mut backlog, is_calm, last + COMMIT);
            let (batch, is_closing) = (std::mem::take(&mut backlog.batch), backlog.is_closing);
            backlog.bytes = 0;
            drop(backlog);
            last = Instant::now();
            let is_empty =
                batch.readings.is_empty() && batch.events.is_empty() && batch.memos.is_empty();
            if !is_empty || last > last_stored + IDLE {
                self.commit(batch);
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

    fn commit(&mut self, mut batch: Batch) {
        batch.memos.insert(ALIVE.to_owned(), Some(now().to_string()));
        let (count, has_events) = (samples(&batch), !batch.events.is_empty());
        let fault = self.store.commit(&batch).err().map(|error| error.to_string());
        let mut health = self.journal.health.lock();
        let previous = std::mem::replace(&mut health.fault, fault.clone());
        health.waiting_samples = if fault.is_some() { count } else { 0 };
        if fault.is_none() {
            health.stored_samples += count;
            health.event_commits += u64::from(has_events);
            self.unrolled += batch.readings.len();
        }
        drop(health);
        let report = |state: &str, message: String| {
            self.journal.add_event(event(
                "storage",
                "",
                message,
                &Row::default().with("state", state),
            ))
        };
        match (&previous, &fault) {
            (None, Some(fault)) => report(
                "failed",
                format!(
                    "cannot store: {fault}; polling and alarms go on, and samples wait in memory"
                ),
            ),
            (Some(_), None) => report(
                "recovered",
                format!(
                    "storing again; {} that had waited are stored",
                    counted(count as usize, "sample")
                ),
            ),
            _ => {}
        }
        if fault.is_some() {
            self.journal.backlog.lock().restore(batch);
        }
        let Health { dropped_samples, dropped_events, .. } = self.journal.health();
        let (samples, events) =
            (dropped_samples - self.reported_drops.0, dropped_events - self.reported_drops.1);
        if samples + events > 0 && (fault.is_none() || Instant::now() >= self.next_upkeep) {
            self.reported_drops = (dropped_samples, dropped_events);
            let message = format!(
                "the buffer was full: dropped the oldest {samples} samples and {events} events"
            );
            let data = Row::default()
                .with("state", "dropped")
                .with("samples", samples)
                .with("events", events);
            self.journal.add_event(event("storage", "", message, &data));
        }
    }

    /// Rolls up or deletes a little, if that is due, and tells whether there is more to do.
    fn upkeep(&mut self) -> crate::store::Result<bool> {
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
        let everything = Position { reading: i64::MAX, event: i64::MAX };
        let sent = self.journal.cursors.lock().values().fold(everything, |least, one| Position {
            reading: least.reading.min(one.reading),
            event: least.event.min(one.event),
        });
        let expired = self.store.expire(&self.retention, sent, now())?;
        if expired.is_held && !self.is_held {
            let message = "data past its retention is kept because it has not been published; the database grows meanwhile";
            self.journal.add_event(event(
                "storage",
                "",
                message.to_owned(),
                &Row::default().with("state", "held"),
            ));
        }
        self.is_held = expired.is_held;
        if expired.has_more {
            self.next_upkeep = Instant::now();
        }
        Ok(expired.has_more)
    }
}

#[test]
fn a_full_buffer_drops_its_oldest_and_counts_them() {
    use crate::store::{Kind, Series, Shape};
    let series = Series { point: "a/b".into(), unit: String::new(), kind: Kind::Number };
    let shape = Arc::new(Shape { device_id: 1, series: vec![series; 2] });
    let readings = |times: std::ops::Range<i64>| {
        let reading = |time| Reading { time, shape: shape.clone(), data: Ok("x".repeat(1 << 20)) };
        Batch { readings: times.map(reading).collect(), ..Batch::default() }
    };
    let mut backlog = Backlog::default();
    backlog.restore(readings(10..20));
    backlog.restore(readings(0..10));
    assert!(backlog.batch.readings.iter().map(|reading| reading.time).eq(5..20));
    assert_eq!(backlog.dropped_samples, 10);
}
