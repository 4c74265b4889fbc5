//! A site while it runs: a thread for each bus, and all that takes their samples.
//!
//! A bus thread only ever takes short locks and fills bounded queues, so nothing can stall it.

mod alarms;
mod clock;
mod follow;
pub mod gateway;
mod journal;
mod line;
mod live;
mod pack;
mod webhook;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use parking_lot::{Mutex, RwLock};

use crate::cli::error::{Error, Result};
use crate::cli::output::{Row, sample};
use crate::model::{WriteContent, WriteRecord};
use crate::site::{Site, edit};
use crate::store::{Event, Store};
use crate::text::whole_file;
pub use alarms::Alarms;
use alarms::Change;
use clock::Clock;
pub use journal::Journal;
pub use line::Line;
pub use live::Live;
use webhook::Webhook;

/// How long a write that is under way may hold up the end.
const LAST_WRITE: Duration = Duration::from_secs(10);

pub struct Plant {
    site: RwLock<Arc<Site>>,
    lines: Mutex<Vec<Arc<Line>>>,
    pub live: Live,
    pub alarms: Mutex<Alarms>,
    pub journal: Arc<Journal>,
    pub webhook: Option<Arc<Webhook>>,
    clock: Mutex<Clock>,
    /// The last record that was logged of each kind, by device.
    harvested: Mutex<HashMap<String, String>>,
    /// Shared by writes that are under way, until they are in the log.
    pub writing: RwLock<()>,
    editing: Mutex<()>,
}

pub fn now() -> i64 {
    Timestamp::now().as_millisecond()
}

impl Plant {
    /// Opens the store. Nothing is polled until [`start`](Self::start).
    pub fn open(site: Site) -> Result<Arc<Self>> {
        let store = Store::open(&site.database).map_err(Error::input)?;
        let memos = store.memos().map_err(|error| {
            Error::input(format!("cannot read {}: {error}", site.database.display()))
        })?;
        let harvested = memos.iter().filter(|(key, _)| key.starts_with("harvested/"));
        let plant = Self {
            lines: Mutex::default(),
            live: Live::default(),
            alarms: Mutex::new(Alarms::recall(&memos)),
            webhook: site
                .services
                .webhook
                .clone()
                .map(Webhook::start)
                .transpose()
                .map_err(Error::input)?,
            clock: Mutex::new(Clock::new(
                memos.get(journal::ALIVE).and_then(|time| time.parse().ok()),
            )),
            harvested: Mutex::new(
                harvested.map(|(key, value)| (key.clone(), value.clone())).collect(),
            ),
            journal: Journal::start(store, site.retention, memos),
            site: RwLock::new(Arc::new(site)),
            writing: RwLock::default(),
            editing: Mutex::default(),
        };
        Ok(Arc::new(plant))
    }

    pub fn start(self: &Arc<Self>) {
        let last_alive = self.journal.recalled(journal::ALIVE).and_then(|time| time.parse().ok());
        if let Some(time) = last_alive.filter(|_| self.journal.recalled("running").is_some()) {
            let (from, to) = (sample::utc_millis(time), sample::utc_millis(now()));
            let message =
                format!("recording ended without warning at {from}, by a loss of power or a crash");
            self.event("outage", "", message, Row::default().with("from", from).with("to", to));
        }
        self.journal.remember("running", Some("yes".to_owned()));
        let version = env!("CARGO_PKG_VERSION");
        self.event(
            "start",
            "",
            format!("fieldhand {version} started"),
            Row::default().with("version", version),
        );
        self.adopt(self.site());
    }

    pub fn site(&self) -> Arc<Site> {
        self.site.read().clone()
    }

    pub fn lines(&self) -> Vec<Arc<Line>> {
        self.lines.lock().clone()
    }

    pub fn line(&self, bus: &str) -> Option<Arc<Line>> {
        self.lines.lock().iter().find(|line| line.bus.name == bus).cloned()
    }

    /// Polls and watches what `site` says. A bus that is as it was goes on undisturbed.
    fn adopt(self: &Arc<Self>, site: Arc<Site>) {
        let (kept, ended): (Vec<_>, Vec<_>) = self
            .lines()
            .into_iter()
            .partition(|line| site.buses.iter().any(|bus| bus.is_same(&line.bus)));
        for line in ended {
            line.stop();
            self.live.forget(&line.bus);
        }
        let changes = self.alarms.lock().adopt(&site);
        self.announce(changes);
        let line = |bus: &Arc<crate::site::Bus>| {
            let kept = kept.iter().find(|line| line.bus.name == bus.name).cloned();
            kept.unwrap_or_else(|| Line::start(self.clone(), bus.clone()))
        };
        *self.lines.lock() = site.buses.iter().map(line).collect();
        *self.site.write() = site;
        self.live.note_new_site();
    }

    /// Rewrites the site file, if the result is sound, and goes on with its buses and alarms.
    pub fn edit<T>(
        self: &Arc<Self>,
        change: impl FnOnce(&str) -> edit::Result<(String, T)>,
    ) -> Result<T> {
        let (_alone, old) = (self.editing.lock(), self.site());
        let text = Site::text_at(&old.path).map_err(Error::input)?;
        // The editor's own errors would quote secrets.
        Site::parse(&old.path, &text)?;
        let (text, result) = change(&text).map_err(Error::input)?;
        let Site { buses, rules, .. } = Site::parse(&old.path, &text)?;
        whole_file::write(&old.path, text.as_bytes()).map_err(Error::input)?;
        self.adopt(Arc::new(Site { buses, rules, ..Site::clone(&old) }));
        Ok(result)
    }

    /// Does what no sample sets off. To be called a few times a second.
    pub fn tick(&self) {
        let changes = self.alarms.lock().tick(Instant::now());
        self.announce(changes);
        let news = self.clock.lock().check();
        if let Some((message, data)) = news {
            self.event("clock", "", message, data);
        }
    }

    pub fn event(&self, kind: &str, subject: &str, message: String, data: Row) -> Event {
        let event = journal::event(kind, subject, message, &data);
        self.journal.add_event(event.clone());
        event
    }

    /// Acknowledges the alarms that `is_meant` picks, and tells how many they were.
    pub fn acknowledge(&self, is_meant: impl Fn(&alarms::State) -> bool, by: &str) -> usize {
        let changes = self.alarms.lock().acknowledge(is_meant, by);
        let count = changes.len();
        self.announce(changes);
        count
    }

    fn announce(&self, changes: Vec<Change>) {
        for change in changes {
            let (key, memo) = change.memo();
            self.journal.remember(&key, memo);
            let event = self.event("alarm", &change.state.subject, change.message(), change.row());
            self.webhook.iter().for_each(|webhook| webhook.post(&self.site().name, &event));
            self.live.note_change();
        }
    }

    pub fn log_writes(&self, device: &str, origin: &str, records: Vec<WriteRecord>) {
        for record in records {
            let (subject, what) = match &record.what {
                WriteContent::Value { point, old, new } => {
                    let old = if old.is_null() { "?".to_owned() } else { old.to_string() };
                    (format!("{device}/{point}"), format!("{old} → {new}"))
                }
                WriteContent::Frame { frame } => (device.to_owned(), frame.clone()),
            };
            let message = format!("{what}, from {origin}: {}", record.result);
            self.event("write", &subject, message, Row::of(&record).with("from", origin));
        }
    }

    /// Writes out all that is pending. The buses are not waited for, since a timeout can be long.
    /// `publish` gives the publishers their last chance, once all is stored.
    pub fn finish(&self, publish: impl FnOnce()) -> Result {
        let last_write = self.writing.try_write_for(LAST_WRITE);
        self.event("stop", "", "fieldhand stopped".to_owned(), Row::default());
        self.journal.remember("running", None);
        self.journal.flush();
        publish();
        let result = self.journal.close();
        // No write may start now, since it could not be logged.
        std::mem::forget(last_write);
        self.webhook.iter().for_each(|webhook| webhook.flush());
        result.map_err(Error::failed)
    }
}
